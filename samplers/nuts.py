"""The No-U-Turn sampler's warm-up: a step size by dual averaging, and a dense mass matrix.

The constants are those of Hoffman and Gelman (2014), section 3.2. The transition itself is in
`trajectory`.

References:
    Hoffman and Gelman (2014). The No-U-Turn sampler: adaptively setting path lengths in Hamiltonian
    Monte Carlo. doi:10.48550/arXiv.1111.4246
"""

import math
from typing import Any, NamedTuple

import numpy as np

from samplers.adaptation import learn_factor
from samplers.compiled import compilable
from samplers.kernels import hot_kernel
from samplers.sampler import Sampler
from samplers.start import Guess, scatter
from samplers.target import Density, Target, assign
from samplers.trajectory import TrajectoryScratch, Transition, transition


class NutsState(NamedTuple):
    position: np.ndarray
    factor: np.ndarray  # of the inverse mass matrix
    step_size: float
    anchor: float  # the log step size towards which dual averaging shrinks
    shortfall: float  # the mean of target minus actual acceptance
    mean_log_step: float
    tuned: int  # transitions since dual averaging began


@compilable
def tune(state: NutsState, shortfall: float) -> NutsState:
    """One step of dual averaging."""
    count = state.tuned + 1
    shortfall = state.shortfall + (shortfall - state.shortfall) / (count + 10)
    log_step = min(state.anchor - math.sqrt(count) / 0.05 * shortfall, 50.0)
    mean = state.mean_log_step + (log_step - state.mean_log_step) * count**-0.75
    step_size = math.exp(log_step)
    return NutsState(state.position, state.factor, step_size, state.anchor, shortfall, mean, count)


@hot_kernel
def _advance(
    density: Density,
    data: Any,
    state: NutsState,
    rng: np.random.Generator,
    thin: int,
    aim: float,
    scratch: TrajectoryScratch,
    draws: np.ndarray,
    statistics: np.ndarray,
) -> tuple[float, float, float, float, int]:
    for draw in range(len(draws)):
        steps = diverging = 0.0
        for _ in range(thin):
            made = transition(
                density, data, state.position, state.factor, state.step_size, rng, scratch
            )
            steps, diverging = steps + made.n_steps, max(diverging, made.diverging)
            if aim > 0:
                state = tune(state, aim - made.acceptance_rate)
        assign(draws[draw], state.position)
        kept = Transition(
            made.lp, made.acceptance_rate, made.energy, made.tree_depth, steps, diverging
        )
        assign(statistics[draw, :-1], kept)
        statistics[draw, -1] = state.step_size
    return state.step_size, state.anchor, state.shortfall, state.mean_log_step, state.tuned


class Nuts(Sampler[NutsState]):
    """Needs the gradient. The one to use for many parameters."""

    state_type = NutsState
    statistics = (*Transition._fields, "step_size")

    def __init__(self, target: Target, guess: Guess, thin: int = 1, accept: float = 0.8) -> None:
        super().__init__(target, guess, thin)
        self.accept = accept

    def start(self, rng: np.random.Generator) -> NutsState:
        position, _ = scatter(self.target, self.guess, rng)
        return _restarted(position, self.guess.factor, 0.25)

    def advance(
        self,
        state: NutsState,
        rng: np.random.Generator,
        draws: np.ndarray,
        statistics: np.ndarray,
        warming: bool,
    ) -> NutsState:
        settings = (self.thin, self.accept * warming, TrajectoryScratch.of(len(state.position)))
        tuning = self.target.run(_advance, state, rng, *settings, draws, statistics)
        return NutsState(state.position, state.factor, *tuning)

    def adapt(
        self, state: NutsState, draws: np.ndarray, statistics: np.ndarray, last: bool
    ) -> NutsState:
        factor = state.factor if last else learn_factor(draws, state.factor)
        return _restarted(state.position, factor, math.exp(state.mean_log_step))


def _restarted(position: np.ndarray, factor: np.ndarray, step_size: float) -> NutsState:
    return NutsState(position, factor, step_size, math.log(10 * step_size), 0.0, 0.0, 0)
