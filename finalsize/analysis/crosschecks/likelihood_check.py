"""Recompute another program's pointwise log-likelihood at its own draws.

No Monte Carlo error enters, so this tells a wrong likelihood from another prior or poor mixing.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from finalsize.analysis.crosschecks.draws import Draws
from finalsize.errors import InputError
from finalsize.likelihood.patterns import log_arrangements
from finalsize.likelihood.problem import Problem

MOST_DRAWS = 200
MOST_VALUES = 2_000_000
# Room for single precision, relative to 1 + |log-likelihood|. Rounding in a file adds to it.
TOLERANCE = 1e-4
# A household differs if it does so at more than this share of the draws. Fewer are the other
# program's arithmetic: the triangular recursion cancels where transmission is weak.
RARE = 0.1


class LikelihoodCheck(NamedTuple):
    """`verdict` is "same", "same up to a constant", "differs" or "not checked"."""

    verdict: str
    message: str
    households: tuple[tuple[str, float, float], ...] = ()  # label, mean and largest difference


def not_given(problem: Problem, matched: set[str]) -> list[str]:
    """The parameters that the matched results do not determine."""
    parameters = problem.parameters
    weights = problem.quantities.directions(matched & problem.quantities.linear.keys())
    settled = np.isclose(np.diag(np.linalg.pinv(weights) @ weights), 1)
    return [name for name, done in zip(parameters, settled, strict=True) if not done]


def check_likelihood(
    problem: Problem, sample: Draws, match: Mapping[str, str], columns: list[str]
) -> LikelihoodCheck:
    """Compare `columns` of a sample, or another run's likelihood, with the problem's own."""
    if not columns and sample.run is None:
        return _unchecked("it has no log-likelihood named log_lik, and --log-lik names no other")
    if not_given(problem, set(match.values())):
        return _unchecked("that needs the draws of every parameter")
    total = next(iter(sample.columns.values())).size
    points = max(len(columns), len(problem.point_labels))
    count = min(total, int(np.clip(MOST_VALUES // points, 10, MOST_DRAWS)))
    chosen = np.linspace(0, total - 1, count).round().astype(int)
    given = {result: sample.columns[column].ravel()[chosen] for column, result in match.items()}
    try:
        ours, tolerance = _recompute(problem, _basis(problem, given))
        if sample.run is not None:
            theirs = sample.run.problem.pointwise(sample.run.flat_coefficients()[chosen])
        else:
            theirs = np.column_stack([sample.columns[name].ravel()[chosen] for name in columns])
    except InputError as error:
        return _unchecked(f"it cannot be computed at these draws. {error}".rstrip("."))
    if np.isnan(theirs).all(axis=0).any():
        return _unchecked("its log-likelihoods are not all numbers")
    tolerance += TOLERANCE * (1 + np.abs(ours))

    frequency, labels = problem.point_frequency, problem.point_labels
    ways = log_arrangements(problem.prepared)
    ways = np.pad(ways, (0, len(labels) - len(ways)))
    if theirs.shape[1] == frequency.sum() != len(labels):  # a column for each copy of a row
        ours, tolerance, ways = (np.repeat(a, frequency, axis=-1) for a in (ours, tolerance, ways))
        frequency, labels = np.ones(len(ways), dtype=int), np.array(problem.labels)
    elif theirs.shape[1] == len(labels):  # which may have been multiplied by the frequency
        with np.errstate(invalid="ignore"):
            theirs = min(theirs, theirs / frequency, key=lambda t: np.nansum((t - ours).std(0)))
    elif count > 2 and (spread := _for_each_household(theirs, ours)) is not None:
        check = _by_household(spread - ours, tolerance + _rounding(spread), labels, ways)
        if check.verdict != "differs":
            return check._replace(
                message=f"{check.message} It has one value for households that are alike."
            )
    rounding, paired = _rounding(theirs), theirs.shape == ours.shape
    weights = frequency if paired else np.ones(theirs.shape[1])
    with np.errstate(invalid="ignore", over="ignore"):
        gap = theirs @ weights - ours @ frequency
        # Errors of rounding add in quadrature; their plain sum would hide a fault in a large study.
        room = 3 * np.sqrt(tolerance**2 @ frequency**2.0 + rounding**2 @ weights**2.0)
    total_check = _in_total(gap, room, theirs.shape[1], int(frequency.sum()))
    if not paired:
        return total_check
    check = _by_household(theirs - ours, tolerance + rounding, labels, ways)
    reordered = check.verdict == "differs" and _cancels((theirs - ours) * frequency)
    return total_check if reordered and total_check.verdict.startswith("same") else check


def _for_each_household(theirs: np.ndarray, ours: np.ndarray) -> np.ndarray | None:
    """If they have a value for each distinct household, the nearest of those to each of ours."""
    if not (1 < theirs.shape[1] < ours.shape[1] and np.isfinite([theirs.sum(), ours.sum()]).all()):
        return None
    their_moves, our_moves = ((values[1:12] - values[0]).T for values in (theirs, ours))
    if len(np.unique(our_moves.round(9), axis=0)) != theirs.shape[1]:
        return None
    return theirs[:, KDTree(their_moves).query(our_moves)[1]]


def _in_total(gap: np.ndarray, room: np.ndarray, count: int, households: int) -> LikelihoodCheck:
    """The verdict for `gap`, the sum of their `count` values less our total, at each draw."""
    if len(gap) < 3:
        return _unchecked("a total needs 3 draws to tell a constant from a fault")
    finite = gap[np.isfinite(gap)]
    moved = gap - (np.median(finite) if finite.size else 0)
    if _exceeds(moved, room).mean() <= RARE:
        grouping = ", but its households are in another order or grouped in another way"
        return LikelihoodCheck(
            "same up to a constant",
            f"The total log-likelihood is the same up to a constant{grouping * (count > 1)}.",
        )
    size = f"by up to {np.nanmax(np.abs(moved), initial=0):.3g}"
    return LikelihoodCheck(
        "differs",
        f"The total log-likelihood differs by more than a constant: {size}, at {len(gap)} of its "
        f"draws. It has {count:,} value(s) a draw and the run has {households:,} households, so "
        "none can be named. For that, write one value for each household, and no prior in it.",
    )


def _cancels(gap: np.ndarray) -> bool:
    """Whether the households' differences, [draw, household], all but vanish in their sum."""
    with np.errstate(invalid="ignore"):
        return bool(gap.sum(axis=1).var() < gap.var(axis=0).sum() / 100)


def _by_household(
    gap: np.ndarray, tolerance: np.ndarray, labels: np.ndarray, ways: np.ndarray
) -> LikelihoodCheck:
    """The verdict for `gap`, their log-likelihood less ours: [draw, household]."""
    offset, typical = np.nanmedian(gap, axis=0), np.median(tolerance, axis=0)
    with np.errstate(invalid="ignore"):
        off = _exceeds(gap - offset, tolerance + typical)
    where = f"at {len(gap)} of its draws"
    if (wrong := np.flatnonzero(off.mean(axis=0) > RARE)).size:
        largest = np.nanmax(np.abs(gap), axis=0)
        wrong = wrong[np.argsort(-largest[wrong], kind="stable")]
        return LikelihoodCheck(
            "differs",
            f"The likelihood differs in {len(wrong):,} of {len(labels):,} households, {where}; "
            f"by up to {largest[wrong[0]]:.3g} in its logarithm. Largest first: "
            f"{', '.join(map(str, labels[wrong[:10]]))}{', ...' if len(wrong) > 10 else '.'}",
            tuple((str(labels[h]), float(gap[:, h].mean()), float(largest[h])) for h in wrong),
        )
    rare = ""
    if off.any():
        rare = (
            f" At {off.any(axis=1).sum()} draw(s) some households are off, as when a recursion "
            "loses digits."
        )
    shifted = np.abs(offset) > typical
    if not shifted.any():
        return LikelihoodCheck(
            "same", f"The likelihood is the same in all {len(labels):,} households, {where}.{rare}"
        )
    binomial = (np.abs(offset + ways) <= typical).all()
    return LikelihoodCheck(
        "same up to a constant",
        f"The likelihood is the same {where}, but for a constant in {shifted.sum():,} households"
        f"{': it leaves out the binomial coefficients' if binomial else ''}. That shifts "
        f"information criteria, and not the posterior.{rare}",
    )


def _exceeds(gap: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """True also where the gap is NaN."""
    return ~(np.abs(gap) <= tolerance)


def _unchecked(reason: str) -> LikelihoodCheck:
    return LikelihoodCheck("not checked", f"The likelihood was not checked: {reason}.")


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
    ours = problem.pointwise(problem.quantities.coefficients(values))
    moved = np.zeros_like(ours)
    for name, draws in values.items():
        if (step := _rounding(draws)).any():
            nearby = values | {name: np.where(draws == 0, step, draws - np.sign(draws) * step)}
            moved += np.abs(problem.pointwise(problem.quantities.coefficients(nearby)) - ours)
    return ours, 2 * moved


def _rounding(values: np.ndarray) -> np.ndarray:
    """Half a unit of the last digit of each value, if they were written with from 2 to 6."""
    size = np.minimum(np.abs(np.nan_to_num(values, posinf=0, neginf=0)), 1e290)
    leading = 10 ** np.floor(np.log10(np.where(size > 1e-300, size, 1e-300)))
    error = np.zeros(size.shape)
    for scale in (1.0, 10 * leading):  # a number of decimals, or of significant digits
        for digits in range(2, 7):
            units = np.minimum(size / scale, 1e15) * 10.0**digits
            if (np.abs(units - units.round()) <= 1e-7 * units).all():  # single precision too
                error = np.maximum(error, scale / 10.0**digits / 2)
                break
    return error
