"""Large households in the circuits: right to 1e-9 by every route, and the same in every form."""

import math

import mpmath
import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.inference.posterior import posterior
from finalsize.inference.prior_density import plan_priors
from finalsize.likelihood.final_size.compiled import density, double_double, precise
from finalsize.likelihood.protocol import density_of

RATES = [3.0, 0.3, 0.03, 3e-3, 3e-5, 1e-7, 1e-9]


def exact(people, infected, log_rate, shape):
    """Ball's triangular system for one index case, in as many digits as the caller has set."""
    sets = []
    for cases in range(infected + 1):
        pressure = (people - cases) * mpmath.exp(log_rate)
        escape = (1 + pressure / shape) ** -shape if shape else mpmath.exp(-pressure)
        earlier = (math.comb(cases, k) * sets[k] * escape ** (cases - k) for k in range(cases))
        sets.append(escape ** (1 + cases) - mpmath.fsum(earlier))
    return mpmath.log(math.comb(people, infected) * sets[-1])


def errors(people, infected, shape):
    """The largest error in the log-likelihood, in lanes or alone, and in its derivative."""
    table = pd.DataFrame({"index": [1], "susceptible": [people], "infected": [infected]})
    problem = fs.Problem(table, period=f"gamma:{shape}" if shape else "fixed")
    target, worst = density_of(problem.likelihood), np.zeros(2)
    assert target.lanes
    # At the last rate the probability is near 1e-230, which is left to the fallback.
    least = 10 ** (-240 / infected)
    points = np.log([*(rate for rate in RATES if rate > least), least])
    for point, in_lanes in zip(points, target.values(points[:, None]), strict=True):
        with mpmath.workdps(320):
            step = mpmath.mpf(10) ** -15
            height, above = (exact(people, infected, point + s, shape) for s in (0 * step, step))
            slope = float((above - height) / step)
        value, gradient = target.value_and_gradient([point])
        found = np.abs([value, in_lanes] - np.float64(height)).max(), abs(gradient[0] - slope)
        worst = np.maximum(worst, found)
    return worst


@pytest.mark.parametrize(
    ("people", "infected", "shape"),
    [(14, 12, None), (70, 40, None), (5, 4, 2), (14, 12, 2), (22, 19, 0.3), (12, 12, 5000)],
)
def test_large_households_at_any_rate(people, infected, shape):
    value, slope = errors(people, infected, shape)
    assert value < 1e-9 and slope < 1e-7


@pytest.mark.parametrize(
    ("module", "name", "wrong"),
    [
        (density, "TOLERANCE", math.inf),
        (precise, "GAIN", 0.0),
        (double_double, "product_error", lambda left, right: 0 * left),
    ],
)
def test_a_planted_fault_shows(module, name, wrong, monkeypatch, uncompiled):
    monkeypatch.setattr(module, name, wrong)
    with uncompiled():
        assert not errors(7, 6, 2)[0] < 1e-6


def test_twice_the_digits():
    x = 10 ** np.random.default_rng(1).uniform(-12, 2.3, 200)
    long = double_double.divide((x, 0 * x), (np.full(len(x), 3.0), 0 * x))
    escape, less_one = double_double.exp_and_expm1(double_double.scale(long, -1.0))
    checks = [(escape, lambda x: mpmath.exp(-x)), (less_one, lambda x: mpmath.expm1(-x))]
    with mpmath.workdps(60):
        for found, function in [*checks, (double_double.log1p(long), mpmath.log1p)]:
            for given, high, low in zip(map(mpmath.mpf, x), *found, strict=True):
                error = abs((mpmath.mpf(high) + low) / function(given / 3) - 1)
                assert error < precise.GAIN * 2.0**-52 * (1 + given)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("cokids", {"model": "cokids-household"}),
        ("cokids", {"period": "gamma", "priors": {"transmission": "beta(2, 3)"}}),
        ("tecumseh", {"model": "longini-koopman", "sensitivity": 0.9}),
        ("simulated-cohort", {"model": "cokids-cohort", "knots": 4}),
    ],
)
def test_a_point_has_the_same_bits_in_every_form(data, options, uncompiled, always_compiled):
    problem = fs.Problem(data, **options)
    target = posterior(density_of(problem.likelihood), plan_priors(problem.design))
    rng = np.random.default_rng(1)
    points = rng.normal(-2, 1, (45, len(problem.parameters)))
    points[::4, 0] -= rng.uniform(0, 16, 12)  # where a gamma period cancels
    points[-1, 0] = -200

    def forms():
        alone = [target.value_and_gradient(point) for point in points[::4]]
        values = target.values(points)
        assert values[::4].tolist() == [value for value, _ in alone]
        assert values.tolist() == target.values(points[::-1])[::-1].tolist()
        return np.concatenate([values, *(gradient for _, gradient in alone)])

    with uncompiled():
        plain = forms()
    assert np.isfinite(plain).mean() > 0.8
    np.testing.assert_array_equal(plain, forms())
