"""The description of the data in a report."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.report import rendering
from finalsize.report.crude import describe_run

pytestmark = pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")


@pytest.fixture(scope="module")
def run():
    rng, rows = np.random.default_rng(1), np.arange(240)
    index = (rows % 4 == 0) | (rows % 40 == 1)
    people = {"household": rows // 4, "index": index, "infected": index | (rng.random(240) < 0.3)}
    people |= {"sex": rng.choice(["f", "m"], 240), "age": rng.integers(1, 80, 240)}
    people["strain"] = np.where(index, np.where(rows < 120, "A", "B"), None)
    model = {"susceptibility": "sex", "infectivity": "cut(age, 18)", "separate_by": "strain"}
    model |= {"reference": "sex=m", "primary": "one"}
    return fs.fit(pd.DataFrame(people), **model, draws=20, warmup=20, chains=1, seed=1)


def test_the_traits_and_references_are_the_models_and_the_figures_those_of_describe(run):
    expected = fs.describe(run.data, "size,sex,index:strain,index:cut(age, 18)", reference="sex=m")
    found = describe_run(run, None)
    assert found.summary().equals(expected.summary()) and found.table1.equals(expected.table1)


def test_the_models_rate_is_beside_the_crude_one_of_the_same_people(run, words_of):
    page, totals = words_of(run), run.data.totals()
    ((_, crude, model),) = page.rows("table-model-attack-rate")
    assert crude.startswith(f"{100 * (totals['cases'] - 60) / 180:.1f} (")
    assert float(model.split()[0]) == pytest.approx(float(crude.split()[0]), abs=8)
    assert "keeps one index case" in page.text("table-model-attack-rate")


def test_a_rate_that_cannot_be_computed_leaves_the_rest(run, words_of, monkeypatch):
    def refuse(run):
        raise fs.InputError("A household is too large.")

    monkeypatch.setattr("finalsize.report.contents.model_attack_rate", refuse)
    page = words_of(run)
    assert "too large" in page.text("data") and page.rows("table-attack-rates")


def test_a_note_of_the_data_and_of_the_run_is_on_the_page_once(run, words_of):
    doubt = fs.Note("Two households lack an index case.", "other")
    data = dataclasses.replace(run.data, notes=(doubt, "Read as Latin-1."))
    page = words_of(dataclasses.replace(run, data=data, notes=[doubt]))
    assert doubt in page.text("verdict") and doubt not in page.text("data")
    assert "Latin-1" in page.text("data")


def test_the_command_takes_traits_and_exports_old_and_new(
    household_run, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(rendering, "_picture", lambda *_: rendering.Picture("data:,", 1, 1))
    household_run.save(path := tmp_path / "run.h5")
    refused = cli("report", path, "--by", "colour", "--export", tmp_path / "all")
    assert refused.status == 2 and list(tmp_path.iterdir()) == [path]
    cli(
        "report",
        path,
        "--by",
        "cut(size, 4)",
        "--reference",
        "size>=4",
        "--export",
        tmp_path / "all",
    )
    saved = {file.stem: pd.read_csv(file) for file in tmp_path.glob("all/*.csv")}
    assert saved["attack-rates"]["level"].tolist() == ["contacts", "size<4", "size>=4"]
    assert saved["risk-ratios"]["reference"].tolist() == ["size>=4"]
    assert {"covariates", "table-1", "risk-ratios", "model-attack-rate"} < set(saved)
    assert saved["data-by-size"]["households"].sum() == 59
    # Table 1 of van Boven et al. has 89 children.
    assert saved["data-by-type"].loc[0, ["type", "people"]].tolist() == ["child", 89]
