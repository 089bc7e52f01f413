"""Metropolis as releases up to 0.5 had it, for their runs and their seeds: `--moves sweep`.

Its leaps are a plain t, it always makes some walks, and it takes its random numbers step by step.
"""

import math

import numpy as np

from samplers.adaptation import learn_factor
from samplers.kernels import hot_kernel
from samplers.leaps import Leaps
from samplers.metropolis import Metropolis, MetropolisState

FREEDOM = 6


@hot_kernel
def _draw_in_turn(
    rng: np.random.Generator, leap_share: float, dimension: int, normals: np.ndarray
) -> None:
    """Write each step's numbers as the normal ones that `Metropolis` would make them from."""
    for step in range(len(normals)):
        row, leap = normals[step], rng.random() < leap_share
        row[dimension] = math.sqrt(rng.chisquare(float(FREEDOM))) if leap else 1.0
        for column in range(dimension):
            row[column] = rng.standard_normal()
        row[-3] = -math.inf if leap else math.inf
        row[-2] = math.sqrt(2 * rng.standard_exponential())


class Stepwise(Metropolis):
    """The same steps as `Metropolis`, from other proposals."""

    def start(self, rng: np.random.Generator) -> MetropolisState:
        return super().start(rng)._replace(leap_share=0.5)

    def leaps(self, state: MetropolisState) -> Leaps:
        return super().leaps(state)._replace(freedom=FREEDOM, stretched=0.0)

    def normals(self, state: MetropolisState, rng: np.random.Generator, room: np.ndarray) -> None:
        room[:] = 0.0  # which is also not to stretch a leap
        _draw_in_turn(rng, state.leap_share, len(state.position), room)

    def adapt(
        self, state: MetropolisState, draws: np.ndarray, statistics: np.ndarray, last: bool
    ) -> MetropolisState:
        if last:
            share = super().adapt(state, draws, statistics, last).leap_share
            return state._replace(leap_share=min(share, 0.85))
        factor = learn_factor(draws, state.factor)
        return state._replace(centre=draws.mean(axis=0), factor=factor, walks=0)
