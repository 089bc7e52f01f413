import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import finalsize as fs


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts" / "reproduce")
    return importlib.import_module("tsang")


def test_without_the_people_only_table_s2_is_made(script, tmp_path):
    findings = script.reproduce(tmp_path, None)
    assert {f.verdict for f in findings if f.item == "Abstract"} == {"needs data"}
    table = pd.read_csv(tmp_path / "table_S2.csv")
    assert len(table) == sum(len(cells) for e in script.PRINTED.values() for cells in e.values())
    totals = table.groupby(["epidemic", "size"])[["observed", "expected", "printed"]].sum()
    assert totals["expected"].tolist() == pytest.approx(totals["observed"])
    assert totals["printed"].tolist() == pytest.approx(totals["observed"], abs=0.04)  # rounding

    def verdicts(faulty):
        found = script.final_size_findings(faulty.astype({"epidemic": str}))
        return [finding.verdict for finding in found]

    assert verdicts(table) == ["unexplained", *["agrees"] * 5, "differs"]
    assert verdicts(table.assign(expected=1.5 * table["expected"]))[:6] == ["disagrees"] * 6
    assert verdicts(table.assign(observed=table["observed"] + 3))[6] == "disagrees"
    assert verdicts(table.iloc[:-1])[5] == "disagrees"


def test_the_other_file_excuses_no_fault_of_ours(script):
    scenario = {"strategy": "all children", "efficacy": 0.7, "effect": "indirect", "type": "all"}
    medians = {"relative_risk": [0.920, 0.955, 0.935, 0.956, 0.941, 0.953], "source": "both"}
    risks = pd.DataFrame(scenario | medians | {"epidemic": list("123456")})
    share = pd.DataFrame({"estimate": 0.123, "lower": 0.102, "upper": 0.145}, ["household_share"])
    dic = pd.DataFrame({"dic": [5919.0, 5917.9]}, ["main", "sensitivity"])

    def verdicts(fault):
        findings = [
            script.household_share(share + fault),
            *script.relative_risks(risks.assign(relative_risk=risks["relative_risk"] + fault)),
            *list(script.criteria(dic + 1000 * fault))[:2],
        ]
        return [finding.verdict for finding in findings]

    assert verdicts(0) == ["unexplained", *["agrees", "unexplained"] * 3, *["needs data"] * 2]
    assert verdicts(0.006) == verdicts(-0.006) == ["disagrees"] * 9
    nothing = risks.assign(lower=0.0, upper=1.0).iloc[:0]
    assert script.robustness(nothing, nothing).verdict == "disagrees"


def test_table_s1_is_held_to_the_file(script, shared, tmp_path):
    people = fs.read_households(shared / "data" / script.PEOPLE)
    assert {finding.verdict for finding in script.table_s1(people, tmp_path)} == {
        *("agrees", "differs")
    }
    one_lost = people.select(np.arange(len(people)) > 0)
    assert next(script.table_s1(one_lost, tmp_path)).verdict == "disagrees"


def test_the_separate_implementation_gives_reed_and_frost(script):
    chances = importlib.import_module("tsang_expected").chances
    index_case = np.array([50.0, 0, 0])[:, None, None]
    found, q = chances(index_case, np.full_like(index_case, 0.3)).ravel(), np.exp(-0.3)
    one, both = (1 - q) * q**2, (1 - q) ** 2 * (1 + 2 * q)
    assert found == pytest.approx([0, q**2, 0, one, 0, one, 0, both])


@pytest.mark.slow
def test_every_miss_is_explained_and_a_fault_is_not(script, shared, tmp_path):
    findings = script.reproduce(tmp_path, shared / "data")
    assert [finding for finding in findings if finding.verdict == "disagrees"] == []
    assert len(list(tmp_path.glob("figure_*.png"))) == 11

    sound = pd.read_csv(tmp_path / "protection_main.csv", dtype={"epidemic": str})
    faulty = sound.copy()
    faulty[["relative_risk", "lower", "upper"]] += 0.04
    faulty["gap"] += 0.01 * faulty["risk"]
    assert {finding.verdict for finding in script.relative_risks(faulty)} == {"disagrees"}
    assert script.robustness(faulty, sound).verdict == "disagrees"
    assert script.totals_agree("main", faulty).verdict == "disagrees"
