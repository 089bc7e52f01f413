"""The names by which runs are shown."""

import dataclasses

import pandas as pd
import pytest

import finalsize as fs
from finalsize.comparison.names import LONGEST_NAME, name_runs

pytestmark = pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
PEOPLE = pd.DataFrame(
    {"household": 1, "age": [5, 15, 40], "index": [0, 0, 1], "infected": [0, 1, 1]}
)


@pytest.fixture(scope="module")
def base():
    return fs.fit("cokids", seed=1, draws=100, sampler="quadrature")


@pytest.fixture
def names(base):
    def of(*given, data="cokids"):
        problems = [fs.Problem(**{"data": data} | options) for options in given]
        runs = [dataclasses.replace(base, data=p.data, model=p.model) for p in problems]
        return list(name_runs(runs).names.values())

    return of


def test_a_model_without_a_name_is_called_by_what_sets_it_apart(names):
    typed = {"susceptibility": "type"}
    assert names({}, typed) == ["susceptibility=none", "susceptibility=type"]
    assert names(typed, typed | {"period": "gamma"}) == ["period=fixed", "period=gamma"]
    assert names({}, {"community": "constant"}) == ["community=none", "community=constant"]
    assert names({}, typed, {"period": "gamma"}, {"priors": {"rate": "gamma(1, 2)"}}) == [
        *("default", "susceptibility=type", "period=gamma", "prior[rate]=gamma(1,2)")
    ]
    assert names({}, {"data": "common-cold"}, {}) == [
        *("types=child,adolescent,adult (1)", "types=none", "types=child,adolescent,adult (3)")
    ]


def test_a_bundled_name_does_not_hide_a_change(names):
    given = [{"model": "reed-frost", "period": "gamma"}, {"model": "cokids-household"}]
    assert names(*given, {"name": "mine", "period": "gamma"}) == [
        *("reed-frost period=gamma", "cokids-household", "mine")
    ]


def test_cuts_and_formulas_are_shown_as_they_were_typed(names):
    given = [{"ages": 18}, {"ages": "12,18", "susceptibility": "scale(age)"}]
    assert names(*given, data=PEOPLE) == [
        "susceptibility=none types=0-17,18+",
        "susceptibility=scale(age) types=0-11,12-17,18+",
    ]


def test_names_are_short_and_unique(names):
    found = names({"name": "a" * 99}, {"name": "a" * 98})
    assert len(set(found)) == 2 and max(map(len, found)) <= LONGEST_NAME + 4


def test_files_stay_the_keys_and_names_are_printed_beside_them(base, cli, tmp_path):
    other = fs.fit("cokids", "reed-frost", seed=1, draws=100, sampler="quadrature")
    files = [str(tmp_path / name) for name in ("a.h5", "b.h5")]
    base.save(files[0])
    other.save(files[1])
    found = cli("compare", *files, "--no-wbic", "--json").json
    assert found["names"] == {files[0]: "default", files[1]: "reed-frost"}
    assert set(found["models"]) == set(files) and found["best"] in files
    printed = cli("compare", *files, "--no-wbic").out
    assert ["reed-frost", files[1]] in [line.split()[:2] for line in printed.splitlines()]
    assert f"reed-frost ({files[1]}): It merges types" in printed
    given = fs.compare({"first": files[0], "second": other}, wbic=False)
    assert "a.h5" not in repr(given) and "second: It merges types" in repr(given)
