"""The cache of compiled code is used when it may be, and never when it is out of date."""

import os
import subprocess
import sys

import pytest

OUTER = """
from samplers.compiled import kernel
from toy.inner.part import part

@kernel
def whole():
    return part()
"""
INNER = """
from samplers.compiled import compilable

@compilable
def part():
    return {}
"""


@pytest.fixture
def run(tmp_path):
    """Run a toy package that returns `value`, and give what it prints on both streams."""
    for folder in ("toy", "toy/outer", "toy/inner"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "__init__.py").touch()
    (tmp_path / "toy/outer/whole.py").write_text(OUTER)
    (tmp_path / "tmp").mkdir()
    places = {"HOME": "home", "XDG_CACHE_HOME": "home/.cache", "TMPDIR": "tmp"}
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {name: str(tmp_path / place) for name, place in places.items()}

    def run(value, **variables):
        (tmp_path / "toy/inner/part.py").write_text(INNER.format(value))
        code = [sys.executable, "-B", "-c", "from toy.outer.whole import whole; print(whole())"]
        done = subprocess.run(
            code, cwd=tmp_path, env=env | variables, capture_output=True, text=True, check=True
        )
        assert int(done.stdout) == value
        return done.stderr

    return run


def test_a_change_in_another_folder_is_noticed(run):
    assert ["only once" in run(value) for value in (1, 1, 2)] == [True, False, True]


@pytest.mark.skipif(sys.platform == "win32", reason="names the folders of other systems")
def test_the_notice_is_true_wherever_the_code_is_kept(run, tmp_path):
    (tmp_path / "toy/outer/__pycache__").touch()  # a file in the way stops even root
    assert ["only once" in run(value) for value in (1, 2)] == [True, True]
    (tmp_path / "home").rename(tmp_path / "old")
    (tmp_path / "home").touch()
    assert "again whenever the temporary folder" in run(1)
    assert run(1) == ""
    (tmp_path / f"tmp/finalsize-{os.geteuid()}").chmod(0o777)
    assert "in every run" in run(1)
    assert "only once" in run(1, NUMBA_CACHE_DIR=str(tmp_path / "chosen"))
