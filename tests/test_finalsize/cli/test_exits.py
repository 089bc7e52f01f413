"""Status 1 is a verdict, and no accident may look like one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from finalsize.cli.commands import models

MODULE = [sys.executable, "-m", "finalsize"]
SCRIPT = [sys.executable, "-c", "from finalsize.cli.main import main; main()"]
TABLE = ["prob", "--index", "1", "--susceptible", "1", "--rates", "1"]


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (ZeroDivisionError("oops"), 70, "ZeroDivisionError: oops"),
        (RecursionError(), 70, "crashed"),
        (BaseException("a panic"), 70, "a panic"),
        (EOFError("cut short"), 70, "EOFError: cut short"),
        (SystemExit(1), 70, "crashed"),
        (SystemExit("a library gives up"), 70, "a library gives up"),
        (MemoryError(), 70, "out of memory"),
        (ImportError("no numba"), 70, "cannot be loaded (no numba)"),
        (KeyboardInterrupt(), 130, ""),
        (typer.Abort(), 130, "Interrupted"),
        (PermissionError(13, "Permission denied", "a.csv"), 2, "a.csv: Permission denied"),
        (typer.BadParameter("too big"), 2, "too big"),
        (typer.Exit(1), 1, ""),
        (typer.Exit(3), 3, ""),
    ],
    ids=repr,
)
def test_the_status_of_each_way_to_end(error, status, said, cli, monkeypatch):
    def command():
        raise error

    monkeypatch.setattr(models, "models", command)
    outcome = cli("models")
    assert (outcome.status, outcome.out) == (status, "")
    assert said in outcome.err


@pytest.mark.parametrize(
    ("start", "package"), [(MODULE, "typer"), (SCRIPT, "typer"), (MODULE, "numpy")]
)
def test_a_package_that_does_not_import(start, package, tmp_path):
    (tmp_path / f"{package}.py").write_text("raise ImportError('built for another system')")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([*start, "describe", "cokids"], env=env, capture_output=True, text=True)
    assert done.returncode == 70
    assert "built for another system" in done.stderr.splitlines()[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has another error for it")
@pytest.mark.parametrize(
    ("arguments", "unbuffered"),
    [(["--help"], ""), (["models"], ""), (["datasets"], "1"), (TABLE, "")],
)
def test_a_reader_that_leaves_early(arguments, unbuffered):
    reading, writing = os.pipe()
    os.close(reading)
    env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    done = subprocess.run([*MODULE, *arguments], env=env, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert done.returncode == 141
    assert b"Error" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full")
def test_output_to_a_full_disk_is_an_error_even_if_that_cannot_be_said():
    env = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        told = subprocess.run([*MODULE, "datasets"], env=env, stdout=full, stderr=subprocess.PIPE)
        untold = subprocess.run([*MODULE, "datasets"], env=env, stdout=full, stderr=full)
    assert (told.returncode, untold.returncode) == (2, 2)
    assert told.stderr == b"Error: No space left on device\n"
