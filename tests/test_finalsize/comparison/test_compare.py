"""Information criteria against ArviZ, against integrals, and against checked values."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import finalsize as fs
from finalsize.comparison import criteria
from finalsize.comparison.simulated_dic import simulated_log_likelihood

# Options of cokids-household; LOOIC and WBIC as computed outside the project.
TABLE_1 = {
    "none": ({"infectivity": "none", "pairs": "none"}, 143.7, 145.3),
    "susceptibility": (
        {"susceptibility": "type", "infectivity": "none", "pairs": "none"},
        145.2,
        153.2,
    ),
    "infectivity": ({"pairs": "none"}, 138.6, 145.0),
    "child": ({}, 135.2, 144.0),
    "adolescent": ({"pairs": "adolescent:adolescent"}, 140.4, 151.5),
    "adult": ({"pairs": "adult:adult"}, 139.4, 148.1),
    "proportionate": ({"susceptibility": "type", "pairs": "none"}, 142.2, 149.5),
    "full": ({"pairs": "all"}, 142.6, 171.4),
}


def fit(data="cokids", model="cokids-household", draws=500, **options):
    return fs.fit(data, model, seed=1, draws=draws, **options)


@pytest.fixture(scope="module")
def runs():
    return {"pairs": fit(), "plain": fit(**TABLE_1["none"][0])}


@pytest.fixture
def here():
    with fs.open_executor(workers=1) as executor:
        yield executor


def groups(run):
    return {"posterior": {"c": run.coefficients}, "log_likelihood": {"y": run.log_likelihood()}}


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_loo_and_differences_are_those_of_arviz(runs, arviz):
    data = {name: arviz.from_dict(groups(run)) for name, run in runs.items()}
    result = fs.compare(runs, wbic=False)
    table, theirs = result.summary(), arviz.compare(data)
    assert list(table.index) == list(theirs.index) == ["pairs", "plain"]
    scaled = theirs[["elpd", "se", "dse", "p"]].to_numpy(float) * [-2, 2, 2, 1]
    np.testing.assert_allclose(table[["looic", "se", "difference_se", "p_loo"]], scaled, atol=0.01)
    _, k = arviz.loo(data["pairs"])
    assert list(result.households().loc["pairs", "pareto_k"]) == pytest.approx(k, abs=0.03)


@pytest.mark.filterwarnings("ignore:For one or more samples")
def test_waic_is_its_definition_and_that_of_arviz(runs, arviz):
    each = np.concatenate(runs["pairs"].log_likelihood())
    elpd = np.log(np.exp(each).mean(axis=0)) - each.var(axis=0)
    table = fs.compare(runs, wbic=False).summary()
    assert table["waic"]["pairs"] == pytest.approx(-2 * elpd.sum(), abs=0.02)
    if arviz.waic:  # ArviZ 1 has none
        theirs = arviz.waic(arviz.from_dict(groups(runs["pairs"])))
        assert table["waic"]["pairs"] == pytest.approx(-2 * theirs.elpd_waic, abs=0.02)


def test_loo_dic_and_wbic_are_their_integrals():
    run = fit("common-cold", "reed-frost", draws=4000)
    escape = np.linspace(0.6, 0.9999, 2000)  # the prior is uniform
    each = run.problem.log_likelihood({"escape": escape}, pointwise=True)
    total = each.sum(axis=1)
    left_out = logsumexp(total) - logsumexp(total[:, None] - each, axis=0)

    def mean(values, power=1.0):
        return np.average(values, weights=np.exp(power * (total - total.max())))

    at_mean = run.problem.log_likelihood({"rate": np.exp(mean(np.log(-np.log(escape))))})
    row = fs.compare(run).summary().iloc[0]
    # The deviance has a standard deviation of 1.4, and there are over 10,000 effective draws.
    assert row["looic"] == pytest.approx(-2 * left_out.sum(), abs=0.1)
    assert row["dic"] == pytest.approx(-4 * mean(total) + 2 * at_mean, abs=0.1)
    wbic = -2 * mean(total, 1 / math.log(88))
    assert row["wbic"] == pytest.approx(wbic, abs=4 * row["wbic_mcse"])
    assert wbic - row["mean_deviance"] > 20 * row["wbic_mcse"]


def test_workers_change_no_bit(runs):
    class Remote(ThreadPoolExecutor):
        """Results come back as from another process, in another layout in memory."""

        def submit(self, call):
            return super().submit(lambda: pickle.loads(pickle.dumps(call())))

    with Remote(1) as executor:
        there = fs.compare(runs, wbic=False, executor=executor).summary()
    pd.testing.assert_frame_equal(there, fs.compare(runs, wbic=False).summary(), check_exact=True)


def test_a_model_that_merges_types_is_put_on_the_observed_table(here):
    merged, apart = fit(model="reed-frost"), fit(model="reed-frost", merge={})
    result = fs.compare({"merged": merged, "apart": apart}, executor=here, simulated_dic=True)
    table = result.summary()
    assert merged.log_likelihood().mean() > apart.log_likelihood().mean() + 0.1
    for column in ("looic", "waic", "dic", "wbic", "simulated_dic"):
        assert table[column]["merged"] == pytest.approx(table[column]["apart"], abs=1)
    assert table["difference_se"].max() < 0.1 and "It merges types" in repr(result)


def test_numbered_types_are_the_same_data_whether_or_not_a_model_names_them():
    table = pd.DataFrame({"a1": 1, "a2": 0, "n1": 1, "n2": 2, "j1": [0, 1, 1], "j2": [1, 0, 2]})
    both = [fit(table, "reed-frost"), fit(table, "reed-frost", types=["young", "old"])]
    assert fs.compare(both, wbic=False).summary()["difference"].max() < 1e-6


@pytest.mark.filterwarnings("ignore:All 15 households")
def test_other_observations_are_refused(runs):
    with pytest.raises(fs.InputError, match="different data"):
        fs.compare(runs["plain"], fit("common-cold", "reed-frost"))
    with pytest.raises(fs.InputError, match="one `primary`"):
        fs.compare(runs["pairs"], fit(primary="one"))
    table = pd.DataFrame({"size": 3, "infected": [1, 2, 3], "frequency": [9, 4, 2]})
    both = [fit(table, "longini-koopman", condition=rule) for rule in ("none", "any-infected")]
    with pytest.raises(fs.InputError, match="one `condition`"):
        fs.compare(both)


def test_a_tempered_run_serves_its_own_model_only(runs):
    tempered = fit(temperature=1 / math.log(59))
    table = fs.compare(runs | {"hot": tempered}, wbic=False).summary()
    assert table["wbic"]["pairs"] == pytest.approx(-2 * tempered.log_likelihood().sum(-1).mean())
    assert len(table) == 2 and math.isnan(table["wbic"]["plain"])
    for given in [(runs["plain"], tempered), (runs["pairs"], fit(temperature=0.5))]:
        with pytest.raises(fs.InputError, match="is no posterior"):
            fs.compare(*given)


def test_a_household_that_the_fit_leans_on_is_named():
    table = pd.DataFrame({"household": list("abcd"), "a": 1, "n": 6, "j": [0, 0, 0, 6]})
    assert "Pareto k is above 0.7 in 1 household(s) (d)" in repr(
        fs.compare(fit(table, "reed-frost", draws=2000), wbic=False)
    )


def test_a_billion_households_and_little_memory_change_nothing(runs, monkeypatch):
    table = pd.DataFrame({"a": 1, "n": [2, 2, 2, 0], "j": [0, 1, 2, 0], "frequency": 250_000_000})
    row = fs.compare(fit(table, "reed-frost"), wbic=False).summary().iloc[0]
    assert row["p_dic"] == pytest.approx(1, abs=0.2)
    assert row["p_loo"] == pytest.approx(row["p_waic"], abs=0.1)
    whole = fs.compare(runs, wbic=False).summary()
    monkeypatch.setattr(criteria, "MOST_HELD", 25_000)
    monkeypatch.setattr(criteria, "MOST_AT_ONCE", 9_000)
    pd.testing.assert_frame_equal(fs.compare(runs, wbic=False).summary(), whole)


def test_a_digraph_run_gets_the_criteria_of_its_exact_twin(here):
    both = [fit("tecumseh", "longini-koopman", 2000, sampler=s) for s in ("digraph", "quadrature")]
    table = fs.compare(both, executor=here).summary()
    assert table["difference"].max() < 0.4
    assert abs(table["wbic"].diff().iloc[1]) < 4 * math.hypot(*table["wbic_mcse"])


def test_past_the_exact_limits_only_the_simulated_dic_is_left():
    rng = np.random.default_rng(1)
    people = pd.DataFrame({"household": 1, "infected": [1] * 24 + [0], "x": rng.normal(size=25)})
    run = fit(people, None, 50, sampler="digraph", susceptibility="x", warmup=20, thin=1)
    with pytest.raises(fs.InputError, match="Use simulated_dic=True"):
        fs.compare(run)
    table = fs.compare(run, simulated_dic=True).summary()
    assert "looic" not in table and table["simulated_dic"].iloc[0] > 0


@pytest.mark.parametrize(
    "options",
    [{}, {"condition": "any-infected"}, {"sensitivity": 0.8, "period": "exponential"}],
)
def test_the_simulated_likelihood_is_near_the_exact_one(options):
    people = pd.DataFrame(
        {
            "household": [1, 1, 1, 2, 2, 3, 3, 3],
            "infected": [1, 0, np.nan, 1, 1, 1, 0, 0],
            "x": [0, 1, 2, np.nan, 1, 0, np.nan, 2],
        }
    )
    problem = fs.Problem(people, susceptibility="x", **options)
    values = {"rate": 0.5, "community_hazard": 0.2, "susceptibility[x]": 1.5}
    points = np.tile(problem.quantities.coefficients(values), (100, 1))
    found = simulated_log_likelihood(problem, points, np.random.default_rng(1))
    # The logarithm of an unbiased estimate is too low by about half its variance.
    expected = problem.log_likelihood(values) - found.var() / 2
    assert found.mean() == pytest.approx(expected, abs=4 * found.std() / 10)
    assert found.std() < 0.3


def test_the_command(cli, runs, tmp_path):
    files = [tmp_path / f"{name}.h5" for name in runs]
    for run, path in zip(runs.values(), files, strict=True):
        run.save(path)
    saving = ["--out", tmp_path / "a.csv", "--households", tmp_path / "b.csv"]
    result = cli("compare", *files, "--no-wbic", "--json", *saving).json
    assert result["best"] == str(files[0]) and len(pd.read_csv(tmp_path / "b.csv")) == 118
    assert cli("compare", *files, *saving).status == 2
    looic = result["models"][str(files[0])]["looic"]
    printed = cli("compare", files[0]).out
    assert f"{looic:.1f}" in printed and "wbic" in printed


@pytest.mark.slow
def test_the_eight_models_of_van_boven_et_al():
    runs = {name: fit(draws=None, **options) for name, (options, *_) in TABLE_1.items()}
    table = fs.compare(runs, simulated_dic=True).summary()
    print(table.round(2).to_string())
    # One household alone informs rate[child->adolescent], so its weights have no finite mean
    # and the full model's LOOIC scatters between seeds by 0.25. The check is of their average.
    assert table["high_k"]["full"] >= 1
    full = [fs.fit("cokids", "cokids-household", pairs="all", seed=seed) for seed in range(1, 6)]
    table.loc["full", "looic"] = fs.compare(full, wbic=False).summary()["looic"].mean()
    for name, (_, looic, wbic) in TABLE_1.items():
        assert table["looic"][name] == pytest.approx(looic, abs=0.6)
        assert table["wbic"][name] == pytest.approx(wbic, abs=3 if name == "full" else 1.5)
    assert ((table["simulated_dic"] - table["dic"]).abs() < 4 * table["simulated_dic_mcse"]).all()


@pytest.mark.slow
def test_a_cohort_counts_every_followed_household(shared, here, arviz):
    data, followup = (shared / "data" / f"cokids_{name}.csv" for name in ("outbreaks", "followup"))
    run = fit(data, "cokids-cohort", followup=followup, community="constant")
    elpd, _ = arviz.loo(arviz.from_dict(groups(run)))
    result = fs.compare(run, executor=here)
    assert result.summary()["looic"].iloc[0] == pytest.approx(-2 * elpd, abs=0.05)
    assert len(result.households()) == 307 and result.summary()["wbic"].notna().all()
    with pytest.raises(fs.InputError, match="not defined for a cohort"):
        fs.compare(run, simulated_dic=True)
