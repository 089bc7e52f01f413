"""The script for van Boven et al. (2023)."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts" / "reproduce")
    return importlib.import_module("van_boven")


def test_a_printed_value_agrees_only_within_its_monte_carlo_error(script):
    draws = np.random.default_rng(1).normal(10, 1, 50_000)

    def verdicts(name, printed):
        return [found.verdict for found in script.quantile_findings("", name, printed, draws)]

    assert verdicts("other", "10.1 8.0 12") == ["agrees"] * 3
    assert verdicts("other", "10.4 8.7 14") == ["disagrees"] * 3


@pytest.mark.parametrize(
    ("name", "printed", "median", "spread", "verdict"),
    [
        ("relative_hazard[adolescent]", "0.97 0.52 1.7", 1.12, 0.32, "unexplained"),
        (
            "0,1,1,adult, vaccinated adults and adolescents",
            "0.12 0.057 0.19",
            0.0122,
            0.32,
            "differs",
        ),
    ],
)
def test_a_miss_is_held_to_the_authors_program(script, name, printed, median, spread, verdict):
    shape = np.random.default_rng(1).lognormal(0, spread, 50_000)

    def found(centre):
        return next(script.quantile_findings("", name, printed, centre * shape)).verdict

    assert found(median) == verdict
    assert found(1.1 * median) == found(float(printed.split()[0])) == "disagrees"


@pytest.mark.parametrize(
    ("wbic", "deviance", "verdicts"),
    [
        (143.8, 129.7, ["differs", "unexplained"]),
        (146.0, 129.7, ["disagrees", "unexplained"]),
        (129.0, 129.7, ["disagrees", "unexplained"]),  # the paper's slip, made by us
        (143.8, 129.2, ["differs", "disagrees"]),
    ],
)
def test_the_criteria_are_held_to_their_own_values(script, wbic, deviance, verdicts):
    row = pd.Series({"parameters": 4, "looic": 135.2, "wbic": wbic, "mean_deviance": deviance})
    findings = script.criteria("with child-to-child", [4, 135.1, 129.0], row)
    assert [finding.verdict for finding in findings] == ["agrees", "agrees", *verdicts]


@pytest.mark.slow
def test_every_table_and_figure(script, shared, tmp_path):
    findings = script.reproduce(tmp_path, shared / "data")
    assert [found for found in findings if found.verdict == "disagrees"] == []
    assert len(list(tmp_path.glob("figure_*.png"))) == 4
    cells = pd.read_csv(tmp_path / "table_3.csv").dropna()
    gap = (cells["median"] - cells["printed"].str.split().str[0].astype(float)).abs()
    print(f"Table 3, the misprint aside: within {gap.nlargest(2).iloc[1]:.4f}")
    assert len(cells) == 30 and list(cells["median"][gap > 0.02]) == [
        pytest.approx(0.012, abs=1e-3)
    ]
