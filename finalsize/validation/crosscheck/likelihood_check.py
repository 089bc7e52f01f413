"""Recompute another program's pointwise log-likelihood at its own draws.

No Monte Carlo error enters, so this tells a wrong likelihood from another prior or poor mixing.
"""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from finalsize.errors import InputError
from finalsize.inference.many_draws import over_draws
from finalsize.inference.routes import SHORT_WAIT
from finalsize.likelihood.cost import exact_cost
from finalsize.likelihood.problem import Problem
from finalsize.model.patterns import log_arrangements
from finalsize.validation.crosscheck.draws import Draws
from finalsize.validation.crosscheck.likelihood_verdicts import (
    LikelihoodCheck,
    by_household,
    in_total,
    unchecked,
)
from finalsize.validation.crosscheck.rounding import rounding_error

FEWEST_CHECKED, MOST_CHECKED = 10, 200
MOST_RECOMPUTED = 2_000_000
# Room for single precision, relative to 1 + |log-likelihood|. Rounding in a file adds to it.
SINGLE_PRECISION = 1e-4


def not_given(problem: Problem, matched: set[str]) -> list[str]:
    """The parameters that the matched results do not determine."""
    parameters = problem.parameters
    weights = problem.quantities.directions(matched & problem.quantities.linear.keys())
    settled = np.isclose(np.diag(np.linalg.pinv(weights) @ weights), 1)
    return [name for name, done in zip(parameters, settled, strict=True) if not done]


def check_likelihood(
    problem: Problem, sample: Draws, match: Mapping[str, str], orders: list[list[str]]
) -> LikelihoodCheck:
    """Compare a sample's columns, or another run's likelihood, with the problem's own.

    Of the `orders` in which the columns may stand for the households, the best counts.
    """
    if not orders[0] and sample.run is None:
        return unchecked("it has no log-likelihood named log_lik, and --log-lik names no other")
    if not_given(problem, set(match.values())):
        return unchecked("that needs the draws of every parameter")
    total = next(iter(sample.columns.values())).size
    points = max(len(orders[0]), len(problem.likelihood.labels))
    affordable = min(MOST_RECOMPUTED // points, SHORT_WAIT / 2 / exact_cost(problem).evaluation)
    count = min(total, int(np.clip(affordable, FEWEST_CHECKED, MOST_CHECKED)))
    chosen = np.linspace(0, total - 1, count).round().astype(int)

    def at_chosen(column: str) -> np.ndarray:
        return sample.columns[column].ravel()[chosen]

    given = _basis(problem, {result: at_chosen(column) for column, result in match.items()})
    try:
        ours, tolerance = _recompute(problem, given)
        if sample.run is not None:
            readings = [_pointwise(sample.run.problem, sample.run.flat_coefficients()[chosen])]
        else:
            readings = [np.column_stack([*map(at_chosen, columns)]) for columns in orders]
    except InputError as error:
        return unchecked(f"it cannot be computed at these draws. {error}".rstrip("."))
    tolerance += SINGLE_PRECISION * (1 + np.abs(ours))
    features = np.column_stack([ours @ problem.likelihood.frequency, *given.values()])
    checks = [_compare(problem, theirs, ours, tolerance, features) for theirs in readings]
    return min(checks, key=lambda check: (len(check.households), check.verdict != "same"))


def _compare(
    problem: Problem,
    theirs: np.ndarray,
    ours: np.ndarray,
    tolerance: np.ndarray,
    features: np.ndarray,
) -> LikelihoodCheck:
    """Household by household if the two can be paired, and in total. Arrays are [draw, ...]."""
    frequency, labels = problem.likelihood.frequency, problem.likelihood.labels
    ways = log_arrangements(problem.prepared)
    ways = np.pad(ways, (0, len(labels) - len(ways)))
    if theirs.shape[1] == frequency.sum() != len(labels):  # a column for each copy of a row
        ours, tolerance, ways = (np.repeat(a, frequency, axis=-1) for a in (ours, tolerance, ways))
        frequency, labels = np.ones(len(ways), dtype=int), np.array(problem.labels)
    elif theirs.shape[1] == len(labels):  # which may have been multiplied by the frequency
        with np.errstate(invalid="ignore"):
            theirs = min(theirs, theirs / frequency, key=lambda t: np.nansum((t - ours).std(0)))
    elif len(ours) > 2 and (spread := _for_each_household(theirs, ours)) is not None:
        check = by_household(spread - ours, tolerance + rounding_error(spread), labels, ways)
        if check.verdict != "differs":
            return check._replace(
                message=f"{check.message} It has one value for households that are alike."
            )
    rounding, paired = rounding_error(theirs), theirs.shape == ours.shape
    blank = np.isnan(theirs).all(axis=0)
    if blank.all() or (blank.any() and not paired):
        return unchecked("its log-likelihoods are not all numbers")
    weights = frequency if paired else np.ones(theirs.shape[1])
    with np.errstate(invalid="ignore", over="ignore"):
        gap = theirs @ weights - ours @ frequency
        # Errors of rounding add in quadrature; their plain sum would hide a fault in a large study.
        room = 3 * np.sqrt(tolerance**2 @ frequency**2.0 + rounding**2 @ weights**2.0)
    total = in_total(gap, room, features)
    if paired:
        check = by_household(theirs - ours, tolerance + rounding, labels, ways)
        if check.verdict != "differs":  # though small gaps can add up over many households
            return total if total.verdict == "differs" and not check.unsettled else check
        if not (total.verdict.startswith("same") and _cancels((theirs - ours) * frequency)):
            return check
    advice = ""
    if total.verdict == "differs":
        advice = (
            f" It has {theirs.shape[1]:,} value(s) a draw and the run has {frequency.sum():,} "
            "households, so none can be named. For that, write one value for each household, and "
            "no prior in it."
        )
    elif theirs.shape[1] > 1:
        advice = " Its households are in another order, or are grouped in another way."
    return total._replace(message=total.message + advice)


def _for_each_household(theirs: np.ndarray, ours: np.ndarray) -> np.ndarray | None:
    """If they have a value for each distinct household, the nearest of those to each of ours."""
    if not (1 < theirs.shape[1] < ours.shape[1] and np.isfinite([theirs.sum(), ours.sum()]).all()):
        return None
    their_moves, our_moves = ((values[1:12] - values[0]).T for values in (theirs, ours))
    if len(np.unique(our_moves.round(9), axis=0)) != theirs.shape[1]:
        return None
    return theirs[:, KDTree(their_moves).query(our_moves)[1]]


def _cancels(gap: np.ndarray) -> bool:
    """Whether the households' differences, [draw, household], all but vanish in their sum."""
    with np.errstate(invalid="ignore"):
        return bool(gap.sum(axis=1).var() < gap.var(axis=0).sum() / 100)


def _basis(problem: Problem, given: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Just enough of `given` to fix the parameters. Rounding would make the rest contradict it."""
    linear, restated = problem.quantities.linear, problem.quantities.restated
    basis: dict[str, np.ndarray] = {}
    # A probability loses digits near 0 and 1, and so does a result far outside the data. So rates
    # and logarithms at typical values come first.
    for name in sorted(
        given.keys() & linear.keys(), key=lambda n: (n in restated, linear[n].link, n)
    ):
        if np.linalg.matrix_rank(problem.quantities.directions([*basis, name]), 1e-10) > len(basis):
            basis[name] = given[name]
    return basis


def _recompute(problem: Problem, values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Our log-likelihood, [draw, household], and how far the rounding of `values` can move it."""
    ours = _pointwise(problem, problem.quantities.coefficients(values))
    moved = np.zeros_like(ours)
    for name, draws in values.items():
        if (step := rounding_error(draws)).any():
            nearby = values | {name: np.where(draws == 0, step, draws - np.sign(draws) * step)}
            moved += np.abs(_pointwise(problem, problem.quantities.coefficients(nearby)) - ours)
    return ours, 2 * moved


def _pointwise(problem: Problem, coefficients: np.ndarray) -> np.ndarray:
    return over_draws(problem, problem.likelihood.pointwise, coefficients)
