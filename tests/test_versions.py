"""finalsize works with the packages that setup.cfg allows. CI runs the lowest of them itself."""

import os
import runpy
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FLOORS = runpy.run_path(str(ROOT / "scripts/requirements/floors.py"))


def passes(command, **variables):
    env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    done = subprocess.run(command, cwd=ROOT, env=env | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    return done.stdout


def test_the_floors_admit_what_colab_has():
    floors = FLOORS["floors"](ROOT / "setup.cfg")
    colab = {"numpy": (2, 0, 2), "pandas": (2, 2, 2), "numba": (0, 60, 0), "filelock": (3, 13, 0)}
    assert [n for n in colab if tuple(map(int, floors[n].split("."))) > colab[n]] == []


def test_a_package_that_is_not_at_its_floor_is_named():
    wanted = {"numpy": version("numpy") + ".0", "pandas": "1.0", "not-a-package": "1"}
    assert [said.split()[0] for said in FLOORS["departures"](wanted)] == ["pandas", "not-a-package"]


def test_a_needed_package_must_have_a_floor(tmp_path):
    text = (ROOT / "setup.cfg").read_text("utf-8").replace("emcee>=", "emcee<")
    (tmp_path / "setup.cfg").write_text(text, "utf-8")
    with pytest.raises(SystemExit, match="no lowest version of emcee"):
        FLOORS["floors"](tmp_path / "setup.cfg")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs Bash")
def test_the_newest_versions():
    assert " passed" in passes([ROOT / "scripts/test-versions", "newest"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "packages",
    [
        "typer==0.16.0 click==8.0.0",
        "typer==0.16.0 click==8.1.8",
        "typer==0.21.0",
        "typer==0.26.0",  # the first with a Click of its own
        "typer==0.27.0",
        "typer==0.27.3",
        "typer==0.28.0",
        "filelock==3.20.0",
        "filelock<4",
    ],
)
def test_versions_in_between(packages, tmp_path):
    passes([sys.executable, "-m", "pip", "install", "--target", tmp_path, *packages.split()])
    names = ("flags", "exits", "repeats", "main")
    tests = [f"tests/test_finalsize/cli/test_{name}.py" for name in names]
    if packages.startswith("filelock"):
        tests = ["tests/test_samplers/test_store.py"]
    assert " passed" in passes([sys.executable, "-m", "pytest", *tests], PYTHONPATH=str(tmp_path))
