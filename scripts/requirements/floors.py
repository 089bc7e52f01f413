"""Print the lowest versions that setup.cfg allows, as pins. With --check, demand just those."""

import re
import sys
from configparser import ConfigParser
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def floors(setup: Path) -> dict[str, str]:
    """The floor of every package that finalsize needs, and of those for its tests that have one."""
    config = ConfigParser()
    config.read(setup, encoding="utf-8")
    needed = config["options"]["install_requires"].strip().splitlines()
    found = {}
    for line in [*needed, *config["options.extras_require"]["test"].splitlines()]:
        if stated := re.match(r"([\w.-]+).*?>=\s*([\d.]+)", line):
            found[stated[1]] = stated[2]
        elif line in needed:
            sys.exit(f"{setup.name} states no lowest version of {line}. Add one, with >=.")
    return found


def departures(wanted: dict[str, str]) -> list[str]:
    """A sentence for each package that is not installed at its floor. 2.0 is 2.0.0."""
    found = []
    for name, floor in wanted.items():
        try:
            installed = version(name)
        except PackageNotFoundError:
            installed = "absent"
        if re.sub(r"(\.0)+$", "", installed) != re.sub(r"(\.0)+$", "", floor):
            found.append(f"{name} is {installed}, but its floor in setup.cfg is {floor}.")
    return found


if __name__ == "__main__":
    lowest = floors(Path(__file__).parents[2] / "setup.cfg")
    if sys.argv[1:] != ["--check"]:
        print(*(f"{name}=={floor}" for name, floor in lowest.items()), sep="\n")
    elif wrong := departures(lowest):
        sys.exit("\n".join([*wrong, "Run scripts/requirements/update."]))
    else:
        print(f"All {len(lowest)} packages are at their floors.")
