"""The loop that drives every sampler: warm-up, threads, progress, checkpoints and Ctrl-C.

Chains advance together in rounds. Each has its own generator, and adapts after fixed numbers of
draws, so neither the number of cores nor the length of a round has any effect on the draws.
"""

import json
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from samplers.progress import Progress, Stage
from samplers.sampler import Sampler
from samplers.threads import available_cores

ROUND_SECONDS = 0.2
CHECKPOINT_SECONDS = 1.0
# Work this many times as long as the last checkpoint took, before making another.
WORK_PER_CHECKPOINT = 25


class Chains:
    """Several chains of one sampler. `done` counts each chain's draws, warm-up included."""

    def __init__(
        self, sampler: Sampler[Any], chains: int, warmup: int, draws: int, seed: int
    ) -> None:
        self.samplers = [sampler.copy() for _ in range(chains)]
        self.rngs = np.random.default_rng(seed).spawn(chains)
        self.states: list[Any] = []
        self.batch = batch = sampler.walkers
        self.warmup, self.wanted, self.done = -(-warmup // batch) * batch, draws, 0
        self.ends = [end * batch for end in sampler.window_ends(self.warmup // batch)]
        self.total = self.warmup + -(-draws // batch) * batch
        self.positions = np.empty((chains, self.total, len(sampler.guess.centre)))
        self.statistics = np.empty((chains, self.total, len(sampler.statistics)))

    @property
    def kept(self) -> slice:
        """The rows of `positions` and `statistics` that hold draws after warm-up."""
        return slice(self.warmup, min(max(self.done, self.warmup), self.warmup + self.wanted))

    def run(
        self,
        *,
        cores: int | None = None,
        progress: Progress | None = None,
        checkpoint: Callable[[], None] | None = None,
    ) -> None:
        """Make the remaining draws. On Ctrl-C, checkpoint and then raise KeyboardInterrupt."""
        if not self.states:
            self.states = [s.start(rng) for s, rng in zip(self.samplers, self.rngs, strict=True)]
        workers = min(len(self.samplers), cores or available_cores())
        length, due = self._first_round(), time.monotonic() + CHECKPOINT_SECONDS
        with (
            Stage("Sampling", progress) as stage,
            ThreadPoolExecutor(workers) as pool,
            _deferred_interrupt() as interrupted,
        ):
            while self.done < self.total:
                began = time.monotonic()
                boundary = min(end for end in [*self.ends, self.total] if end > self.done)
                stop = min(self.done + length, boundary)
                each = pool.map if workers > 1 else map
                self.states = list(each(partial(self._advance, stop), range(len(self.samplers))))
                pace = (stop - self.done) / max(time.monotonic() - began, 1e-6)
                length = int(min(pace * ROUND_SECONDS, 16 * length) // self.batch + 1) * self.batch
                self.done = stop
                stage.update(self.done, self.total)
                nearly_done = self.total - stop <= pace * CHECKPOINT_SECONDS
                if checkpoint and (interrupted or (time.monotonic() > due and not nearly_done)):
                    began = time.monotonic()
                    checkpoint()
                    cost = time.monotonic() - began
                    due = began + cost + max(CHECKPOINT_SECONDS, WORK_PER_CHECKPOINT * cost)
                if interrupted:
                    raise KeyboardInterrupt

    def _first_round(self) -> int:
        """A number of draws that takes no longer than a round, even at 100 evaluations a step."""
        sampler = self.samplers[0]
        draws = ROUND_SECONDS / (100 * sampler.thin * sampler.target.seconds)
        return int(draws // self.batch + 1) * self.batch

    def _advance(self, stop: int, chain: int) -> Any:
        sampler = self.samplers[chain]
        draws, statistics = self.positions[chain], self.statistics[chain]
        rows = slice(self.done, stop)
        state = sampler.advance(
            self.states[chain], self.rngs[chain], draws[rows], statistics[rows], stop <= self.warmup
        )
        if stop in self.ends:
            window = slice(max(end for end in [0, *self.ends] if end < stop), stop)
            state = sampler.adapt(state, draws[window], statistics[window], stop == self.warmup)
        return state

    def snapshot(self) -> dict[str, np.ndarray]:
        """Plain arrays from which `restore` carries on exactly."""
        generators = json.dumps([rng.bit_generator.state for rng in self.rngs])
        arrays: dict[str, np.ndarray] = {
            "positions": self.positions[:, : self.done],
            "statistics": self.statistics[:, : self.done],
            "generators": np.frombuffer(generators.encode(), dtype=np.uint8),
        }
        for name in self.states[0]._fields:
            arrays[f"state_{name}"] = np.array([getattr(state, name) for state in self.states])
        return arrays

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        """Take up a `snapshot`."""
        self.done = arrays["positions"].shape[1]
        self.positions[:, : self.done] = arrays["positions"]
        self.statistics[:, : self.done] = arrays["statistics"]
        for rng, state in zip(self.rngs, json.loads(arrays["generators"].tobytes()), strict=True):
            rng.bit_generator.state = state
        state_type: Any = self.samplers[0].state_type
        columns = [arrays[f"state_{name}"] for name in state_type._fields]
        self.states = [
            state_type(*(value.copy() if value.ndim else value.item() for value in values))
            for values in zip(*columns, strict=True)
        ]


@contextmanager
def _deferred_interrupt() -> Iterator[list[int]]:
    """Note a first Ctrl-C or termination signal in a list, so that the round can end whole."""
    received: list[int] = []

    def note(number: int, _: Any) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    in_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if in_main else []
    handlers = [signal.signal(number, note) for number in numbers]
    try:
        yield received
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
