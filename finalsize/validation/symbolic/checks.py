"""The comparisons that `verify` makes for one household."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy.special import rel_entr

from derivations import ball, chains, graphs
from derivations.algebra import DIGITS, Escape, Polynomials, algebra_for
from derivations.distribution import choose_notation
from derivations.household import Household, commas, subgroups
from finalsize.likelihood.final_size import pmf
from finalsize.simulation import outbreaks
from finalsize.validation.symbolic.every_outcome import EveryOutcome, from_likelihood

GRAPHS_UP_TO = 5  # People, with the outside world counted as one.
ALONE_UP_TO = 3
PERIODS = ("fixed", "exponential", "gamma:50", "gamma:0.5")
SIMULATED_PERIODS = ("fixed", "gamma:0.5")

CHAINS_FIXED = "chains = Ball, fixed period"
CHAINS_ANY = "chains = Ball, any period"
GRAPHS = "graphs = Ball, fixed period"
SUM = "probabilities sum to 1"
RECURSION = "numeric distribution = formula"
LIKELIHOOD = "numeric likelihood = formula"
SIMULATION = "simulation = formula"

# No two rates are equal, so that no mix-up of types goes unseen. All numbers are fractions with a
# power of 2 below, so that the floats are exactly the points at which the formulas are evaluated.
_RATES = np.array([[9, 3, 14], [17, 7, 2], [5, 20, 11]]) / 32
STRENGTHS = {
    "weak": (_RATES / 2**20, 1 - np.array([3, 1, 5]) / 2**24),
    "moderate": (_RATES, np.array([13, 15, 11]) / 16),
    "strong": (_RATES * 16, np.array([1, 5, 3]) / 64),
}


class Gap(NamedTuple):
    """How far apart two answers are at the outcome where they differ most, and where that is."""

    check: str
    size: float
    case: str


Exact = Mapping[tuple[str, str], np.ndarray]  # a household's distribution, by period and point


def symbolic(households: Sequence[Household]) -> list[tuple[list[Gap], Exact]]:
    """The slow part, which compiles nothing: each one's `identities`, and its formulas' values."""
    settings = list(itertools.product(PERIODS, STRENGTHS))
    return [
        (list(identities(household)), {both: _exact(household, *both) for both in settings})
        for household in households
    ]


def identities(household: Household) -> Iterator[Gap]:
    """Compare the routes as polynomials. A gap is a number of terms that differ."""
    for fixed, check in ((True, CHAINS_FIXED), (False, CHAINS_ANY)):
        algebra = algebra_for(household, fixed=fixed)
        routes = {"ball": ball.final_sizes(household, algebra)}
        routes["chains"] = chains.final_sizes(household, algebra)
        yield _unequal_terms(check, household, routes["chains"], routes["ball"])
        if fixed and household.size + household.outside <= GRAPHS_UP_TO:
            routes["graphs"] = graphs.final_sizes(household, algebra)
            yield _unequal_terms(GRAPHS, household, routes["graphs"], routes["ball"])
        for route, polynomials in routes.items():
            case = f"{household}; route {route}, {'fixed' if fixed else 'any'} period"
            yield Gap(SUM, len(sum(polynomials.values(), -algebra.ring.one)), case)


def likelihoods(households: Sequence[Household]) -> dict[tuple[Household, str, str], np.ndarray]:
    """What the likelihood gives for each household, period and point."""
    studies: dict[tuple[int, bool], list[Household]] = {}
    for household in households:
        studies.setdefault((household.types, household.outside), []).append(household)
    found = {}
    for alike, period in itertools.product(studies.values(), PERIODS):
        study = EveryOutcome(alike, period)
        for point, (rates, escape) in STRENGTHS.items():
            for household, distribution in study.distributions(rates, -np.log(escape)).items():
                found[household, period, point] = distribution
    return found


def numeric(
    household: Household, formulas: Exact, in_study: Mapping[tuple[Household, str, str], np.ndarray]
) -> Iterator[Gap]:
    """Compare the compiled code with the formulas. A gap is a relative error."""
    for period, point in itertools.product(PERIODS, STRENGTHS):
        exact = formulas[period, point]
        arguments = _arguments(household, period, point)
        answers = [
            (RECURSION, pmf.final_size_pmf(*arguments).ravel()),
            (LIKELIHOOD, in_study[household, period, point]),
        ]
        # A plan with nothing to share is slow to build for all, so the smallest stand for them.
        if household.size <= ALONE_UP_TO and (period, point) == ("fixed", "moderate"):
            answers.append((LIKELIHOOD, from_likelihood(*arguments).ravel()))
        for check, found in answers:
            errors = np.abs(found / exact - 1)
            yield _widest(check, household, f"{period} period, {point}", errors, found, exact)


def simulated(
    household: Household, formulas: Exact, households: int, rng: np.random.Generator
) -> Iterator[Gap]:
    """Compare simulated shares with the formulas. A gap is z = √(2 n KL(share, probability)).

    For a common outcome z is the usual number of standard errors. Unlike that number it can be
    trusted for a rare one too: by Chernoff's bound, z is exceeded with chance below 2 exp(-z²/2).
    """
    shape = [count + 1 for count in household.susceptible]
    for period in SIMULATED_PERIODS:
        exact = formulas[period, "moderate"]
        arguments = _arguments(household, period, "moderate")
        sizes = outbreaks.simulate_final_sizes(*arguments, households=households, seed=rng)
        # A size that cannot happen lands in the nearest cell, and shows as an excess there.
        cells = np.ravel_multi_index(tuple(sizes.T), shape, mode="clip")
        share = np.bincount(cells, minlength=len(exact)) / households
        divergence = rel_entr(share, exact) + rel_entr(1 - share, 1 - exact)
        scores = np.sqrt(2 * households * np.abs(divergence))
        yield _widest(SIMULATION, household, f"{period} period, moderate", scores, share, exact)


def _unequal_terms(check: str, household: Household, ours: Polynomials, theirs: Polynomials) -> Gap:
    terms = {infected: len(ours[infected] - theirs[infected]) for infected in theirs}
    worst = max(terms, key=terms.__getitem__)
    return Gap(check, terms[worst], f"{household}; infected {commas(worst)}")


def _widest(
    check: str,
    household: Household,
    setting: str,
    gaps: np.ndarray,
    found: np.ndarray,
    exact: np.ndarray,
) -> Gap:
    gaps = np.where(np.isnan(gaps), math.inf, gaps)
    worst = int(gaps.argmax())
    infected = list(subgroups(household.susceptible))[worst]
    case = (
        f"{household}; {setting} transmission; infected {commas(infected)}: "
        f"{found[worst]:.12g} where the formula gives {exact[worst]:.12g}"
    )
    return Gap(check, float(gaps[worst]), case)


def _arguments(
    household: Household, period: str, point: str
) -> tuple[list[int], list[int], np.ndarray, str, Any]:
    rates, escape = STRENGTHS[point]
    types = household.types
    outside = escape[:types].copy() if household.outside else None
    people = list(household.index), list(household.susceptible)
    return *people, rates[:types, :types].copy(), period, outside


def _exact(household: Household, period: str, point: str) -> np.ndarray:
    algebra = algebra_for(household, fixed=period == "fixed")
    polynomials = ball.final_sizes(household, algebra)
    return np.array(algebra.evaluate(polynomials, lambda unknown: _value(unknown, period, point)))


@cache
def _value(unknown: Escape, period: str, point: str) -> Decimal:
    """A chance of escape, from the same expression that `derive` prints."""
    rates, escape = STRENGTHS[point]
    types = len(unknown.group)
    notation = choose_notation(types, period, True, None)
    values = {
        notation.parameter(target, unknown.source): sympy.Rational(
            escape[target] if unknown.source is None else rates[target, unknown.source]
        )
        for target in range(types)
    }
    return Decimal(str(notation.value(unknown).xreplace(values).evalf(DIGITS)))
