"""The digraph sampler with imperfect tests, against quadrature of the exact posterior."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.inference import augmentation
from samplers.diagnostics import effective_size

pytestmark = pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
TEST = {"sensitivity": 0.8, "specificity": 0.9}


def people():
    """With unknown outcomes and covariates, and households in which everyone tested negative."""
    rng = np.random.default_rng(1)
    household = np.repeat(np.arange(24), [2, 3, 4] * 8)
    index = (np.diff(household, prepend=-1) > 0) & (household % 4 > 0)
    infected = rng.choice(["yes", "no", "unknown"], len(household), p=[0.35, 0.55, 0.1])
    columns = {"index": index * 1, "infected": np.where(index, "yes", infected)}
    vaccinated = rng.choice(["yes", "no", None], len(household), p=[0.4, 0.45, 0.15])
    return pd.DataFrame({"household": household, **columns, "vaccinated": vaccinated})


STUDIES = {
    "people": (people(), {"susceptibility": "vaccinated", "community": "none", **TEST}),
    "counts": ("cokids", {"model": "reed-frost", **TEST}),
    "outside": (people(), {"susceptibility": "vaccinated", "community": "constant", **TEST}),
    "sensitivity": ("tecumseh", {"model": "longini-koopman", "sensitivity": 0.8}),
    "specificity": ("cokids", {"model": "reed-frost", "specificity": 0.9}),
}


@cache
def exact(name):
    data, options = STUDIES[name]
    return fs.fit(data, **options, sampler="quadrature", seed=1).summary()


def largest_error(name, moves):
    """Of the parameters' means and variances, in Monte Carlo standard errors."""
    data, options = STUDIES[name]
    thin = 8 if moves == "paper" else 2
    length = {"chains": 2, "draws": 1500, "warmup": 200, "thin": thin}
    run = fs.fit(data, **options, **length, sampler="digraph", moves=moves, seed=1)
    errors = []
    for parameter in run.problem.parameters:
        mean, sd = exact(name).loc[parameter, ["mean", "sd"]]
        off = run.draws(parameter) - mean
        for draws in (off, off**2 - sd**2):
            errors.append(draws.mean() / draws.std() * effective_size(draws, 1, "mean") ** 0.5)
    return np.abs(errors).max()


@pytest.mark.parametrize("moves", ["blocks", "sweep", "paper"])
@pytest.mark.parametrize(
    "name",
    ["people", "counts", *(pytest.param(n, marks=pytest.mark.slow) for n in list(STUDIES)[2:])],
)
def test_the_posterior_is_the_exact_one(name, moves):
    assert largest_error(name, moves) < 4


def test_that_check_sees_sensitivity_mistaken_for_specificity(monkeypatch):
    swapped = [0.0, np.log(0.9 / 0.2), 0.0, np.log(0.1 / 0.8)]
    monkeypatch.setattr(augmentation, "_evidence", lambda model: swapped)
    assert largest_error("counts", "blocks") > 4


@pytest.mark.parametrize("moves", ["blocks", "sweep", "paper"])
def test_sources_weigh_a_result_by_bayes_rule(moves):
    """Each contact has an edge from outside with chance 0.2, and from the index case with 0.4."""
    pairs = pd.DataFrame({"household": [1, 1, 2, 2], "index": [1, 0] * 2, "infected": [1, 1, 1, 0]})
    priors = {"transmission": "beta(4e5, 6e5)", "community": "beta(2e5, 8e5)"}
    options = {"community": "constant", "priors": priors, "sampler": "digraph", "moves": moves}
    run = fs.fit(pairs, **options, **TEST, thin=20, seed=1)
    infected = np.array(
        [0.52 * 0.8 / (0.52 * 0.8 + 0.48 * 0.1), 0.52 * 0.2 / (0.52 * 0.2 + 0.48 * 0.9)]
    )
    share, error = (0.4 * 0.8 + 0.4 * 0.2 / 2) / 0.52, 4 * 0.5 / 8000**0.5
    assert run.sources()["infected"].to_numpy() == pytest.approx(infected, abs=error)
    assert run.sources()["at_home"].to_numpy() == pytest.approx(infected * share, abs=error)
    assert run.summary().loc["household_share", "mean"] == pytest.approx(share, abs=error)
    assert run.converged  # though some draws have no case, and so no share
