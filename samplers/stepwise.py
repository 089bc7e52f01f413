"""Metropolis as releases up to 0.5 had it, for their runs and their seeds: `--moves sweep`.

Its leaps are a plain t, it always makes some walks, and it takes its random numbers step by step.
"""

import numpy as np

from samplers.adaptation import learn_factor
from samplers.kernels import hot_kernel
from samplers.leaps import Leaps, Variates
from samplers.metropolis import Metropolis, MetropolisState

EARLIER_FREEDOM = 6


@hot_kernel
def _draw_in_turn(rng: np.random.Generator, leap_share: float, variates: Variates) -> None:
    for step in range(len(variates.for_kind)):
        variates.for_kind[step] = rng.random()
        if variates.for_kind[step] < leap_share:
            variates.chi_square[step] = rng.chisquare(float(EARLIER_FREEDOM))
        for row in range(len(variates.normal)):
            variates.normal[row, step] = rng.standard_normal()
        variates.exponential[step] = rng.standard_exponential()


class Stepwise(Metropolis):
    """The same steps as `Metropolis`, from other proposals."""

    easy = False

    def start(self, rng: np.random.Generator) -> MetropolisState:
        return super().start(rng)._replace(leap_share=0.5)

    def leaps(self, state: MetropolisState) -> Leaps:
        return super().leaps(state)._replace(freedom=EARLIER_FREEDOM, stretched=0.0)

    def variates(self, state: MetropolisState, rng: np.random.Generator, steps: int) -> Variates:
        variates = Variates(np.empty((len(state.position), steps)), *np.ones((4, steps)))
        _draw_in_turn(rng, state.leap_share, variates)
        return variates

    def adapt(
        self, state: MetropolisState, draws: np.ndarray, statistics: np.ndarray, last: bool
    ) -> MetropolisState:
        if last:
            share = super().adapt(state, draws, statistics, last).leap_share
            return state._replace(leap_share=min(share, 0.85))
        factor = learn_factor(draws, state.factor)
        return state._replace(centre=draws.mean(axis=0), factor=factor, walks=0)
