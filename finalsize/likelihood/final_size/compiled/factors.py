"""The distinct probabilities that a study needs, which route each takes, and what that costs.

    log P(a pattern) = constant + sum of power x log(factor) - sum of escaped x hazard

The power is 1 for what was seen, and -1 for what it is conditioned on.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from finalsize.likelihood.final_size.arguments import nested_pairs, nested_triples
from finalsize.likelihood.final_size.compiled.builder import Pressure, pressure_of
from finalsize.likelihood.final_size.compiled.fixed_circuit import FixedCircuit
from finalsize.likelihood.final_size.compiled.gamma_circuit import GammaCircuit
from finalsize.likelihood.final_size.observations import (
    FEWER_WAYS,
    World,
    finding_worlds,
    kinds_present,
    worlds,
)
from finalsize.likelihood.protocol import PastExactLimitError
from finalsize.model.hazard_table import HazardTable
from finalsize.model.options import Model
from finalsize.model.patterns import Version
from finalsize.model.specification import Specification

MOST_WORLDS_IN_STUDY = 400_000
# A circuit has about two terms for each nested pair of outcomes, and takes time and memory to
# write. So worlds with more than a few pairs go into it only while they are few, smallest first.
FREE_PAIRS = 3**7
MOST_FURTHER_PAIRS = 400_000
FALLBACK_SECONDS = 40e-9  # for a nested pair outside the circuit, with a fixed period


class Factor(NamedTuple):
    """A probability: a sum over worlds, or over chances of being hit by a pressure."""

    worlds: list[World]
    hits: list[tuple[float, Pressure]]


class Row(NamedTuple):
    """The terms of one pattern's log probability."""

    constant: float
    powers: list[tuple[int, int]]  # (factor, power)
    escaped: Pressure


class Factors(NamedTuple):
    """The factors of a study, of which the first `in_circuit` suit the circuit."""

    factors: list[Factor]
    in_circuit: int
    rows: list[Row]  # by pattern
    fixed_period: bool
    fallback_seconds: float  # roughly what the other factors take, compiled, at each evaluation


def find_factors(specification: Specification) -> Factors:
    """Write each pattern in factors, of which equal ones are kept once."""
    design, patterns = specification.design, specification.patterns
    model, table, fixed_period = design.model, specification.hazard_table, design.shape == np.inf
    known: dict[Hashable, tuple[int, Factor]] = {}
    rows, ways = [], 0
    for pattern, versions in enumerate(patterns.versions):
        try:
            found = list(worlds(versions, model))
            founders = any(group.index_cases for group in versions[0].groups)
            conditioned = model.condition != "none" and not founders
            finding = _finding(versions, model, table) if conditioned else None
        except PastExactLimitError as error:
            data = specification.prepared
            label = data.labels[(patterns.of_household == pattern).argmax()]
            cause = f"{data.source}: household {label} {error.cause}"
            raise PastExactLimitError(cause, error.advice) from None
        if (ways := ways + len(found) - 1) > MOST_WORLDS_IN_STUDY:
            raise PastExactLimitError(
                f"{specification.prepared.source} has more than {MOST_WORLDS_IN_STUDY:,} ways to "
                "fill in its households' missing covariates, past the exact likelihood's limit.",
                FEWER_WAYS,
            )
        key: Hashable = pattern
        row = Row(0.0, [], ())
        if fixed_period and len(found) == 1 and _is_certain(found[0]):
            row = Row(math.log(found[0].weights[-1]), [], _escapes(found[0], table))
            found = [_cases_alone(found[0])]
            key = found[0][:3]
        if any(any(world.possible) for world in found) or key == pattern:
            row.powers.append((known.setdefault(key, (len(known), Factor(found, [])))[0], 1))
        if finding:
            key = tuple(finding.hits) or ("finding", pattern)
            row.powers.append((known.setdefault(key, (len(known), finding))[0], -1))
        rows.append(row)

    factors = [factor for _, factor in known.values()]
    suits = _suit_circuit(factors, (FixedCircuit if fixed_period else GammaCircuit).most_cases)
    order = np.argsort(~suits, kind="stable")
    place = np.argsort(order).tolist()
    rows = [row._replace(powers=[(place[f], power) for f, power in row.powers]) for row in rows]
    factors, count = [factors[number] for number in order], int(suits.sum())
    large = [world.possible for factor in factors[count:] for world in factor.worlds]
    seconds = sum(_fallback_seconds(possible, fixed_period) for possible in large)
    return Factors(factors, count, rows, fixed_period, seconds)


def _fallback_seconds(possible: tuple[int, ...], fixed_period: bool) -> float:
    if fixed_period:
        return FALLBACK_SECONDS * nested_pairs(possible)
    return 2e-9 * nested_triples(possible) + 10e-9 * len(possible) * nested_pairs(possible)


def _finding(versions: list[Version], model: Model, table: HazardTable) -> Factor:
    """The chance of finding a case. If all are tested without error, it needs no recursion."""
    untested = any(group.unknown for group in versions[0].groups)
    if untested or min(model.sensitivity, model.specificity) < 1:
        return Factor(list(finding_worlds(versions, model)), [])
    hits = [
        (chance, pressure_of((table.community[kind], count) for kind, count in people.items()))
        for people, chance in kinds_present(versions)
    ]
    return Factor([], hits)


def _is_certain(world: World) -> bool:
    """Whether all who may have been infected were."""
    return bool(world.weights[-1] > 0 and not world.weights[:-1].any())


def _escapes(world: World, table: HazardTable) -> Pressure:
    """The hazards that were escaped, if all who may have been infected were."""
    kinds, index, infected, escaped, _ = world
    hazards = [(table.community[kind], count) for kind, count in zip(kinds, escaped, strict=True)]
    for case, first, later in zip(kinds, index, infected, strict=True):
        hazards += [
            (table.rate.get((kind, case), 0), count * (first + later))
            for kind, count in zip(kinds, escaped, strict=True)
        ]
    return pressure_of(hazards)


def _cases_alone(world: World) -> World:
    """A household of only the cases, of whom all are infected."""
    kept = [k for k in range(len(world.kinds)) if world.index_cases[k] + world.possible[k]]
    kinds, index, infected = (tuple(counts[k] for k in kept) for counts in world[:3])
    return World(kinds, index, infected, (0,) * len(kept), np.sign(world.weights))


def _suit_circuit(factors: list[Factor], most_cases: int) -> np.ndarray:
    further = np.zeros(len(factors))
    for number, factor in enumerate(factors):
        for world in factor.worlds:
            pairs = nested_pairs(world.possible) if sum(world.possible) <= most_cases else np.inf
            further[number] += pairs if pairs > FREE_PAIRS else 0
    order = np.argsort(further, kind="stable")
    return np.asarray(further[order].cumsum()[np.argsort(order)] <= MOST_FURTHER_PAIRS)
