"""The bundled study files, one for each paper whose data are bundled."""

from pathlib import Path

from finalsize.errors import InputError, suggest
from finalsize.files import FileName


def bundled_studies() -> dict[str, Path]:
    """The file of each, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.toml"))}


def find_study(file: FileName) -> Path:
    """The study file that a name means. A file of that name comes before a bundled one."""
    path = Path(file).expanduser()
    if path.is_file():
        return path
    if str(file) not in bundled_studies():
        raise InputError(
            f"'{file}' is neither a file nor a bundled study. To start a study file, run "
            f"`finalsize study --init DATA`. {suggest(str(file), bundled_studies())}"
        )
    return bundled_studies()[str(file)]
