import importlib
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts" / "reproduce")
    return importlib.import_module("alarid_escudero")


def test_a_reason_needs_both_the_printed_value_and_ours(script):
    def verdict(computed, explained, quantity="beta_increase: tau"):
        options = {"explained": explained, "reason": script.SWAPPED, "absolute": 0.0005}
        return script._judge("A2", quantity, 0.223, computed, **options).verdict

    ours = script.RECORDED.loc[("A2", "beta_increase: tau"), "value"]
    assert verdict(ours, 0.223) == "differs"
    assert verdict(ours * 1.001, 0.223) == verdict(ours, 0.3) == "disagrees"
    assert verdict(ours, 0.223, "a cell that has no record") == "disagrees"


@pytest.mark.slow
def test_every_miss_is_explained_and_a_fault_is_not(script, tmp_path):
    findings = script.reproduce(tmp_path, None)
    assert [finding for finding in findings if finding.verdict == "disagrees"] == []
    means = [f for f in findings if f.item in ("Table A3", "Table A4") and "mean" in f.quantity]
    assert [finding.verdict for finding in means] == ["agrees"] * 132
    assert len(list(tmp_path.glob("table_*.csv"))) == 12
    assert len(list(tmp_path.glob("figure_*.png"))) == 5

    grid = pd.read_csv(tmp_path / "grid.csv")
    grid[["peak_size", "peak_size_bias", "calibrated_rate"]] *= 1.02
    faulty = script.report(dict(list(grid.groupby("formulation"))), tmp_path)
    failed = {finding.item for finding in faulty if finding.verdict == "disagrees"}
    assert failed >= {"Table A2", "Table A3", "Table A4", "Table A8"}

    # A fault in the paper's equations alone leaves each reason as true as it was.
    grid = pd.read_csv(tmp_path / "grid.csv")
    grid[["peak_size", "peak_size_bias", "calibrated_rate"]] /= 1.02
    grid.loc[grid["formulation"] == "published", "peak_size_effect"] *= 1.02
    faulty = script.report(dict(list(grid.groupby("formulation"))), tmp_path)
    assert {f.item for f in faulty if f.verdict == "disagrees"} == {"Table A5", "Table A6"}
