"""Each sampler on densities whose moments are known."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from samplers import metropolis, quadrature
from samplers.chains import Chains
from samplers.diagnostics import effective_size, r_hat
from samplers.function import SAMPLERS, sample
from samplers.nuts import Nuts
from samplers.reflecting import Reflecting, reflect
from samplers.start import Guess, laplace_guess
from samplers.target import DensityError, Target

# Five standard errors: a false alarm in under one of a million comparisons.
LIMIT = 5
NOTHING = np.zeros(1)


@numba.njit
def skewed(position, gradient, data):
    """x is the log of a gamma(3) variable, and y is normal about 10 x with a spread of 2."""
    x, gap = position[0], (position[1] - 10 * position[0]) / 2
    if len(gradient):
        gradient[0], gradient[1] = 3 - math.exp(x) + 5 * gap, -gap / 2
    return 3 * x - math.exp(x) - gap**2 / 2


def skewed_errors(draws, walkers=1):
    """How many standard errors each of several means lies from its true value."""
    x, gap = draws[..., 0], (draws[..., 1] - 10 * draws[..., 0]) / 2
    tail = np.exp(x) < stats.gamma(3).ppf(0.05)
    deviations = [np.exp(x) - 3, (np.exp(x) - 3) ** 2 - 3, tail - 0.05, gap, gap**2 - 1, x * gap]
    return [abs(d.mean()) / d.std() * effective_size(d, walkers, "mean") ** 0.5 for d in deviations]


def run(sampler, draws, warmup=1000):
    chains = Chains(sampler, 4, warmup, draws, seed=1)
    chains.run()
    return chains.positions[:, chains.kept], chains.statistics[:, chains.kept]


@pytest.fixture(scope="module")
def start():
    target = Target(skewed, NOTHING)
    return target, laplace_guess(target, np.zeros(2))


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_skewed_and_correlated_density(start, name):
    sampler = SAMPLERS[name](*start, thin=2)
    draws, _ = run(sampler, 16_000, 3200)
    assert max(skewed_errors(draws, sampler.walkers)) < LIMIT
    assert r_hat(draws[..., 0], sampler.walkers) < 1.01


def test_the_moments_expose_a_leap_without_its_hastings_ratio(start, monkeypatch):
    sampler = metropolis.Metropolis(Target(skewed.py_func, NOTHING), start[1])
    assert max(skewed_errors(run(sampler, 1500, 400)[0])) < LIMIT
    monkeypatch.setattr(metropolis.Leaps, "log_densities", lambda self, points: 0 * points[0])
    monkeypatch.setattr(metropolis, "log_density", lambda leaps, point: 0.0)
    assert max(skewed_errors(run(sampler, 1500, 400)[0])) > LIMIT


@numba.njit
def scaled_normal(position, gradient, spreads):
    total = 0.0
    for row in range(len(position)):
        total -= (position[row] / spreads[row]) ** 2 / 2
        if len(gradient):
            gradient[row] = -position[row] / spreads[row] ** 2
    return total


def test_nuts_learns_scales_that_differ_a_thousandfold():
    spreads = np.geomspace(0.03, 30, 30)
    sampler = Nuts(Target(scaled_normal, spreads), Guess(np.zeros(30), np.eye(30)))
    draws, statistics = run(sampler, 1000)
    squares = (draws / spreads) ** 2 - 1
    for each in [*squares.transpose(2, 0, 1), squares.mean(axis=2)]:
        assert abs(each.mean()) < LIMIT * each.std() / effective_size(each, 1, "mean") ** 0.5
    recorded = dict(zip(Nuts.statistics, statistics.T, strict=True))
    assert recorded["tree_depth"].mean() < 4.5
    assert not recorded["diverging"].any()
    # The mean kinetic energy is half the dimension.
    assert (recorded["energy"] + recorded["lp"]).mean() == pytest.approx(15, abs=0.4)


@numba.njit
def funnel(position, gradient, data):
    height, width = position[0], position[1] ** 2 * math.exp(-position[0])
    if len(gradient):
        gradient[0] = -height / 25 - 0.5 + width / 2
        gradient[1] = -position[1] * math.exp(-height)
    return -(height**2) / 50 - height / 2 - width / 2 if abs(height) < 300 else -math.inf


def test_nuts_reports_divergences_in_a_funnel():
    _, statistics = run(Nuts(Target(funnel, NOTHING), Guess(np.zeros(2), np.eye(2))), 2000)
    assert statistics[..., Nuts.statistics.index("diverging")].sum() > 10


def test_reflection_keeps_a_density_that_is_highest_at_its_bound():
    assert [reflect(x, 0, 1) for x in (-0.25, 1.25, 2.5)] == [0.25, 0.75, 0.5]
    target = Target(lambda p, *_: math.log1p(-p[0]), None)  # beta(1, 2)
    draws, _ = run(Reflecting(target, Guess(np.full(1, 0.5), np.eye(1) * 0.48), 1, [[0, 1]]), 4000)
    x = draws[..., 0]
    assert abs(x.mean() - 1 / 3) < LIMIT * x.std() / effective_size(x, 1, "mean") ** 0.5


def test_quadrature_has_no_random_error(start):
    grid = quadrature.integrate(*start)
    x, weights = grid.points()[:, 0], grid.weights.ravel()
    assert grid.log_integral == pytest.approx(math.log(2 * 2 * math.sqrt(2 * math.pi)), abs=1e-7)
    assert weights @ np.exp(x) == pytest.approx(3, abs=1e-6)
    levels = [0.025, 0.5, 0.975]
    quantiles = quadrature.weighted_quantiles(np.exp(x), weights, levels)
    assert quantiles == pytest.approx(stats.gamma(3).ppf(levels), rel=2e-4)
    assert max(skewed_errors(grid.draw(20_000, np.random.default_rng(1))[None])) < LIMIT


def test_quadrature_in_three_dimensions():
    spreads = np.array([0.1, 1.0, 7.0])
    grid = quadrature.integrate(Target(scaled_normal, spreads), Guess(np.zeros(3), np.eye(3) / 2))
    assert grid.log_integral == pytest.approx(np.log(spreads * math.sqrt(2 * math.pi)).sum())


def test_quadrature_refuses_a_density_without_an_integral():
    with pytest.raises(DensityError, match="no integral"):
        quadrature.integrate(Target(lambda *_: 0.0, None), Guess(np.zeros(1), np.eye(1)))


@pytest.mark.parametrize("name", SAMPLERS)
def test_an_ordinary_python_function(name):
    draws = sample(
        lambda x: -((x[0] - 5) ** 2) / 2, [0.0], gradient=lambda x: 5 - x, sampler=name, draws=640
    )[..., 0]
    size = effective_size(draws, 32 if name == "emcee" else 1, "mean")
    assert draws.shape == (4, 640)
    assert abs(draws.mean() - 5) < LIMIT / size**0.5


@pytest.mark.parametrize("name", SAMPLERS)
def test_nan_and_an_impossible_start_are_errors(name):
    options = {"gradient": np.negative, "sampler": name}
    with pytest.raises(DensityError, match="NaN"):
        sample(lambda x: -(x[0] ** 2) / 2 if x[0] < 1 else math.nan, [0.0], **options)
    with pytest.raises(DensityError, match="zero at the start"):
        sample(lambda x: -math.inf, [0.0], **options)


def test_walkers_are_not_counted_as_independent():
    rng, memory = np.random.default_rng(1), 0.9
    paths = rng.standard_normal((2, 3000, 32))
    for step in range(1, 3000):
        paths[:, step] = memory * paths[:, step - 1] + math.sqrt(1 - memory**2) * paths[:, step]
    draws = paths.reshape(2, -1)
    expected = draws.size * (1 - memory) / (1 + memory)
    assert effective_size(draws, 32) == pytest.approx(expected, rel=0.15)
    assert math.isnan(r_hat(draws[:1], 32))
    assert r_hat(draws + np.array([[0], [0.5]]), 32) > 1.01
