"""Random-scan Metropolis with reflecting bounds (Bomhof 2024, sections 2.2.5 and 2.3.5).

Each step moves one coordinate, chosen at random, by a normal amount of a fixed size. A move past
a bound is mirrored in it, y -> 2 bound - y, which keeps the proposal symmetric. So for a density f,
the move from x to y is accepted with probability min(1, f(y) / f(x)). Nothing adapts.

References:
    Bomhof (2024). Schatting van SARS-CoV-2-transmissieparameters in huishoudens. Bachelor's thesis,
    Utrecht University.
"""

from typing import Any, NamedTuple

import numpy as np

from samplers.compiled import compilable
from samplers.kernels import hot_kernel
from samplers.sampler import Sampler
from samplers.start import Guess
from samplers.target import Density, DensityError, Target, assign, checked


class ReflectingState(NamedTuple):
    position: np.ndarray
    log_density: float


class ReflectingStatistics(NamedTuple):
    """What is recorded with a draw."""

    lp: float
    acceptance_rate: float


@compilable
def reflect(value: float, lower: float, upper: float) -> float:
    """Mirror `value` in the bounds until it lies between them."""
    while not lower <= value <= upper:
        value = 2 * (lower if value < lower else upper) - value
    return value


@hot_kernel
def _advance(
    density: Density,
    data: Any,
    state: ReflectingState,
    rng: np.random.Generator,
    thin: int,
    sizes: np.ndarray,
    bounds: np.ndarray,
    draws: np.ndarray,
    statistics: np.ndarray,
) -> float:
    position, log_density = state
    for draw in range(len(draws)):
        accepted = 0
        for _ in range(thin):
            chosen = int(rng.random() * len(position))
            old = position[chosen]
            moved = old + sizes[chosen] * rng.standard_normal()
            position[chosen] = reflect(moved, bounds[chosen, 0], bounds[chosen, 1])
            proposed = checked(density(position, position[:0], data))
            if rng.standard_exponential() > log_density - proposed:
                log_density = proposed
                accepted += 1
            else:
                position[chosen] = old
        assign(draws[draw], position)
        assign(statistics[draw], ReflectingStatistics(log_density, accepted / thin))
    return log_density


class Reflecting(Sampler[ReflectingState]):
    """Starts at the guess's centre, and steps by the diagonal of its factor."""

    state_type = ReflectingState
    statistics = ReflectingStatistics._fields

    def __init__(self, target: Target, guess: Guess, thin: int, bounds: np.ndarray) -> None:
        super().__init__(target, guess, thin)
        self.bounds = np.array(bounds, dtype=float)
        # A step much wider than its interval would only bounce for longer.
        self.sizes = np.minimum(np.diag(guess.factor), 10 * np.diff(self.bounds).ravel())

    def start(self, rng: np.random.Generator) -> ReflectingState:
        log_density = float(self.target.values(self.guess.centre[None])[0])
        if log_density == -np.inf:
            raise DensityError("The density is zero at the starting point.")
        return ReflectingState(self.guess.centre.copy(), log_density)

    def advance(
        self,
        state: ReflectingState,
        rng: np.random.Generator,
        draws: np.ndarray,
        statistics: np.ndarray,
        warming: bool,
    ) -> ReflectingState:
        settings = (self.thin, self.sizes, self.bounds)
        log_density = self.target.run(_advance, state, rng, *settings, draws, statistics)
        return state._replace(log_density=log_density)
