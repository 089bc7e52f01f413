import json
import math
from itertools import product

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import finalsize as fs
from finalsize.simulation.outbreaks import simulate_final_sizes
from finalsize.validation.symbolic.every_outcome import from_likelihood

PERIODS = ["fixed", "exponential", "gamma:0.3", "gamma:50"]


@pytest.fixture(scope="module")
def cases(shared):
    lines = (shared / "reference" / "final_size_cases.jsonl").read_text().splitlines()
    found = []
    for case in map(json.loads, lines):
        period = "fixed" if case["gamma_shape"] is None else f"gamma:{case['gamma_shape']}"
        arguments = (case["index"], case["susceptible"], case["rates"], period, case["escape"])
        found.append((arguments, np.array(case["pmf"], dtype=float)))
    return found


def worst_error(computed, exact):
    counted = exact > 1e-250
    return np.abs(computed.ravel()[counted] / exact[counted] - 1).max()


@pytest.mark.parametrize("route", [fs.final_size_pmf, from_likelihood])
def test_the_cases_computed_with_700_digits(cases, route):
    assert len(cases) == 48
    for arguments, exact in cases:
        computed = route(*arguments)
        assert computed.min() >= 0
        assert worst_error(computed, exact) < 1e-9, arguments


def triangular(index, people, rate, shape):
    """Ball's recursion for one type, with enough digits to survive its subtractions."""
    with mpmath.workdps(900):
        rate, sets = mpmath.mpf(rate), []
        for cases in range(people + 1):
            pressure = (people - cases) * rate
            escape = mpmath.exp(-pressure) if shape is None else (1 + pressure / shape) ** -shape
            earlier = (math.comb(cases, k) * sets[k] * escape ** (cases - k) for k in range(cases))
            sets.append(escape ** (index + cases) - mpmath.fsum(earlier))
        return np.array([float(math.comb(people, k) * p) for k, p in enumerate(sets)])


@pytest.mark.parametrize(("rate", "shape"), [(1e-5, None), (0.01, None), (0.008, 1), (1e-4, 50)])
def test_two_hundred_people(rate, shape):
    computed = fs.final_size_pmf([1], [200], rate, f"gamma:{shape}" if shape else "fixed")
    assert worst_error(computed, triangular(1, 200, rate, shape)) < 1e-9


@pytest.mark.parametrize("period", ["fixed", "gamma:2"])
@pytest.mark.parametrize("rate", [1e-13, 1e-100])
def test_weak_transmission(period, rate):
    problem = fs.Problem("cokids", "reed-frost", period=period)
    weak, weaker = problem.log_likelihood({"rate": [rate, rate / 10]})
    # Each of the 42 secondary cases needs one transmission.
    assert weaker - weak == pytest.approx(-42 * math.log(10), abs=1e-8)


@st.composite
def households(draw, types=None):
    types = types or draw(st.integers(1, 3))

    def some(values, count=types):
        return np.array(draw(st.lists(values, min_size=count, max_size=count)))

    rates = 10 ** some(st.floats(-7, 1), types * types).reshape(types, types)
    escape = some(st.sampled_from([1.0, 1 - 1e-9, 0.9, 0.2]))
    period = draw(st.sampled_from(PERIODS))
    return some(st.integers(0, 2)), some(st.integers(0, 3)), rates, period, escape


@given(households())
def test_sums_to_one(household):
    pmf = fs.final_size_pmf(*household)
    assert pmf.min() >= 0
    assert pmf.sum() == pytest.approx(1, abs=1e-12)


@given(households())
def test_the_likelihood_has_the_same_numbers(household):
    assert worst_error(from_likelihood(*household), fs.final_size_pmf(*household).ravel()) < 1e-9


@given(households(3), st.permutations(range(3)))
def test_relabelling_types_permutes_the_axes(household, order):
    index, people, rates, period, escape = household
    relabelled = (index[order], people[order], rates[np.ix_(order, order)], period, escape[order])
    expected = fs.final_size_pmf(*household).transpose(order)
    np.testing.assert_allclose(fs.final_size_pmf(*relabelled), expected, rtol=1e-10, atol=1e-250)


@given(households())
def test_identical_types_merge(household):
    index, people, rates, period, escape = household
    split = fs.final_size_pmf(index, people, rates[0, 0], period, escape[0])
    totals = np.bincount(np.indices(split.shape).sum(axis=0).ravel(), split.ravel())
    merged = fs.final_size_pmf([index.sum()], [people.sum()], rates[0, 0], period, escape[0])
    np.testing.assert_allclose(totals, merged, rtol=1e-10, atol=1e-250)


def fit_to_simulation(pmf, *household):
    """The smallest two-sided binomial tail among the outcomes, times their number."""
    sizes = simulate_final_sizes(*household, households=20_000, seed=1)
    counts = np.bincount(np.ravel_multi_index(sizes.T, pmf.shape), minlength=pmf.size)
    law = stats.binom(len(sizes), pmf.ravel())
    return 2 * pmf.size * np.minimum(law.cdf(counts), law.sf(counts - 1)).min()


@given(households())
def test_agrees_with_the_simulator(household):
    assert fit_to_simulation(fs.final_size_pmf(*household), *household) > 1e-5


def test_the_simulator_exposes_a_transposed_matrix_and_a_wrong_period():
    rates = np.array([[0.4, 0.1], [0.2, 0.3]])
    for wrong in [(rates.T, "fixed"), (rates, "gamma:2")]:
        pmf = fs.final_size_pmf([1, 0], [2, 2], *wrong)
        assert fit_to_simulation(pmf, [1, 0], [2, 2], rates, "fixed") < 1e-5


def test_outbreaks_cut_off_after_two_generations():
    pmf = fs.final_size_pmf([1], [3], -math.log(0.77), generations=2)
    assert pmf == pytest.approx([0.456533, 0.24255598, 0.21735536, 0.08355566], abs=5e-9)


def test_one_generation_is_binomial_for_each_type():
    pmf = fs.final_size_pmf([1, 1], [2, 3], [[0.4, 0.1], [0.2, 0.5]], generations=1)
    for first, second in product(range(3), range(4)):
        expected = stats.binom.pmf([first, second], [2, 3], -np.expm1([-0.5, -0.7])).prod()
        assert pmf[first, second] == pytest.approx(expected, rel=1e-12)


def test_certainties():
    assert fs.final_size_pmf([0], [3], 0.5).tolist() == [1, 0, 0, 0]
    for period in PERIODS:
        assert fs.final_size_pmf([1], [2], 0.0, period) == pytest.approx([1, 0, 0], abs=1e-15)
        assert fs.final_size_pmf([0], [2], 0.1, period, 0.0) == pytest.approx([0, 0, 1], abs=1e-14)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1], [-1], 0.1), "susceptible"),
        (([1], [1.5], 0.1), "susceptible"),
        (([1, 0], [2], 0.1), "index"),
        (([1], [2], -0.1), "rates"),
        (([1], [2], math.nan), "rates"),
        (([1, 0], [2, 2], [[0.1, 0.2]]), "rates"),
        (([1], [2], 0.1, "gama:2"), "Did you mean"),
        (([1], [2], 0.1, "gamma"), "shape"),
        (([1], [2], 0.1, "fixed", 1.2), "escape"),
        (([1], [2], 0.1, "exponential", 1, 2), "fixed period"),
        (([1] * 4, [200] * 4, 0.1), "limit"),
        (([1], [10**9], 0.1), "limit|at most"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.final_size_pmf(*arguments)
