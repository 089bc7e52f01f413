"""What was seen in a household, as a weighted sum over what may have happened.

Missing covariates make a sum over *worlds*, in each of which everyone's kind is known. Within a
world, unknown outcomes and imperfect tests make a sum over outcomes.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from finalsize.likelihood.final_size.arguments import nested_pairs
from finalsize.likelihood.protocol import PastExactLimitError
from finalsize.model.options import Model
from finalsize.model.patterns import Group, Version

MOST_FIT_PAIRS = 3**13
MOST_WORLDS = 50_000
FEWER_WAYS = (
    "Leave a column with many gaps out of the model, or sum a numeric one over fewer values, as "
    "with --missing-points 3."
)

ByState = tuple[int, int, int, int]  # index cases, infected, escaped, unknown


class World(NamedTuple):
    """A household of known kinds. All tuples have an entry per kind."""

    kinds: tuple[int, ...]
    index_cases: tuple[int, ...]
    possible: tuple[int, ...]
    escaped: tuple[int, ...]
    # By outcome: the sum, over the sets of people with those counts, of the chance of the
    # observation had exactly that set been infected; times the chance of this world.
    weights: np.ndarray


def outcomes_within(counts: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Each way for up to `counts` of each kind to be infected, in the order of the weights."""
    return list(product(*(range(count + 1) for count in counts)))


def worlds(versions: list[Version], model: Model) -> Iterator[World]:
    """The terms of the probability of a household's observed outcome."""
    for tallies, chance in _assign_kinds(versions):
        index, infected, escaped, unknown = zip(*tallies.values(), strict=True)
        # A negative test proves escape only if the test misses nobody.
        doubted = escaped if model.sensitivity < 1 else (0,) * len(tallies)
        possible = tuple(map(sum, zip(infected, doubted, unknown, strict=True)))
        _check_size(possible)
        ways = [
            _ways(*counts, model.sensitivity, model.specificity)
            for counts in zip(infected, doubted, unknown, strict=True)
        ]
        proven = tuple(count - doubt for count, doubt in zip(escaped, doubted, strict=True))
        weights = chance * model.specificity ** sum(proven) * _outer(ways)
        yield World(tuple(tallies), index, possible, proven, weights)


def finding_worlds(versions: list[Version], model: Model) -> Iterator[World]:
    """The terms of the probability that at least one of those tested is positive."""
    for tallies, chance in _assign_kinds(versions):
        people = [
            infected + escaped + unknown for _, infected, escaped, unknown in tallies.values()
        ]
        _check_size(people)
        anything, all_negative = [], []
        for count, (*_, unknown) in zip(people, tallies.values(), strict=True):
            anything.append(_ways(0, 0, count, 1.0, 1.0))
            all_negative.append(
                _ways(0, count - unknown, unknown, model.sensitivity, model.specificity)
            )
        weights = chance * np.maximum(_outer(anything) - _outer(all_negative), 0)
        nobody = (0,) * len(people)
        yield World(tuple(tallies), nobody, tuple(people), nobody, weights)


def kinds_present(versions: list[Version]) -> Iterator[tuple[dict[int, int], float]]:
    """For each world, the number of people of each kind, and its chance."""
    for tallies, chance in _assign_kinds(versions):
        yield {kind: sum(tally) for kind, tally in tallies.items()}, chance


@lru_cache(maxsize=4096)
def _ways(
    positive: int, negative: int, unknown: int, sensitivity: float, specificity: float
) -> np.ndarray:
    """The weights for one kind: the coefficients of a product of a polynomial per person.

    A person's polynomial is P(their result | escaped) + x P(their result | infected).
    """
    people = [(1 - specificity, sensitivity)] * positive
    people += [(specificity, 1 - sensitivity)] * negative + [(1.0, 1.0)] * unknown
    return reduce(np.convolve, people, np.ones(1))


def _outer(factors: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda left, right: np.multiply.outer(left, right).ravel(), factors)


def _check_size(possible: tuple[int, ...] | list[int]) -> None:
    if nested_pairs(possible) > MOST_FIT_PAIRS:
        distinct = sum(count > 0 for count in possible)
        raise PastExactLimitError(
            f"has {sum(possible)} people of {distinct} kinds who may have been infected, past "
            "the exact likelihood's limit of 13 distinct people.",
            "Use fewer covariates, or put numbers in classes, as in cut(age, 18, 65).",
        )


def _assign_kinds(versions: list[Version]) -> Iterator[tuple[dict[int, ByState], float]]:
    """Each way to give kinds to people whose covariates are missing, and its chance."""
    ways = sum(
        math.prod(math.comb(len(group.kinds) + n - 1, n) for group in groups for n in group[1:])
        for _, groups in versions
    )
    if ways > MOST_WORLDS:
        raise PastExactLimitError(
            f"has {ways:,} ways to fill in its missing covariates, past the exact likelihood's "
            f"limit of {MOST_WORLDS:,}.",
            FEWER_WAYS,
        )
    for share, groups in versions:
        yield from _assign_within(groups, share)


def _assign_within(groups: list[Group], share: float) -> Iterator[tuple[dict[int, ByState], float]]:
    uncertain = [group for group in groups if len(group.kinds) > 1]
    drawn: dict[tuple[tuple[int, int], ...], float] = {(): share}
    for group in uncertain:
        for state in (state for state, count in enumerate(group[1:]) for _ in range(count)):
            grown: dict[tuple[tuple[int, int], ...], float] = defaultdict(float)
            for people, chance in drawn.items():
                for kind, weight in group.kinds:
                    grown[tuple(sorted((*people, (kind, state))))] += chance * weight
            drawn = grown
    for people, chance in drawn.items():
        tallies = {g.kinds[0][0]: list(g[1:]) for g in groups if len(g.kinds) == 1}
        for kind, state in people:
            tallies.setdefault(kind, [0, 0, 0, 0])[state] += 1
        yield {kind: (a, b, c, d) for kind, (a, b, c, d) in sorted(tallies.items())}, chance
