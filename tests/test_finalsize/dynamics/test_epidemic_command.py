import subprocess
import sys
from typing import get_type_hints

import pandas as pd
import pytest

from finalsize import InputError, open_executor
from finalsize.dynamics import EpidemicModel, household_bias, run_epidemic
from finalsize.dynamics.model import EpidemicSettings


def test_the_published_base_case(cli):
    result = cli("epidemic", "--formulation", "published", "--json").json
    assert result["peak_time"] == 24
    assert result["peak_size"] == pytest.approx(527_183, rel=1e-5)
    assert "527,183" in cli("epidemic", "--formulation", "published").out


def test_options_reach_the_model_and_the_json_rebuilds_it(cli):
    options = ["--household-size", "1:2,3:1", "--npi", "5:0.5,20:0.5,20:0", "--vaccination", 0.2]
    result = cli("epidemic", *options, "--include-exposed", "--threshold", "--json").json
    settings = {"npi": [(5, 0.5), (20, 0.5), (20, 0)], "vaccination": 0.2}
    model = EpidemicModel(household_size={1: 2, 3: 1}, **settings)
    assert run_epidemic(model).outcomes(include_exposed=True).items() <= result.items()
    assert result["r_star"] > 12.5
    assert EpidemicModel(**result["model"]) == model


def test_curves_and_plot_are_saved_but_not_overwritten(cli, tmp_path):
    table, plot = tmp_path / "curves.csv", tmp_path / "curves.pdf"
    first = cli("epidemic", "--days", 10, "--out", table, "--plot", plot)
    assert "Raise --days" in first.err
    curves = pd.read_csv(table)
    assert list(curves.day) == list(range(11))
    assert curves.susceptible[0] == 999_999
    assert plot.read_bytes().startswith(b"%PDF")
    assert cli("epidemic", "--out", table).status == 2
    assert cli("epidemic", "--out", table, "--overwrite").status == 0
    assert len(pd.read_csv(table)) == 101


def test_an_experiment(cli, tmp_path):
    options = ["--experiment", "--npi", 0.6, "--vary", "household-rate=1e-2,0.2,0.4", "--days", 60]
    files = ["--out", tmp_path / "grid.csv", "--plot", tmp_path / "bias.png"]
    result = cli("epidemic", *options, *files, "--json").json
    grid = pd.read_csv(tmp_path / "grid.csv").query("intervention == 'npi'")
    assert result["peak_size"]["bias"] == pytest.approx(grid.peak_size_bias.mean())
    assert result["meta_regression"]["peak_size"]["household_rate"]["estimate"] < 0
    assert (tmp_path / "bias.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--household-size 30", "211,915,132 states"),
        ("--household-size 2,3", "pairs as in"),
        ("--household-size 2:1,2:1", "twice"),
        ("--npi 1:2:3", "pairs as in"),
        ("--npi nan", "from 0 to 1"),
        ("--draws 5", "needs --run"),
        ("--vary days=5", "needs --experiment"),
        ("--experiment", "needs an intervention"),
        ("--experiment --threshold", "Choose one"),
        ("--experiment --npi 0.2 --vary days=5 --days 6", "Leave one out"),
        ("--experiment --npi 0.2 --vary beta=1", "cannot vary"),
        ("--formulation published --threshold", "do not hold"),
        ("--plot curves.txt", ".png"),
        ("--out curves.pdf", ".csv"),
    ],
)
def test_bad_options_get_one_message(cli, options, message):
    outcome = cli("epidemic", *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_python_takes_the_commands_options_and_gives_its_json(cli):
    epidemic = run_epidemic(EpidemicModel(days=10), include_exposed=True, threshold=True)
    printed = cli("epidemic", "--days", 10, "--include-exposed", "--threshold", "--json").json
    assert printed == epidemic.to_dict()
    assert epidemic.summary().loc["r_star", "value"] == printed["r_star"]
    assert "<th>r_star</th>" in epidemic._repr_html_() and "Raise `days`" in repr(epidemic)

    with open_executor(workers=1) as here:
        bias = household_bias(npi=0.6, vary={"household_size": [2]}, days=30, executor=here)
    flags = ["--experiment", "--npi", 0.6, "--vary", "household-size=2", "--days", 30]
    assert cli("epidemic", *flags, "--json").json == bias.to_dict()
    assert "<th>peak_size</th>" in bias._repr_html_() and "No meta-regression" in repr(bias)


def test_a_plain_epidemic_does_not_wait_for_pandas():
    command = [sys.executable, "-X", "importtime", "-m", "finalsize", "epidemic", "--days", "5"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "numpy" in imports and "pandas" not in imports


def test_a_setting_is_named_as_it_was_given(cli):
    assert "--recovery-rate must" in cli("epidemic", "--recovery-rate", -1).err
    with pytest.raises(InputError, match=r"^recovery_rate must"):
        EpidemicModel(recovery_rate=-1)


def test_the_typed_keywords_are_those_of_the_model():
    assert get_type_hints(EpidemicSettings) == get_type_hints(EpidemicModel)
