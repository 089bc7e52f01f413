"""Fixtures for all tests."""

import json
import os
import re
import shutil
import subprocess
import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from finalsize.cli.main import main

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("FINALSIZE_PROGRESS", "0")  # on a busy machine any test can be long work
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference values, which is not part of the project."""
    folder = Path(os.environ.get("FINALSIZE_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the outside data are absent: set FINALSIZE_SHARED to their folder")
    return folder


@pytest.fixture(scope="session")
def arviz():
    """What the tests use of ArviZ, alike for 0.x (on Python 3.11) and 1.x (on later ones)."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz as library
    old = library.__version__.startswith("0.")

    def from_dict(groups, **options):
        if old:
            return library.from_dict(**groups, **options)
        return library.from_dict(groups, **options)

    def loo(data):
        found = library.loo(data, pointwise=True)
        return (found.elpd_loo if old else found.elpd), found.pareto_k.values

    def compare(data):
        if old:
            return library.compare(data).rename(columns={"elpd_loo": "elpd", "p_loo": "p"})
        table = library.compare(data, round_to="none")
        # The variance behind 1.x's se is over n - 1, and that of 0.x and of finalsize over n.
        n = library.loo(next(iter(data.values()))).n_data_points
        return table.assign(se=table["se"] * (1 - 1 / n) ** 0.5)

    return SimpleNamespace(
        from_dict=from_dict,
        from_netcdf=library.from_netcdf,
        loo=loo,
        compare=compare,
        bfmi=library.bfmi,
        waic=library.waic if old else None,
    )


@pytest.fixture
def always_compiled(monkeypatch):
    monkeypatch.setenv("FINALSIZE_COMPILE", "always")


@pytest.fixture
def uncompiled():
    """Within `with uncompiled():` all runs as plain Python, whatever this process has compiled."""
    from samplers.kernels import Account

    def call(self, seconds, plain, compiled, foreseen=0):
        with np.errstate(all="ignore"):
            return plain()

    return lambda: mock.patch.object(Account, "call", call)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: `cli("mle", "cokids", "--json").json`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def compiled_latex(tmp_path_factory):
    """The text of a folder's document, compiled in a copy. It must fit its pages, without error."""
    programs = ["pdflatex", "bibtex", "pdftotext", "kpsewhich"]
    packages = ["kpsewhich", "lmodern.sty", "booktabs.sty", "geometry.sty"]
    if (
        not all(map(shutil.which, programs))
        or subprocess.run(packages, capture_output=True).returncode
    ):
        missing = pytest.fail if os.environ.get("FINALSIZE_NEEDS_LATEX") else pytest.skip
        missing("LaTeX or pdftotext is missing. scripts/install_latex gets them on Debian.")

    def compile_(folder, name="chapter", source=None):
        copy = shutil.copytree(folder, tmp_path_factory.mktemp("latex"), dirs_exist_ok=True)
        if source:
            (copy / f"{name}.tex").write_text(source, encoding="utf-8")

        def run(*command):
            done = subprocess.run(command, cwd=copy, capture_output=True, timeout=120)
            said = done.stdout.decode(errors="replace")
            assert done.returncode == 0, said[-1500:]
            return said

        latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name]
        run(*latex)
        if "\\bibdata" in (copy / f"{name}.aux").read_text(errors="replace"):
            assert "Warning" not in run("bibtex", name)
            run(*latex)
        faults = "Overfull|Float too large|undefined|multiply defined"
        assert re.findall(f".*(?:{faults}).*", run(*latex)) == []
        text = run("pdftotext", "-layout", f"{name}.pdf", "-")
        return re.sub(r"(?<=[a-z])-\n *(?=[a-z])", "", text)  # words that a line's end broke

    return compile_
