"""ESS and R-hat against arviz-stats, which shares no code with them."""

import math

import numpy as np
import pytest
from arviz_stats.base import array_stats

from samplers import diagnostics
from samplers.diagnostics import Ranking, effective_size, r_hat


def walk(chains, length, memory=0.7, moving=0.4):
    """Autocorrelated chains that often stay put, as after a rejected proposal."""
    rng = np.random.default_rng([chains, length])
    draws = rng.normal(size=(chains, length))
    for step in range(1, length):
        moved = memory * draws[:, step - 1] + draws[:, step]
        draws[:, step] = np.where(rng.random(chains) < moving, moved, draws[:, step - 1])
    return draws


def ours(draws):
    return [*(effective_size(draws, 1, part) for part in ("bulk", "tail", "mean")), r_hat(draws)]


def theirs(draws):
    chains, length = draws.shape
    compared = draws[:, : length // 2 * 2].reshape(2, -1) if chains == 1 else draws
    with np.errstate(all="ignore"):
        return [
            float(array_stats.ess(draws, method="bulk")),
            float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
            float(array_stats.ess(draws, method="mean")),
            float(array_stats.rhat(compared)) if length >= 8 else math.nan,
        ]


@pytest.mark.parametrize("chains", [1, 2, 3])
def test_they_are_arviz_s_for_any_length(chains):
    for length in [*range(4, 16), 101, 250, 1003]:
        for draws in (walk(chains, length), walk(chains, length, -0.9, 1)):
            if np.ptp(draws):
                np.testing.assert_allclose(ours(draws), theirs(draws), rtol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        np.round,
        lambda x: np.exp(5 * x),
        lambda x: (x > 0) * 1.0,
        lambda x: np.minimum(x, 0),
        lambda x: x + np.arange(4)[:, None],
        lambda x: x * np.arange(1, 5)[:, None],
        lambda x: x + np.linspace(0, 30, x.shape[1]),
        lambda x: np.vstack([x[:3], np.zeros(x.shape[1])]),
    ],
    ids=["few values", "skewed", "events", "capped", "apart", "spreads", "drift", "one stuck"],
)
def test_they_are_arviz_s_for_awkward_chains(change):
    draws = change(walk(4, 301))
    np.testing.assert_allclose(ours(draws), theirs(draws), rtol=1e-9)


def test_the_comparison_notices_ties_that_do_not_share_a_rank(monkeypatch):
    draws, right = walk(4, 301), diagnostics.normal_scores

    def untied(places):
        return right(places.ravel().argsort().argsort().reshape(places.shape))

    monkeypatch.setattr(diagnostics, "normal_scores", untied)
    assert not np.allclose(ours(draws), theirs(draws), rtol=1e-9)


@pytest.mark.parametrize("draws", [np.ones((2, 50)), np.ones((2, 0)), walk(2, 3, moving=1)])
def test_too_little_gives_no_number(draws):
    assert np.isnan(ours(draws)).all()


def test_a_ranking_serves_only_draws_in_its_order():
    draws = walk(3, 77)
    ranking, levels = Ranking(draws), (0, 0.025, 0.3, 0.5, 0.975, 1)
    for scaled in (np.exp(draws), np.exp(-draws)):
        quantiles = ranking.quantiles(ranking.rescaled(scaled), levels)
        np.testing.assert_allclose(quantiles, np.quantile(scaled, levels), rtol=1e-14)
    untied = draws + 1e-12 * np.arange(77)
    for other in (draws**2, np.minimum(draws, 1), untied, draws[:2]):
        assert ranking.rescaled(other) is None
