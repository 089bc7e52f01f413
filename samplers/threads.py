"""Independent tasks on all cores, with the results that one core would give.

    with long_work("Predicting") as stage:
        for result in in_threads(function, tasks):
            ...

Compiled code releases Python's lock, so threads are enough. Results come in the order of the tasks,
and tasks share nothing that changes. The clock then decides only where a task runs: neither it nor
the number of cores can change a bit of the answer.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from samplers.progress import Progress, Stage

Given = TypeVar("Given")
Made = TypeVar("Made")

ALONE_SECONDS = 0.1  # work that is done by then starts no threads
TASKS_AHEAD = 4  # for each thread: enough to even out long and short tasks, in little memory
PIECE_SECONDS = 0.2  # long enough to hide the cost of a call, and short enough for Ctrl-C
FEWEST_ROWS = 16  # pieces are multiples of this, and so fill the lanes of a vector

_CORES: ContextVar[int | None] = ContextVar("cores", default=None)
_UNWANTED: ContextVar[threading.Event | None] = ContextVar("unwanted", default=None)


def available_cores() -> int:
    """The cores that the work in hand may use."""
    if cores := _CORES.get():
        return cores
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_cores(cores: int | None) -> Iterator[None]:
    """Within the block, work takes this many cores. None leaves it as it is."""
    token = _CORES.set(cores or _CORES.get())
    try:
        yield
    finally:
        _CORES.reset(token)


@contextmanager
def long_work(
    label: str, cores: int | None = None, report: Progress | None = None
) -> Iterator[Stage]:
    """A `Stage` on some cores, in which linear algebra has no threads of its own.

    Those would compete with the work's, and round differently on different numbers of cores.
    """
    with using_cores(cores), _libraries().limit(limits=1), Stage(label, report) as stage:
        yield stage


def in_threads(
    function: Callable[[Given], Made], tasks: Iterable[Given], *, at_once: bool = False
) -> Iterator[Made]:
    """`map(function, tasks)`. The earliest task to fail raises its error, and ends the others.

    Unless threads are to start `at_once`, the caller does the first task, which fills any caches,
    and goes on alone while the work is short. It always draws the tasks itself, a few ahead.
    """
    tasks, cores = iter(tasks), available_cores()
    if cores == 1 or not at_once:
        long_by = time.monotonic() + ALONE_SECONDS
        for task in tasks:
            yield function(task)
            if cores > 1 and time.monotonic() >= long_by:
                break
    pool, unwanted = ThreadPoolExecutor(cores), threading.Event()

    def run(task: Given) -> Made:
        _CORES.set(1)
        _UNWANTED.set(unwanted)
        return function(task)

    started = (pool.submit(copy_context().run, run, task) for task in tasks)
    try:
        ahead = deque(islice(started, TASKS_AHEAD * cores))
        while ahead:
            yield result_of(ahead.popleft())
            ahead.extend(islice(started, 1))
    finally:
        unwanted.set()
        pool.shutdown(cancel_futures=True)


def result_of(future: Future[Made]) -> Made:
    """Wait in short spells, since on Windows Ctrl-C cannot end a wait."""
    while not future.done():
        wait([future], 0.2)
    return future.result()


def stop_if_unwanted() -> None:
    """A long task calls this now and then, so that it ends soon after Ctrl-C or another's error."""
    if (unwanted := _UNWANTED.get()) and unwanted.is_set():
        raise CancelledError


def for_each_thread(own: Made, copy: Callable[[Made], Made]) -> Callable[[], Made]:
    """A function that gives this thread `own`, and each other thread a copy that it keeps."""
    kept = threading.local()
    kept.value = own

    def get() -> Made:
        if not hasattr(kept, "value"):
            kept.value = copy(own)
        return kept.value

    return get


def by_rows(
    function: Callable[[np.ndarray], np.ndarray],
    rows: np.ndarray,
    label: str,
    most: int | None = None,
    *,
    steady: bool = False,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """`function(rows)`, in pieces of at `most` so many rows, and written to `out` if that is given.

    The pieces grow to suit the pace, so each row's value must not depend on the others. If it
    does, ask for `steady` pieces, which all have the `most` rows.
    """
    most = most or len(rows)
    if out is None and len(rows) <= (most if steady else min(most, FEWEST_ROWS)):
        return function(rows)
    size = most if steady else FEWEST_ROWS

    def pieces() -> Iterator[slice]:
        stop = 0
        while stop < len(rows):
            start, stop = stop, min(stop + min(size, most), len(rows))
            yield slice(start, stop)

    def timed(piece: slice) -> tuple[slice, np.ndarray, float]:
        began = time.perf_counter()
        return piece, function(rows[piece]), time.perf_counter() - began

    with long_work(label) as stage:
        stage.expect(len(rows))
        for piece, values, seconds in in_threads(timed, pieces()):
            if out is None:
                out = np.empty((len(rows), *values.shape[1:]), values.dtype)
            out[piece] = values
            stage.advance(len(values))
            if not steady:
                fitting = len(values) * min(PIECE_SECONDS / (seconds + 1e-9), 256)
                size = FEWEST_ROWS * (1 + int(fitting / FEWEST_ROWS))
    assert out is not None
    return out


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own, which must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
