"""Which runs can be compared: the same people and outcomes, however they were read."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.comparison.observations import CLAUSES, obstacle

pytestmark = pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
DATA, PRIMARY = CLAUSES["data"], CLAUSES["primary"]


def study(households=24):
    """The first four households have a child and an adult as co-primary cases."""
    rng = np.random.default_rng(3)
    people = pd.DataFrame({"household": np.repeat(np.arange(households), 4) + 1})
    place = np.arange(len(people)) % 4
    people["age"] = np.array([5, 40, 15, 8])[place] + rng.integers(0, 3, len(people))
    people["vaccinated"] = np.where(
        people["household"] <= 4, place % 2, rng.integers(0, 2, len(place))
    )
    people["sex"] = rng.choice(["f", "m"], len(people))
    people["index"] = (place == people["household"] % 4).astype(int)
    people["index"] = people["index"].mask(people["household"] <= 4, (place < 2).astype(int))
    people["infected"] = people["index"] | (rng.random(len(people)) < 0.4)
    people.loc[[2, 3], "infected"] = [True, False]
    return people.astype({"infected": int})


PEOPLE = study()
SHUFFLED = PEOPLE.sample(frac=1, random_state=1)
SWAPPED = PEOPLE.assign(
    infected=PEOPLE["infected"].to_numpy()[[0, 1, 3, 2, *range(4, len(PEOPLE))]]
)


def table(people, cut=None, named=True):
    """The same study as counts, with two types if there is a `cut`."""
    kind = 1 + (people["age"] >= cut) if cut else 1 + 0 * people["age"]
    counts = people.assign(a=people["index"], n=1 - people["index"], type=kind)
    counts["j"] = people["infected"] - people["index"]
    wide = counts.pivot_table(["a", "n", "j"], "household", "type", "sum", fill_value=0)
    wide.columns = [f"{name}{number if cut else ''}" for name, number in wide.columns]
    return wide.reset_index(drop=not named)


@pytest.fixture(scope="module")
def base():
    return fs.fit(PEOPLE, seed=1, draws=100, sampler="quadrature")


@pytest.fixture
def run(base):
    """A run of other data or options with the draws of `base`, so that criteria agree exactly."""

    def make(data=PEOPLE, **options):
        problem = fs.Problem(data, **options)
        extra = len(problem.parameters) - 1
        draws = np.pad(base.coefficients, [(0, 0), (0, 0), (0, extra)], constant_values=-4)
        return dataclasses.replace(base, data=problem.data, model=problem.model, coefficients=draws)

    return make


@pytest.mark.parametrize("primary", ["all", "one", "last"])
def test_a_model_without_types_scores_alike_however_the_study_is_laid_out(run, primary):
    readings = [
        (PEOPLE, {}),
        (PEOPLE, {"ages": 18}),
        (PEOPLE.sort_values("household", ascending=False, kind="stable"), {"ages": 12}),
        (PEOPLE, {"ages": "12,18", "types": "child,teen,adult"}),
        (PEOPLE.assign(age=PEOPLE["age"].mask(PEOPLE.index % 7 == 3)), {"ages": 18}),
        (PEOPLE, {"columns": {"type": "sex"}}),
        (table(PEOPLE).iloc[::-1], {}),
    ]
    runs = [run(data, primary=primary, **options) for data, options in readings]
    result = fs.compare(runs[::-1], wbic=False)
    found = result.summary()
    assert np.ptp(found[["looic", "waic", "dic"]].to_numpy(), axis=0) == pytest.approx(0, abs=1e-8)
    assert found["difference_se"].max() < 1e-8 < found["se"].min()
    alone = [fs.compare(runs[at], wbic=False).summary()["looic"].iloc[0] for at in (0, -1)]
    assert found["looic"].iloc[0] == pytest.approx(alone[0]) and alone[1] < alone[0] - 10
    assert f"so {alone[0] - alone[1]:.2f} was added" in repr(result)
    assert "it has other values of age." in repr(result)


def test_rows_in_any_order_are_paired_by_household(run):
    found = fs.compare(run(ages=18), run(SHUFFLED, ages="12,18"), wbic=False).summary()
    assert found[["difference", "difference_se"]].max(axis=None) < 1e-8


def test_tables_are_put_on_the_most_detailed_one(run):
    runs = [run(table(PEOPLE)), run(table(PEOPLE, 18).iloc[::-1], merge={"all": ["*"]})]
    alone = fs.compare(run(table(PEOPLE, 18)), wbic=False).summary()["looic"].iloc[0]
    for given in runs, runs[::-1]:
        assert list(fs.compare(given, wbic=False).summary()["looic"]) == pytest.approx([alone] * 2)


def test_rows_without_names_are_paired_by_what_they_hold(run):
    rows = table(PEOPLE, 18, named=False)
    found = fs.compare(run(rows), run(rows.iloc[::-1]), wbic=False).summary()
    assert found["difference_se"].max() < 1e-8


def test_rows_with_equal_counts_are_told_apart_by_their_covariates(run):
    rows = pd.DataFrame({"a": 1, "n": 2, "j": [0, 0, 1, 1, 2, 2], "site": list("ababab")})
    first = run(rows, susceptibility="site")
    moved = fs.compare(first, run(rows.iloc[[1, 0, 2, 3, 4, 5]], susceptibility="site"), wbic=False)
    assert moved.summary()["difference_se"].max() < 1e-8 and "other values" not in repr(moved)
    changed = fs.compare(first, run(rows.assign(site=list("aabbab"))), wbic=False)
    assert "it has other values of site." in repr(changed)
    assert obstacle(run(rows, where="site=a"), run(rows, where="site=b")) == DATA


def test_merging_may_keep_another_index_case_in_a_table(run):
    rows = pd.DataFrame({"a1": 0, "a2": 1, "a3": 1, "n1": 1, "n2": 0, "n3": 1, "j1": [0, 1]})
    rows = rows.assign(j2=0, j3=1)
    first = run(rows, primary="one")
    merged = {"primary": "one", "merge": {"ends": ["1", "3"]}}
    assert "takes others" in repr(fs.compare(first, run(rows, **merged), wbic=False))
    assert obstacle(first, run(rows.iloc[::-1], **merged)) == PRIMARY
    assert obstacle(first, run(rows.iloc[::-1], primary="one")) == ""
    assert obstacle(first, run(rows)) == PRIMARY


def test_a_table_must_be_the_other_data_added_up(run):
    counts = run(table(PEOPLE, 18))
    assert obstacle(run(ages="12,18"), counts) == obstacle(counts, run(SHUFFLED, ages=18)) == ""
    others = [run(ages=12), run(), run(table(PEOPLE, 12)), run(table(PEOPLE, 18).iloc[1:])]
    assert [obstacle(counts, other) for other in others] == [DATA] * 4
    assert obstacle(run(table(PEOPLE, 12)), run(SWAPPED, ages=12)) == DATA


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (SWAPPED, {}),
        (SWAPPED.iloc[[0, 1, 3, 2, *range(4, len(PEOPLE))]], {}),
        (SWAPPED.drop(columns=["sex", "vaccinated"]).assign(age=PEOPLE["age"] + 1), {}),
        (PEOPLE.assign(infected=PEOPLE["infected"].mask(PEOPLE.index == 3)), {}),
        (PEOPLE.assign(infected=PEOPLE["infected"] | (PEOPLE.index == 3)), {}),
        (PEOPLE.assign(index=PEOPLE["index"] | (PEOPLE.index == 2)), {}),
        (PEOPLE.assign(household=PEOPLE["household"] % 24 + 1), {}),
        (PEOPLE.assign(frequency=1 + (PEOPLE["household"] == 9)), {}),
        (PEOPLE.drop(index=3), {}),
        (PEOPLE, {"where": {"household": range(2, 25)}}),
    ],
)
def test_another_outcome_or_another_person_is_refused(run, data, options):
    first, other = run(), run(data, ages=18, **options)
    assert obstacle(first, other) == obstacle(other, first) == DATA


def test_every_pair_is_checked(run):
    runs = run(table(PEOPLE)), run(), run(SWAPPED)
    assert obstacle(runs[0], runs[1]) == obstacle(runs[0], runs[2]) == ""
    with pytest.raises(fs.InputError, match="different data"):
        fs.compare(runs)


@pytest.mark.parametrize("primary", ["one", "last"])
def test_types_may_choose_another_index_case_only_if_a_model_cannot_tell(run, primary):
    rows = PEOPLE.iloc[::-1]  # the last of the co-primary cases is now the child
    by_age = run(rows, ages=18, primary=primary, infectivity="type")
    assert obstacle(by_age, run(rows, primary=primary)) == ""
    assert obstacle(by_age, run(rows, ages="12,18", primary=primary, infectivity="type")) == ""
    assert obstacle(by_age, run(rows)) == PRIMARY
    with pytest.raises(fs.InputError, match="keep different index cases"):
        fs.compare(by_age, run(rows, primary=primary, infectivity="vaccinated"))


def test_rules_for_ties_in_one_data_set_are_compared_with_a_remark(run):
    both = [run(primary=rule, infectivity="vaccinated") for rule in ("one", "last")]
    assert "takes others for the index case" in repr(fs.compare(both, wbic=False))


def test_a_cohort_needs_the_same_follow_up(run):
    people = PEOPLE.assign(outbreak_start=10, outbreak_end=30)
    spared = study(30).iloc[len(PEOPLE) :].assign(index=0)
    followed = pd.concat([PEOPLE, spared])[["household", "age", "index"]]
    followed = followed.rename(columns={"index": "infected"}).assign(start=1)
    followed["end"] = np.where(followed["household"] <= 24, 10, 20 + followed["household"])

    def cohort(followup=followed, **options):
        return run(people, followup=followup, **{"relative_hazard": "none"} | options)

    runs = [cohort(), cohort(followed.iloc[::-1], ages=18), cohort(followed.iloc[::-1], ages=18)]
    found = fs.compare(runs, wbic=False).summary()
    assert found[["difference", "difference_se"]].max(axis=None) < 1e-8
    moved = followed.assign(infected=followed["infected"].to_numpy()[[0, 2, 1, *range(3, 120)]])
    others = [cohort(followed.iloc[:-4]), cohort(followed.assign(start=2)), run(people)]
    assert [obstacle(runs[0], other) for other in others] == [DATA] * 3
    assert obstacle(runs[1], cohort(moved, ages=18)) == DATA
    by_age = cohort(ages=18, primary="one", relative_hazard="type")
    assert obstacle(by_age, cohort(primary="one")) == ""
    assert obstacle(by_age, cohort()) == PRIMARY


def test_a_tempered_run_serves_only_its_own_types(run, base):
    hot = dataclasses.replace(base.settings, temperature=1 / np.log(24))
    runs = {cut: run(ages=cut, susceptibility="type") for cut in ("12", "18")}
    runs["hot"] = dataclasses.replace(runs["12"], settings=hot)
    assert fs.compare(runs, wbic=False).summary()["wbic"].dropna().index.tolist() == ["12"]
