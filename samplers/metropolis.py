"""Adaptive Metropolis-Hastings. Read `random_walk.py` first: it has both steps, plainly.

Each step makes one of two proposals. A *walk* takes a normal step shaped like the density (Haario,
Saksman and Tamminen 2001). A *leap* ignores the current point, and is drawn from a distribution
fitted to the density (`leaps.py`). With a few parameters most leaps are accepted, draws are almost
independent at one evaluation each, and no walks are needed. With many, leaps fail and the walk does
the work. Both are tuned in warm-up only.

Since leaps do not depend on the chain, those of thousands of steps are evaluated together, in
lanes. Only walks wait for each other.

References:
    Haario, Saksman and Tamminen (2001). An adaptive Metropolis algorithm. doi:10.2307/3318737
"""

import math
from typing import Any, NamedTuple

import numpy as np

from samplers.adaptation import learn_factor
from samplers.compiled import compilable
from samplers.kernels import hot_kernel
from samplers.leaps import Leaps, Variates, acceptance_rate, log_density
from samplers.sampler import Sampler
from samplers.start import Guess, scatter
from samplers.target import Density, Target, checked

NUMBERS_AT_ONCE = 2**17  # random ones
TRIAL_LEAPS = 256
# Leaps that are accepted this often need no walks: to learn the density's shape, and for the draws.
ENOUGH_TO_LEARN, ENOUGH_TO_DRAW = 0.15, 0.3
NEARLY_INDEPENDENT = 0.5  # at this rate, 8,000 steps give over a thousand effective draws


class MetropolisState(NamedTuple):
    position: np.ndarray
    log_density: float
    centre: np.ndarray
    factor: np.ndarray
    walk_size: float
    leap_share: float
    walks: int  # since the last adaptation


class MetropolisStatistics(NamedTuple):
    """What is recorded with a draw. The rates are shares of all steps since the last draw."""

    lp: float
    acceptance_rate: float
    leap_rate: float  # of accepted leaps


class Proposals(NamedTuple):
    """The proposals of some steps, after a row 0 for the point at which the chain stands."""

    is_leap: np.ndarray
    point: np.ndarray  # for a walk, its standard normals until it is taken
    log_density: np.ndarray
    # A step is accepted if its log ratio plus this is positive. That has probability min(1, ratio),
    # since minus the log of a uniform is exponential.
    exponential: np.ndarray


def _leap_through(proposals: Proposals, leaps: Leaps) -> np.ndarray:
    """The row at which the chain stands after each step, if all are leaps.

    A leap's Hastings ratio is that of two weights, each the density over that of leaps.
    """
    log_weight = proposals.log_density - leaps.log_densities(proposals.point.T.copy())
    weights, current, accepted = log_weight.tolist(), -math.inf, []
    for step, reach in enumerate((log_weight + proposals.exponential).tolist()):
        if reach > current:
            current = weights[step]
            accepted.append(step)
    held = np.zeros(len(weights), dtype=np.int64)
    moves = np.array(accepted)
    held[moves] = moves
    return np.maximum.accumulate(held)


@hot_kernel
def _step_through(
    density: Density,
    data: Any,
    proposals: Proposals,
    leaps: Leaps,
    walk_size: float,
    walks: int,
    warming: bool,
    held: np.ndarray,
) -> tuple[float, int]:
    """Fill `held` as `_leap_through` does, with walks among the leaps."""
    is_leap, point, height, exponential = proposals
    here, weighed, current = 0, -1, 0.0
    for step in range(1, len(held)):
        if is_leap[step]:
            if weighed != here:
                weighed, current = here, height[here] - log_density(leaps, point[here])
            weight = height[step] - log_density(leaps, point[step])
            accepted = weight + exponential[step] > current
            if accepted:
                weighed, current = step, weight
        else:
            _walk(point[here], walk_size, leaps.factor, point[step])
            height[step] = checked(density(point[step], point[step, :0], data))
            accepted = height[step] + exponential[step] > height[here]
            if warming:
                walks += 1
                walk_size = resized(walk_size, accepted, walks, len(leaps.centre))
        here = held[step] = step if accepted else here
    return walk_size, walks


@compilable
def _walk(start: np.ndarray, size: float, factor: np.ndarray, normals: np.ndarray) -> None:
    """Replace `normals` by start + size x factor @ normals."""
    for row in range(len(start) - 1, -1, -1):
        total = 0.0
        for column in range(row + 1):
            total += factor[row, column] * normals[column]
        normals[row] = start[row] + size * total


@compilable
def resized(walk_size: float, accepted: bool, walks: int, dimension: int) -> float:
    """Longer after an acceptance and shorter after a refusal, by less and less."""
    best_rate = 0.234 + 0.206 / dimension  # 0.44 in one dimension
    return walk_size * math.exp((accepted - best_rate) / (10 + walks) ** 0.6)


class Metropolis(Sampler[MetropolisState]):
    """Needs no gradient.

    Attributes:
        promise: the share of leaps about the guess that would be accepted, by a trial.
    """

    state_type = MetropolisState
    statistics = MetropolisStatistics._fields

    def __init__(self, target: Target, guess: Guess, thin: int = 1) -> None:
        super().__init__(target, guess, thin)
        leaps = Leaps.about(*guess)
        variates = Variates.draw(np.random.default_rng(0), TRIAL_LEAPS, len(guess.centre))
        trial = leaps.made_from(variates)
        self.promise = acceptance_rate(target.values(trial.T) - leaps.log_densities(trial))

    @property
    def easy(self) -> bool:
        """Whether the guess is so good that steps are almost independent before any tuning."""
        return self.promise > NEARLY_INDEPENDENT

    def window_ends(self, warmup: int) -> list[int]:
        ends = super().window_ends(warmup)
        return ends[-2:] if self.easy else ends

    def start(self, rng: np.random.Generator) -> MetropolisState:
        position, height = scatter(self.target, self.guess, rng)
        share = 1.0 if self.promise > ENOUGH_TO_DRAW else 0.5
        return MetropolisState(
            position, height, *self.guess, 2.38 / math.sqrt(len(position)), share, 0
        )

    def advance(
        self,
        state: MetropolisState,
        rng: np.random.Generator,
        draws: np.ndarray,
        statistics: np.ndarray,
        warming: bool,
    ) -> MetropolisState:
        thin = 1 if warming and self.easy else self.thin
        leaps, steps = self.leaps(state), len(draws) * thin
        at_once = max(NUMBERS_AT_ONCE // (8 + len(state.position)), 1024)
        accepted = np.zeros((2, len(draws)))
        for first in range(0, steps, at_once):
            variates = self.variates(state, rng, min(at_once, steps - first))
            proposals = self._propose(state, leaps, variates)
            state, held = self._choose(state, leaps, proposals, warming)
            draw, phase = np.divmod(np.arange(first, first + len(held) - 1), thin)
            moved, ends = held[1:] != held[:-1], phase == thin - 1
            for count, which in zip(accepted, (moved, moved & proposals.is_leap[1:]), strict=True):
                count[draw[0] : draw[-1] + 1] += np.bincount(draw - draw[0], which)
            draws[draw[ends]] = proposals.point[held[1:][ends]]
            statistics[draw[ends], 0] = proposals.log_density[held[1:][ends]]
        statistics[:, 1:] = accepted.T / thin
        return state

    def leaps(self, state: MetropolisState) -> Leaps:
        """The distribution of leaps."""
        return Leaps.about(state.centre, state.factor)

    def variates(self, state: MetropolisState, rng: np.random.Generator, steps: int) -> Variates:
        """The random numbers of some steps."""
        return Variates.draw(rng, steps, len(state.position))

    def _propose(self, state: MetropolisState, leaps: Leaps, variates: Variates) -> Proposals:
        is_leap = variates.for_kind < state.leap_share
        some = slice(None) if is_leap.all() else is_leap
        made = leaps.made_from(Variates(*(numbers[..., some] for numbers in variates)))
        point = np.empty((1 + len(is_leap), len(made)))
        height = np.empty(len(point))
        point[0], point[1:], height[0] = state.position, variates.normal.T, state.log_density
        point[1:][some], height[1:][some] = made.T, self.target.values(made.T)
        exponential = np.append(0.0, variates.exponential)
        return Proposals(np.append(True, is_leap), point, height, exponential)

    def _choose(
        self, state: MetropolisState, leaps: Leaps, proposals: Proposals, warming: bool
    ) -> tuple[MetropolisState, np.ndarray]:
        """The state after all the steps, and the row at which the chain stands after each."""
        if walks := int(np.count_nonzero(~proposals.is_leap)):
            held = np.zeros(len(proposals.point), dtype=np.int64)
            settings = (state.walk_size, state.walks, warming)
            size, walks = self.target.run(
                _step_through, proposals, leaps, *settings, held, calls=walks
            )
            state = state._replace(walk_size=float(size), walks=walks)
        else:
            held = _leap_through(proposals, leaps)
        position, height = proposals.point[held[-1]].copy(), float(proposals.log_density[held[-1]])
        return state._replace(position=position, log_density=height), held

    def adapt(
        self, state: MetropolisState, draws: np.ndarray, statistics: np.ndarray, last: bool
    ) -> MetropolisState:
        rate = statistics[:, self.statistics.index("leap_rate")].mean() / state.leap_share
        if last:
            # An accepted leap is worth about as much as a walk accepted once per dimension.
            share = 0.85 if rate > 0.3 / draws.shape[1] else 0.1
            return state._replace(leap_share=1.0 if rate > ENOUGH_TO_DRAW else share)
        if state.leap_share == 1 and rate < ENOUGH_TO_LEARN:  # too few moves to learn from
            return state._replace(leap_share=0.5)
        share = 1.0 if state.leap_share == 1 or rate > ENOUGH_TO_DRAW else 0.5
        factor = learn_factor(draws, state.factor)
        return state._replace(centre=draws.mean(axis=0), factor=factor, leap_share=share, walks=0)
