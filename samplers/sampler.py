"""What every Markov chain sampler provides. The loop that drives them is in `chains`."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from samplers.adaptation import window_ends
from samplers.start import Guess
from samplers.target import Target

State = TypeVar("State", bound=tuple[Any, ...])


class Sampler(ABC, Generic[State]):
    """An algorithm for one target. All that changes in a chain is in its state and its generator.

    A state is a named tuple of numbers and arrays, so that a checkpoint can hold it.
    """

    state_type: ClassVar[type]
    statistics: ClassVar[tuple[str, ...]]  # the names of the columns that `advance` fills
    walkers = 1  # draws come this many at a time

    def __init__(self, target: Target, guess: Guess, thin: int = 1) -> None:
        self.target, self.guess, self.thin = target, guess, thin

    def copy(self) -> Self:
        """A sampler for another thread."""
        twin = copy.copy(self)
        twin.target = self.target.copy()
        return twin

    @abstractmethod
    def start(self, rng: np.random.Generator) -> State:
        """A chain's first state."""

    @abstractmethod
    def advance(
        self,
        state: State,
        rng: np.random.Generator,
        draws: np.ndarray,
        statistics: np.ndarray,
        warming: bool,
    ) -> State:
        """Fill `draws` and `statistics`, `thin` steps a row. It may reuse the arrays of `state`.

        How the rows are divided over calls must make no difference.
        """

    def window_ends(self, warmup: int) -> list[int]:
        """The numbers of warm-up steps of each walker after which to `adapt`."""
        return window_ends(warmup)

    def adapt(self, state: State, draws: np.ndarray, statistics: np.ndarray, last: bool) -> State:
        """Learn from a window of warm-up draws."""
        return state
