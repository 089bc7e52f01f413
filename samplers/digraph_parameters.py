"""The digraph sampler's updates of the parameters, given the graphs.

The likelihood then needs only the number of edges present and absent for each distinct hazard h:

    log L = sum over h of  present log(1 - exp(-h)) - absent h,

so an update visits the hazards that it affects and no edges.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from samplers.compiled import compilable
from samplers.digraph_moves import Hazards, edge_odds
from samplers.target import Density, assign, checked


class Effects(NamedTuple):
    """How parameters make hazards: log hazard = weights @ (coefficients, 1)."""

    weights: np.ndarray  # [hazard, coefficient + 1]
    directions: np.ndarray  # [update, parameter]: along which the position moves
    affected_start: np.ndarray  # by update, into `affected`
    affected: np.ndarray  # hazard numbers, with those that change alike together
    settled_counts: np.ndarray  # [hazard, absent or present] in households left out of the study


class DigraphScratch(NamedTuple):
    """What follows from a state, and room for proposals."""

    coefficients: np.ndarray
    proposed_position: np.ndarray
    proposed_coefficients: np.ndarray
    shift: np.ndarray  # of the coefficients, in the proposal
    hazards: Hazards
    proposed: Hazards
    counts: np.ndarray
    fixed_counts: np.ndarray  # the part of `counts` from households that have only one graph
    infected: np.ndarray  # by household
    kind: np.ndarray  # of one household's people


@compilable
def _hazard(effects: Effects, coefficients: np.ndarray, number: int) -> float:
    log_hazard = effects.weights[number, -1]
    for column in range(len(coefficients)):
        log_hazard += effects.weights[number, column] * coefficients[column]
    return np.exp(log_hazard)  # math.exp raises on overflow, uncompiled


@compilable
def set_hazards(effects: Effects, scratch: DigraphScratch) -> None:
    """Fill the values of `hazards` from the coefficients."""
    for number in range(len(effects.weights)):
        scratch.hazards.value[number] = _hazard(effects, scratch.coefficients, number)


@compilable
def set_odds(scratch: DigraphScratch, everywhere: bool) -> None:
    """Fill the odds of `hazards`: everywhere, or only where an edge is counted as present."""
    for number in range(len(scratch.counts)):
        if everywhere or scratch.counts[number, 1] > 0:
            scratch.hazards.odds[number] = edge_odds(scratch.hazards.value[number])


@compilable
def _log_ratio(effects: Effects, scratch: DigraphScratch, affected: np.ndarray) -> float:
    """The change in log-likelihood. It fills as much of `proposed` as it needs."""
    old, new, total = scratch.hazards, scratch.proposed, 0.0
    log_factor, factor = 0.0, 1.0
    for number in affected:
        absent, present = scratch.counts[number, 0], scratch.counts[number, 1]
        if absent + present == 0:
            continue
        change = 0.0
        for column in range(len(scratch.shift)):
            change += effects.weights[number, column] * scratch.shift[column]
        if change != log_factor:  # most hazards change as the one before them does
            log_factor, factor = change, np.exp(change)
        new.value[number] = old.value[number] * factor
        if not 1e-100 < old.value[number] < 1e100:  # it may have been rounded to 0 or infinity
            new.value[number] = _hazard(effects, scratch.proposed_coefficients, number)
        if absent > 0:
            total -= absent * (new.value[number] - old.value[number])
        if present > 0:
            new.odds[number] = edge_odds(new.value[number])
            total += present * np.log((1 + 1 / old.odds[number]) / (1 + 1 / new.odds[number]))
    return total


@compilable
def update_parameter(
    prior: Density,
    data: Any,
    effects: Effects,
    position: np.ndarray,
    scratch: DigraphScratch,
    row: int,
    step_size: float,
    log_prior: float,
    rng: np.random.Generator,
) -> tuple[bool, float]:
    """A random-walk step. Returns whether it moved, and the log prior.

    It keeps up only the hazards that `counts` calls for: `set_hazards` must follow the last step.
    """
    step = step_size * rng.standard_normal()
    for column in range(len(position)):
        moved = position[column] + step * effects.directions[row, column]
        scratch.proposed_position[column] = moved
    proposed = checked(prior(scratch.proposed_position, scratch.proposed_coefficients, data))
    for column in range(len(position)):
        scratch.shift[column] = scratch.proposed_coefficients[column] - scratch.coefficients[column]
    affected = effects.affected[effects.affected_start[row] : effects.affected_start[row + 1]]
    if proposed > -math.inf and rng.standard_exponential() > (
        log_prior - proposed - _log_ratio(effects, scratch, affected)
    ):
        assign(position, scratch.proposed_position)
        assign(scratch.coefficients, scratch.proposed_coefficients)
        for number in affected:
            scratch.hazards.value[number] = scratch.proposed.value[number]
            scratch.hazards.odds[number] = scratch.proposed.odds[number]
        return True, proposed
    return False, log_prior
