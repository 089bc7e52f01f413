"""What cannot matter changes no result: origins, units, row order, names and layout."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import finalsize as fs
from finalsize.inference.checks.cautions import cautions
from finalsize.inference.engines import explore
from finalsize.inference.prior_density import to_coefficients


@cache
def study(at_home=0.35):
    """Simulated households, with gaps of every sort and some co-primary cases."""
    rng = np.random.default_rng(1)
    household = np.repeat(np.arange(70), rng.integers(2, 5, 70))
    count, first = len(household), np.diff(household, prepend=-1) > 0
    table = pd.DataFrame({"household": household, "type": rng.choice(["child", "adult"], count)})
    table["index"] = (first | (rng.random(count) < 0.08)) & (household % 4 > 0)
    table["x"], table["y"] = rng.normal(size=(2, count))
    risk = 0.35 + at_home * ((household % 4 > 0) - 0.5) + 0.1 * np.tanh(table["x"])
    table["infected"] = table["index"] | (rng.random(count) < risk)
    table["season"] = np.array(["one", "two"])[household % 3 // 2]
    table["damp"] = np.where(household % 9 == 5, np.nan, rng.normal(size=70)[household])
    table["x"] = table["x"].mask(table.index % 40 == 7)
    return table


MODELS = [
    {"susceptibility": "x + y", "primary": "one"},
    {"susceptibility": "x", "infectivity": "x + y", "primary": "one"},
    {"susceptibility": "x * y"},
    {"susceptibility": "type * x", "infectivity": "damp"},
    {"susceptibility": "type + type:x", "size_scaling": "breaks:3"},
    {"infectivity": "x * y * type", "relative_hazard": "x"},
    {"susceptibility": "x + type", "infectivity": "y", "pairs": "child:child"},
    {"susceptibility": "x", "separate_by": "season", "community": "by:season"},
    {"susceptibility": "type * y", "community": "by:type", "period": "gamma"},
]
few = settings(max_examples=3, phases=[Phase.generate])
lines = st.tuples(st.sampled_from([-40.0, 3.0, 2000.0]), st.sampled_from([1e-6, -0.5, 30.0, 1e7]))


def recoded(x, y):
    """Each is an origin, in standard deviations, and a unit."""
    table = study()
    return table.assign(
        x=(table["x"] + x[0]) * x[1],
        y=(table["y"] + y[0]) * y[1],
        damp=(table["damp"] + y[0]) * x[1],
    )


def rearranged(table, seed):
    """Other rows first, and other names for households and levels."""
    table = table.sample(frac=1, random_state=seed)
    return table.assign(
        household="h" + (997 * table["household"] % 1009).astype(str),
        season=table["season"].replace({"one": "p", "two": "q"}),
    )


def posterior_heights(table, options, signs=(1, 1)):
    """The default log posterior at fixed standard positions. If these agree, so does all else."""
    problem = fs.Problem(table, **options)
    target = explore(problem, 1.0)[0]
    positions = np.random.default_rng(1).normal(-0.3, 0.4, (6, len(problem.parameters)))
    for column, parameter in enumerate(problem.design.parameters):
        factors = parameter.label.split(",")[0].split(":")
        positions[:, column] *= signs[0] ** len({"x", "damp"} & {*factors}) * signs[1] ** (
            "y" in factors
        )
    # What a run would report must have that same likelihood.
    standard = to_coefficients(positions, target.data.priors)
    return [
        *target.values(positions),
        *problem.likelihood.totals(problem.prior_basis.coefficients(standard)),
    ]


@pytest.mark.parametrize("options", MODELS, ids=str)
@few
@given(x=lines, y=lines, seed=st.integers(0, 99))
def test_the_default_posterior_density(options, x, y, seed):
    found = posterior_heights(rearranged(recoded(x, y), seed), options, np.sign([x[1], y[1]]))
    np.testing.assert_allclose(found, posterior_heights(study(), options), rtol=1e-7)


def test_the_comparison_notices_priors_at_zero():
    options = {"susceptibility": "x", "standardize": False}
    before, after = (posterior_heights(t, options) for t in (study(), recoded((3, 1), (0, 1))))
    assert not np.allclose(before, after, rtol=0.01)


@cache
def plain_estimate(model):
    return fs.mle(study(), **MODELS[model])


@pytest.mark.parametrize("model", [0, 2])
@few
@given(x=lines, y=lines, seed=st.integers(0, 99))
def test_the_maximum_and_its_profile_intervals(model, x, y, seed):
    plain, other = plain_estimate(model), fs.mle(rearranged(recoded(x, y), seed), **MODELS[model])
    assert other.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
    slopes = {"susceptibility[x]": x[1], "susceptibility[y]": y[1]}
    for name, unit in (slopes if model == 0 else {"susceptibility[x:y]": x[1] * y[1]}).items():
        before, after = (fit.summary().loc[f"log_{name}"].to_numpy()[:3] for fit in (plain, other))
        assert np.isfinite(before).all()
        np.testing.assert_allclose(np.sort(after * unit), np.sort(before), atol=1e-4)


def distance(one, other, pairs):
    """The largest gap between posterior means, in Monte Carlo errors."""
    gaps = []
    for name, other_name, unit in pairs:
        a, b = one.summary().loc[name], other.summary().loc[other_name]
        error = np.hypot(a["sd"] / a["ess"] ** 0.5, unit * b["sd"] / b["ess"] ** 0.5)
        gaps.append(abs(a["mean"] - unit * b["mean"]) / error)
    return max(gaps)


@pytest.mark.parametrize("sampler", ["metropolis", "nuts", "digraph"])
def test_default_draws_agree_within_monte_carlo_error(sampler):
    options = {"infectivity": "y", "chains": 2, "draws": 1000, "warmup": 300}
    plain = fs.fit(study(), **options, seed=1)
    table = rearranged(recoded((0, 1), (2000, 1e4)), 1)
    other = fs.fit(table, **options, seed=2, sampler=sampler)
    pairs = [("log_infectivity[y]", "log_infectivity[y]", 1e4), ("community", "community", 1)]
    assert distance(plain, other, pairs) < 4
    assert (
        other.diagnosed()["rhat"].max() < 1.03
    )  # though the rate at y = 0 rounds to 0 or infinity
    with pytest.warns(fs.FinalsizeWarning, match="The prior on rate is for y=0"):
        fault = fs.fit(table, **options, seed=2, priors={"rate": "exponential(1)"})
    assert (
        abs(
            np.log(
                fault.draws("log_infectivity[y]").std()
                * 1e4
                / plain.draws("log_infectivity[y]").std()
            )
        )
        > 1
    )


def test_a_cross_check_passes_over_results_that_round_to_nothing():
    table = recoded((0, 1), (1e7, 1e3))
    runs = [fs.fit(table, infectivity="y", seed=seed) for seed in (1, 2)]
    check = fs.crosscheck(*runs)
    assert check.verdict == "agree" and "The likelihood is the same in all" in repr(check)


def test_tables_of_counts_and_of_people_agree():
    people = study()[["household", "index", "infected", "damp", "season"]]
    people = people.assign(season=people["season"].mask(people["household"] % 7 == 3))
    grouped = people.groupby("household")
    counts = grouped[["damp", "season"]].first().assign(size=grouped.size())
    counts["index"] = grouped["index"].sum()
    counts["cases"] = grouped["infected"].sum()
    # Among people, the household's columns are filled in on one row only.
    people.loc[people["household"].duplicated(), ["damp", "season"]] = np.nan
    options = {"susceptibility": "damp + season", "household_columns": "damp,season"}
    by_people, by_counts = (fs.mle(table, **options) for table in (people, counts.reset_index()))
    assert by_people.headlines == by_counts.headlines
    np.testing.assert_allclose(by_people.summary(), by_counts.summary(), rtol=1e-4, atol=1e-6)
    heights = [posterior_heights(table, options) for table in (people, counts.reset_index())]
    assert np.ptp(np.subtract(*heights)) < 1e-9  # the constant counts the orders of the cases


def test_renaming_levels_so_that_the_reference_changes():
    renamed = study().assign(season=study()["season"].replace({"one": "z"}))
    before, after = (fs.mle(table, susceptibility="season") for table in (study(), renamed))
    ratios = [fit.summary().loc[fit.headlines[-1]].to_numpy()[:3] for fit in (before, after)]
    np.testing.assert_allclose(np.sort(ratios[0]), np.sort(1 / ratios[1]), rtol=1e-4)
    assert after.to_dict()["reference"] == {"season": "two"}


def test_a_curved_ridge_towards_no_transmission_is_not_a_second_peak():
    assert not fs.mle(study(at_home=0), susceptibility="season").notes


def test_columns_of_0_and_1_and_named_priors_stay_as_they_are():
    table = study().assign(vac=(study()["y"] > 0) * 1, age=study()["y"] * 10 + 40)
    assert not fs.Problem(table, susceptibility="type * vac").prior_basis.moved.any()
    named = {"log_susceptibility": "normal(0, 0.1)", "community": "beta(2, 8)"}
    problem = fs.Problem(table, susceptibility="age", priors=named)
    assert problem.prior_basis.moved.tolist() == [True, False, False]
    draws = problem.prior_draws(np.random.default_rng(1).random((4000, 3)))
    assert draws[:, 1].std() == pytest.approx(0.1, rel=0.05)
    assert problem.quantities.value("community", draws).mean() == pytest.approx(0.2, abs=0.008)


def test_a_distant_prior_is_named_only_if_it_decides_and_its_advice_works():
    table, short = recoded((0, 1), (50, 1)), {"draws": 20, "warmup": 20, "seed": 1}
    with pytest.warns(fs.FinalsizeWarning, match=r"decides log_infectivity\[y\].*center\(y\)"):
        fs.fit(table, infectivity="y", priors={"transmission": "beta(1, 1)"}, **short)
    with warnings.catch_warnings(action="error"):
        fs.fit(table, infectivity="center(y)", priors={"transmission": "beta(1, 1)"}, **short)
        fs.fit(table, infectivity="y", priors={"rate": "lognormal(0, 100)"}, **short)


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        ({"susceptibility": "type:y"}, True),
        ({"susceptibility": "y", "separate_by": "season"}, True),  # they share the community
        ({"susceptibility": "type:center(y)"}, False),
        *((options, False) for options in MODELS),
    ],
    ids=str,
)
def test_a_model_that_itself_depends_on_the_origin_says_so(options, warned):
    notes = cautions(fs.Problem(recoded((2000, 1), (50, 1)), **options))
    assert any(note.code == "origin_matters" for note in notes) == warned


def test_a_run_gives_a_simulation_a_consistent_truth():
    run = fs.fit(recoded((0, 1), (2000, 1)), infectivity="y", draws=300, chains=1, seed=1)
    name = run.headlines[0]
    for values in ({}, {"infectivity[y]": 3}):
        truth = (
            fs.simulate(run, values=values, seed=1).notes[1].split(f"{name} = ")[1].split(",")[0]
        )
        assert float(truth) == pytest.approx(run.summary().loc[name, "estimate"], rel=0.2)


@pytest.mark.parametrize("formula", ["y", "center(y)", "y * season"])
def test_a_value_given_to_a_simulation_leaves_the_runs_slopes_alone(formula, cli, tmp_path):
    options = {"infectivity": formula, "size_scaling": "power", "draws": 50, "warmup": 50}
    run = fs.fit(recoded((0, 1), (50, 1)), **options, seed=1, out=tmp_path / "run.h5")
    flags = ["--value", f"{run.headlines[1]}=0.3", "--out", tmp_path / "new.csv", "--json"]
    truth = cli("simulate", tmp_path / "run.h5", *flags).json["values"]
    assert truth[run.headlines[1]] == pytest.approx(0.3)
    for name in run.headlines:
        if not name.startswith(("transmission", "rate", "community")):
            assert truth[name] == pytest.approx(run.summary().loc[name, "estimate"], rel=0.1)


@pytest.mark.slow
def test_calibration_with_an_uncentred_covariate_and_a_household_unknown():
    table = recoded((0, 1), (2000, 1)).assign(damp=lambda t: np.sign(t["damp"]) + 5)
    priors = {"log_susceptibility": "normal(0, 0.5)"}
    options = {"susceptibility": "damp", "infectivity": "y", "priors": priors}
    assert fs.calibrate(table, **options, replicates=200, seed=1).passed


def test_reference_values(shared):
    folder = shared / "cases" / "estimates"
    run = fs.fit(folder / "fever.csv", infectivity="temp", seed=1)
    found = run.summary().loc["infectivity[temp]"].to_numpy()[:3]
    np.testing.assert_allclose(found, [1.69, 1.30, 2.18], atol=0.03)
    assert run.converged and fs.fit(folder / "uncentred.csv", infectivity="vl", seed=1).converged
