"""The commands work when neither the install nor the home folder can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses the permissions of Linux")
def test_a_fit_and_its_report(tmp_path):
    start = [sys.executable, "-m", "finalsize"]
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root ignores permissions, and setpriv is not there to change that")
        start = ["setpriv", "--bounding-set=-all", "--inh-caps=-all", *start]
    install, home, work, temporary = (tmp_path / name for name in ("lib", "home", "work", "tmp"))
    for package in ("finalsize", "samplers", "derivations"):
        shutil.copytree(
            ROOT / package, install / package, ignore=shutil.ignore_patterns("__pyc*__")
        )
    for folder in (home, work, temporary):
        folder.mkdir()
    guarded = [home, install, *install.rglob("*")]
    for path in guarded:
        path.chmod(0o555)
    env = {"PATH": os.environ["PATH"], "HOME": home, "TMPDIR": temporary, "PYTHONPATH": install}

    def run(line, status=0):
        done = subprocess.run(
            [*start, *line.split()], cwd=work, env=env, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done.stderr

    compiled = "fit tecumseh --sampler nuts"
    assert "again whenever the temporary folder" in run(f"{compiled} --seed 1 --out run.h5")
    assert "Compiling" not in run(f"{compiled} --seed 2 --out other.h5")
    run("report run.h5")
    run("crosscheck run.h5 other.h5 --plot overlay.png")
    assert "Choose another folder" in run(f"fit tecumseh --out {home}/run.h5", status=2)
    assert {path.name for path in work.iterdir()} == {
        "run.h5",
        "other.h5",
        "run.html",
        "overlay.png",
    }
    assert {home, install, *home.rglob("*"), *install.rglob("*")} == set(guarded)
