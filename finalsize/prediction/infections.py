"""Who is infected in a batch: exactly where that is affordable, and else by simulation."""

import math
from typing import NamedTuple

import numpy as np

from finalsize.likelihood.final_size.pmf import outcome_probabilities
from finalsize.likelihood.final_size.recursions.outcomes import Setting
from finalsize.prediction.batches import Batch, GroupHazards
from finalsize.prediction.compositions import TESTED
from finalsize.prediction.small_households import small_outcome_probabilities
from finalsize.simulation.outbreaks import spread
from samplers.kernels import kernel

# Where outbreaks are rarer than this, results that are relative to their chance would show the
# rounding in `small_outcome_probabilities`.
RARE_OUTBREAK = 1e-5


class Infections(NamedTuple):
    """Arrays of [composition, draw, ...]. Index cases are not counted."""

    cases: np.ndarray  # the mean number, by group
    sizes: np.ndarray  # the chance of each number of cases among those tested
    doubtful: np.ndarray  # from simulation only: the mean number of uncertain source, by group


def solve(batch: Batch, hazards: GroupHazards, seed: int) -> Infections:
    """By the batch's own route. `seed` matters only if that is simulation."""
    if not batch.exact:
        return simulate(batch, hazards, seed)
    found, (cases, sizes, _) = _blank(batch, hazards)
    rates, outside, shapes = flat = hazards.flat()
    # Groups that are alike in every composition are solved as one kind, and share its cases.
    differs = np.diff(np.vstack([batch.kind, batch.vaccine, batch.role]), prepend=-1).any(axis=0)
    first, kind = np.flatnonzero(differs), differs.cumsum() - 1
    people, possible = np.add.reduceat([batch.people, batch.at_risk], first, axis=1)
    by_kind = np.indices(possible + 1).reshape(len(first), -1).T
    by_group = by_kind[:, kind] * batch.people / people[kind]
    seen = by_kind @ (batch.role[first] == TESTED)

    remaining = np.arange(len(shapes))
    if batch.small:
        of_size = np.eye(batch.tested + 1)[seen]
        immune = outside + np.einsum("rij->ri", rates) == 0
        for rows, chances in small_outcome_probabilities(first, people - possible, possible, flat):
            if immune[rows].any():  # whose risk is zero, and not merely within rounding of it
                chances[immune[rows] @ by_group.T > 0] = 0
            cases[rows], sizes[rows] = chances @ by_group, chances @ of_size
        total = outside @ np.ones(outside.shape[1])
        remaining = remaining[(total > 0) & (total < RARE_OUTBREAK) & (people == possible).all()]
    counts = people - possible, possible, np.zeros_like(possible)
    for row in remaining:
        between = rates[row].take(first, axis=0).take(first, axis=1)
        chances = outcome_probabilities(Setting(*counts, between, outside[row, first], shapes[row]))
        cases[row], sizes[row] = chances @ by_group, np.bincount(seen, chances)
    return found


def simulate(batch: Batch, hazards: GroupHazards, seed: int) -> Infections:
    """Means over `batch.repeats` outbreaks. Scenarios with one seed share their random numbers."""
    found, flat = _blank(batch, hazards)
    group = np.repeat(np.arange(len(batch.people)), batch.people)
    repeats = np.repeat(batch.repeats, hazards.shapes.shape[1])
    rng = np.random.default_rng(seed)
    _add_outbreaks(hazards.flat(), group, batch.at_risk.sum(), batch.tested, repeats, rng, flat)
    return found


def _blank(batch: Batch, hazards: GroupHazards) -> tuple[Infections, Infections]:
    """Zeros, and views of them with one axis for composition and draw."""
    widths = len(batch.people), batch.tested + 1, len(batch.people)
    found = Infections(*(np.zeros((*hazards.shapes.shape, width)) for width in widths))
    return found, Infections(*(array.reshape(hazards.shapes.size, -1) for array in found))


@kernel
def _add_outbreaks(
    hazards: GroupHazards,
    group: np.ndarray,
    at_risk: int,
    tested: int,
    repeats: np.ndarray,
    rng: np.random.Generator,
    found: Infections,
) -> None:
    """Draw who is hit from outside, let `spread` do the rest, and count.

    People at risk come first in `group`, and the `tested` first among them. A case is doubtful if
    hit both from outside and by a housemate, although someone else brought the infection in too:
    rule 4 in section 1.5 of Tsang et al. (2022).

    Only outbreaks are simulated, and are weighted by the chance that there is one. The random
    numbers that are used do not depend on the hazards, so scenarios can share them.
    """
    people, (cases, sizes, doubtful) = len(group), found
    resistance, period = np.full(people, -math.inf), np.ones(people)
    pressure, infected = np.empty(hazards.outside.shape[1]), np.empty(people, np.bool_)
    for row in range(len(repeats)):
        rates, outside, shape = hazards.rates[row], hazards.outside[row], hazards.shapes[row]
        total = 0.0
        for person in range(at_risk):
            total += outside[group[person]]
        outbreak = 1.0 if at_risk < people else -math.expm1(-total)
        sizes[row, 0] += 1 - outbreak
        weight = outbreak / repeats[row]
        for _ in range(repeats[row]):
            # With the hazards from outside laid end to end, this is where the first hit falls.
            first_hit, hits = -math.log1p(-outbreak * rng.random()), 0
            for person in range(people):
                if person < at_risk:
                    hazard, threshold = outside[group[person]], rng.standard_exponential()
                    resistance[person] = rng.standard_exponential()
                    if hazard > (threshold if hits else first_hit):
                        resistance[person] = -math.inf
                    first_hit -= hazard
                hits += resistance[person] < 0
                if not math.isinf(shape):
                    period[person] = rng.standard_gamma(shape) / shape
            spread(rates, group, period, resistance, pressure, infected)

            seen = 0
            for person in range(at_risk):
                if infected[person]:
                    own = group[person]
                    cases[row, own] += weight
                    seen += person < tested
                    if resistance[person] < 0 and hits > 1:
                        from_others = pressure[own] - rates[own, own] * period[person]
                        doubtful[row, own] -= weight * math.expm1(-from_others)
            sizes[row, seen] += weight
