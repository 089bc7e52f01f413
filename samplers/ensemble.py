"""emcee's ensemble sampler (Foreman-Mackey et al. 2013), as one chain.

A chain is a whole ensemble, and each kept step adds a draw from every walker. Walkers steer by
each other, so they are not independent chains: see `diagnostics`.

References:
    Foreman-Mackey et al. (2013). emcee: the MCMC hammer. doi:10.1086/670067
"""

from typing import NamedTuple

import numpy as np

from samplers.sampler import Sampler
from samplers.start import Guess, scatter
from samplers.target import Target


class EnsembleState(NamedTuple):
    positions: np.ndarray
    log_densities: np.ndarray


def walkers_for(dimension: int) -> int:
    """emcee needs at least two walkers a dimension."""
    return max(32, 2 * dimension + 2)


class Ensemble(Sampler[EnsembleState]):
    """Mostly differential evolution, which slows less with dimension than the stretch move."""

    state_type = EnsembleState
    statistics = ("lp",)

    def __init__(self, target: Target, guess: Guess, thin: int = 1) -> None:
        super().__init__(target, guess, thin)
        self.walkers = walkers_for(len(guess.centre))

    def start(self, rng: np.random.Generator) -> EnsembleState:
        points = [scatter(self.target, self.guess, rng) for _ in range(self.walkers)]
        return EnsembleState(*(np.array(column) for column in zip(*points, strict=True)))

    def advance(
        self,
        state: EnsembleState,
        rng: np.random.Generator,
        draws: np.ndarray,
        statistics: np.ndarray,
        warming: bool,
    ) -> EnsembleState:
        import emcee

        moves = [(emcee.moves.DEMove(), 0.9), (emcee.moves.StretchMove(), 0.1)]
        ensemble = emcee.EnsembleSampler(
            *state.positions.shape, self.target.values, moves=moves, vectorize=True
        )
        own = np.random.RandomState(0)
        for first in range(0, len(draws), self.walkers):
            # emcee has its own generator. Seeding it from ours leaves one state to checkpoint.
            own.seed(rng.integers(2**32, size=4))
            seeded = own.get_state()
            begun = emcee.State(state.positions, state.log_densities, random_state=seeded)
            ended = ensemble.run_mcmc(begun, self.thin, store=False, skip_initial_state_check=True)
            state = EnsembleState(ended.coords, ended.log_prob)
            draws[first : first + self.walkers] = state.positions
            statistics[first : first + self.walkers, 0] = state.log_densities
        return state
