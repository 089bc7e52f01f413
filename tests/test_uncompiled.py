"""With NUMBA_DISABLE_JIT=1, every command and sampler gives what it gives compiled.

Plain Python raises on overflow, division by zero and log(0), where compiled code goes on. The
uncompiled side is this file, run as a script.
"""

import contextlib
import io
import json
import os
import pkgutil
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from finalsize.cli import commands
from finalsize.cli.main import main
from finalsize.inference.settings import SAMPLER_NAMES

FILES = {
    "counts.csv": "index,susceptible,infected,frequency\n1,2,0,9\n1,2,1,4\n1,2,2,3\n",
    "study.toml": 'draws = 64\nwarmup = 20\ndata = { file = "counts.csv" }\n[models.main]\n',
    "spared.csv": "index,susceptible,infected\n1,2,0\n1,3,0\n",
    "people.csv": "household,type,index,infected,titre,outbreak_start,outbreak_end\n"
    "a,child,1,1,1,3,6\na,adult,0,1,,3,6\na,child,0,0,2,3,6\n"
    "b,adult,1,1,0,5,8\nb,child,0,,0,5,8\nb,adult,0,0,1,5,8\n",
    "followup.csv": "household,type,start,end,infected\n"
    "a,child,1,3,1\na,adult,1,3,0\nb,adult,2,5,1\nc,child,1,9,0\n",
}
SHORT = "--seed 1 --chains 2 --warmup 20 --draws 64 --thin 1"
PEOPLE = "people.csv --susceptibility center(titre,0) --community constant"
SPLINE = "--community spline --knots 2"
# The order counts, since later commands read the runs of earlier ones.
COMMANDS = [
    *(
        f"fit counts.csv --sampler {name} {SHORT} --out {name}.h5"
        for name in SAMPLER_NAMES
        if name != "auto"
    ),
    f"fit {PEOPLE} --sampler digraph {SHORT}",
    f"fit {PEOPLE} --sampler digraph --moves paper {SHORT}",
    f"fit {PEOPLE} --period gamma --sensitivity 0.9 {SHORT} --out people.h5",
    f"fit counts.csv --period exponential {SHORT} --out exponential.h5",
    # Where a circuit cancels or underflows.
    f"fit counts.csv --prior rate=uniform(0,1e-120) --sampler nuts {SHORT}",
    f"fit counts.csv --prior rate=uniform(0,1e-9) --period gamma {SHORT}",
    f"fit people.csv --followup followup.csv {SPLINE} --sampler metropolis {SHORT}",
    "fit counts.csv --out nuts.h5 --resume --draws 70",
    "mle counts.csv",
    "mle spared.csv",  # whose maximum is at a rate of zero
    "summary nuts.h5",
    "explain people.h5 --household a",
    "predict people.h5 --household child=1,adult=2 --index child --vaccinate adult --efficacy 0.5",
    "predict nuts.h5 --protection --vaccinate all --efficacy 0.5 --draws 2",
    "predict nuts.h5 --check-fit --seed 1 --draws 8",
    "compare nuts.h5 exponential.h5",
    "crosscheck nuts.h5 metropolis.h5",
    "calibrate counts.csv --replicates 10 --cores 1 --seed 1 --chains 2 --warmup 40 --draws 200",
    "simulate --index 1 --susceptible 3 --transmission 0.2 --period gamma:2 --seed 1",
    "export nuts.h5 --to stan --out stan",
    "report nuts.h5 --out report.html",
    "study study.toml --out study --cores 1",
    "prob --index 1,0 --susceptible 1,2 --transmission 1 --escape 0,1",
    "prob --index 1 --susceptible 3 --transmission 0 --period gamma:2",
    "prob --index 1 --susceptible 3 --transmission 0.2 --generations 2",
    "verify --sizes 2 --households 100",
    "derive --index 1 --susceptible 2",
    "epidemic --household-size 2 --days 5",
    "describe people.csv",
    "datasets",
    "models",
]


def run_all():
    """Each command's status, JSON and warnings, in the current folder."""
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    outcomes = {}
    for command in COMMANDS:
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            warnings.catch_warnings(),
            pytest.raises(SystemExit) as stop,
        ):
            warnings.simplefilter("error", RuntimeWarning)
            main([*shlex.split(command), "--json"])
        outcomes[command] = [stop.value.code or 0, out.getvalue(), err.getvalue()]
    return outcomes


def leaves(value, path=""):
    """Every number of a JSON document, by its path. Text is left out, since it may be rounded."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, item in items for k, v in leaves(item, f"{path}/{key}").items()}
    return {} if value is None or isinstance(value, str) else {path: float(value)}


def test_every_command_is_listed():
    found = {module.name for module in pkgutil.iter_modules(commands.__path__)}
    assert {command.split()[0] for command in COMMANDS} == found


@pytest.mark.usefixtures("always_compiled")
def test_every_command_gives_the_same_results(tmp_path, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("uncompiled")
    variables = {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(Path(__file__).parent.parent)}
    script = [sys.executable, __file__]
    with subprocess.Popen(script, cwd=folder, env=os.environ | variables) as child:
        monkeypatch.chdir(tmp_path)
        compiled = run_all()
    assert child.returncode == 0
    uncompiled = json.loads((folder / "outcomes.json").read_text(encoding="utf-8"))
    for command in COMMANDS:
        (status, out, err), (wanted_status, wanted, _) = uncompiled[command], compiled[command]
        assert status == wanted_status and out, (command, err)
        same = pytest.approx(leaves(json.loads(wanted)), rel=1e-5, abs=1e-12)
        assert leaves(json.loads(out)) == same, command


if __name__ == "__main__":
    Path("outcomes.json").write_text(json.dumps(run_all()), encoding="utf-8")
    assert "numba" not in sys.modules
