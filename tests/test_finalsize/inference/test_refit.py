"""`fit` and `mle` of a run: its data and model, as if they had been typed again."""

import dataclasses
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.inference.runs.refitting import problem_of
from finalsize.inference.runs.stored_data import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
RELEASED = Path(__file__).parent / "released"
SHORT = {"chains": 1, "draws": 8, "warmup": 20, "thin": 1}
FLAGS = [word for name, value in SHORT.items() for word in (f"--{name}", value)]


def people():
    """At site a every household has an index case, and at site b one has none."""
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"household": np.repeat(np.arange(12), 3)})
    table["site"] = np.where(table["household"] < 8, "a", "b")
    table["age"] = np.tile([5.0, 15, 40], 12) + rng.integers(0, 3, 36)
    table["x"] = rng.integers(0, 3, 36) + 5 * (table["site"] == "b")
    table["index"] = ((table.index % 3 == table["household"] % 3) & (table.index < 33)).astype(int)
    table["infected"] = table["index"] | (rng.random(36) < 0.4)
    table.loc[1, "age"] = np.nan
    return table.astype({"infected": int})


@pytest.fixture(scope="module")
def base():
    return fs.fit("common-cold", seed=1, **SHORT)


@pytest.fixture
def run(base):
    def make(data, model=None, **options):
        problem = fs.Problem(data, model, **options)
        return dataclasses.replace(base, data=problem.data, model=problem.model)

    return make


def told(problem):
    return " ".join(problem.data.notes)


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"susceptibility": "scale(x)"}, {}),
        ({"susceptibility": "scale(x)"}, {"where": "site=a"}),
        ({"susceptibility": "center(x, mean=3)"}, {"where": "site=a"}),
        ({"model": "longini-koopman"}, {"where": "site=a"}),
        ({"infectivity": "x"}, {"period": "exponential", "susceptibility": "center(x)"}),
        ({}, {"ages": 18, "susceptibility": "type"}),
        ({"ages": 18, "susceptibility": "age_group"}, {"ages": "12,18"}),
        ({"ages": 18, "types": "a,b"}, {"ages": 12, "types": "young,old"}),
        ({"ages": 18}, {"types": "young,old"}),
    ],
)
def test_a_changed_run_is_the_table_fitted_with_those_options(run, first, then):
    again, fresh = (
        problem_of(run(people(), **first), None, then),
        fs.Problem(people(), **first | then),
    )
    assert again.model == fresh.model and fingerprint(again.data) == fingerprint(fresh.data)
    assert again.data.reading.roles == fresh.data.reading.roles
    assert {note for note in again.data.notes if note.code != "inherited"} >= set(fresh.data.notes)


def test_what_the_data_settle_otherwise_is_said(run):
    said = told(problem_of(run(people(), infectivity="center(x)"), None, {"where": "site=a"}))
    assert "is none, where that run had constant" in said and "had center(x, mean=" in said


def test_a_model_replaces_that_of_the_run_and_its_ages_are_cut(run):
    model = fs.load_model(ages=12, types="young,old")
    again = problem_of(run(people(), ages=18, period="gamma"), model, {})
    assert again.model.period == "fixed"
    assert fingerprint(again.data) == fingerprint(fs.Problem(people(), model).data)


def test_a_changed_model_says_so_in_its_name(run):
    first = run("cokids", "cokids-household")
    assert problem_of(first, None, {"period": "gamma:50", "community": "none"}).model == first.model
    second = problem_of(first, None, {"period": "exponential"})
    assert second.model.name == "cokids-household period=exponential"
    assert (second.model.description, second.model.citation) == ("", "")
    assert "priors are kept: rate = flat, absolute_infectivity = flat." in told(second)
    assert "susceptibility" not in second.model.priors and "Left out" not in told(second)
    third = problem_of(run(second.data, second.model), None, {"period": "fixed"})
    assert third.model.name == "cokids-household period=fixed"
    assert told(third).count("are those of a run") == 1
    assert problem_of(first, None, {"period": "fixed", "name": "mine"}).model.name == "mine"


def test_an_option_that_is_given_its_settled_value_changes_nothing(run):
    first = run("cokids", "reed-frost")
    assert problem_of(first, None, {"community": "none"}).model == first.model


def test_priors_and_ratios_without_a_parameter_are_left_out_with_a_warning(run):
    first = run("cokids", "reed-frost-two-ages", priors={"rate[child->adult]": "gamma(2, 2)"})
    with pytest.warns(fs.FinalsizeWarning, match=r"prior for rate\[child->adult\], ratio r1"):
        model = problem_of(first, None, {"pairs": "none"}).model
    assert (model.priors, model.ratios) == ({"escape": "uniform(0, 1)"}, {})
    with pytest.raises(fs.InputError, match="no such parameter"):
        problem_of(first, None, {"priors": {"rate[cat->dog]": "flat"}})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("cokids", {"ages": 18}, "has counts"),
        (people().drop(columns="age"), {"ages": 18}, "has none"),
        (people().replace({"age": {5: 999}}), {"ages": 18}, "has other values too"),
        (people(), {"na": 99}, "`na` is for reading a table"),
        (people(), {"followup": "simulated-cohort"}, "is for reading a table"),
        (people(), {"peroid": "fixed"}, "period"),
    ],
)
def test_what_needs_the_table_is_refused(run, data, options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.fit(run(data), **options)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.h5")), ids=lambda path: path.stem)
def test_a_released_run_gives_its_data_and_model(path):
    old, again = fs.load_run(path), problem_of(path, None, {})
    assert again.model == old.model and fingerprint(again.data) == fingerprint(old.data)
    assert problem_of(path, None, {"period": "exponential"}).model.period == "exponential"


def test_the_rules_of_the_first_release_keep_their_warning_until_they_are_changed():
    again = fs.fit(RELEASED / "format-1-uncentred.h5", seed=1, **SHORT)
    assert "outdated" in [note.code for note in again.notes]
    renewed = problem_of(again, None, {"standardize": True, "missing_rule": "separate"})
    assert "keeps the rules" in told(problem_of(again, None, {}))
    assert "keeps the rules" not in told(renewed)


def test_the_commands_take_a_run_and_spare_it(cli, base, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    base.save("a.h5")
    saved = Path("a.h5").read_bytes()
    assert cli("fit", "a.h5", "--period", "exponential", *FLAGS, "--out", "b.h5").status == 0
    made = fs.load_run("b.h5")
    fresh = fs.fit("common-cold", period="exponential", seed=made.settings.seed, **SHORT)
    assert made.settings.seed != 1 and np.array_equal(made.coefficients, fresh.coefficients)
    Path("b.h5").unlink()
    assert cli(*shlex.split(made.command)[1:]).status == 0
    assert np.array_equal(fs.load_run("b.h5").coefficients, made.coefficients)
    assert cli("mle", "b.h5", "--json").json["model"]["period"] == "exponential"

    assert "is an input" in cli("fit", "a.h5", "--out", "a.h5", "--overwrite").err
    changed = cli("fit", "a.h5", "--period", "gamma", "--out", "a.h5", "--resume", "--overwrite")
    assert changed.status == 2 and "another model" in changed.err
    with pytest.raises(fs.InputError, match="is an input"):
        fs.fit("a.h5", out="a.h5", overwrite=True)
    assert Path("a.h5").read_bytes() == saved
    people().to_csv("table.h5", index=False)
    assert "is an input" in cli("fit", "table.h5", "--out", "table.h5", "--resume").err


def test_a_run_can_be_resumed_from_itself(cli, base, tmp_path):
    base.save(path := tmp_path / "a.h5")
    assert cli("fit", path, "--out", path, "--resume", "--draws", 12).status == 0
    longer = fs.fit(path, out=path, resume=True, draws=16)
    whole = fs.fit("common-cold", seed=1, **SHORT | {"draws": 16})
    assert np.array_equal(longer.coefficients, whole.coefficients)
    first, second, third = longer.command.splitlines()
    assert first == base.command and "--draws 12" in second and "draws=16" in third
    assert longer.data.notes == base.data.notes
