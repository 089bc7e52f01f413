"""One way to run many independent tasks: in local processes, or on a Dask cluster.

    with open_executor(scheduler) as executor:
        results = map_tasks(function, tasks, executor)

Answers do not depend on the executor so long as each task carries all that it needs, its own
seed above all (`numpy.random.SeedSequence.spawn`). A cluster may then rerun a lost task freely.

Processes are for work in Python, and for clusters. Compiled work shares the cores more cheaply
through `samplers/threads.py`. A task here takes one core, and shows no progress of its own.
"""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import closing, contextmanager
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from finalsize.errors import FinalsizeWarning, InputError
from finalsize.spelling import IN_SHELL, for_shell
from samplers.progress import Progress, Stage, unreported
from samplers.threads import available_cores, result_of, using_cores

Task = TypeVar("Task")
Returned = TypeVar("Returned")

CONNECT_SECONDS = 10.0

# The tasks already fill the cores, so threads inside a numerical library would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_IN_WORKER = "FINALSIZE_IN_WORKER"


def check_cores(cores: int | None) -> None:
    """Refuse what is no number of cores."""
    if cores is not None and not isinstance(cores, Integral):
        raise InputError(f"--cores takes a whole number, not {cores!r}.")
    if cores is not None and cores < 1:
        raise InputError("--cores must be at least 1.")


@contextmanager
def open_executor(scheduler: str | None = None, workers: int | None = None) -> Iterator[Executor]:
    """An executor for the length of a `with` block.

    Args:
        scheduler: the address of a Dask scheduler, such as "tcp://127.0.0.1:8786". Without it
            the tasks run on this machine, and a script needs no `if __name__` guard.
        workers: how many local processes, by default one a core. With 1 the tasks run in this
            process, where a debugger can follow them.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number from 1, not {workers!r}.")
    if scheduler is not None and workers is not None:
        raise InputError("A cluster has its own workers. Give scheduler or workers, not both.")
    with _local(workers) if scheduler is None else _cluster(scheduler) as executor:
        yield executor


def map_tasks(
    function: Callable[[Task], Returned],
    tasks: Iterable[Task],
    executor: Executor | None = None,
    label: str = "Working",
    progress: Progress | None = None,
) -> list[Returned]:
    """`[function(task) for task in tasks]`, on `executor` or else in local processes.

    The earliest task to fail raises its error here, and the tasks still waiting are dropped.
    A task's `FinalsizeWarning` is given again here, so that it is not left on another machine.
    `label` and `progress` are those of the `Stage` that counts the tasks.
    """
    tasks = list(tasks)
    if executor is None:
        with open_executor(workers=1 if len(tasks) < 2 else None) as local:
            return map_tasks(function, tasks, local, label, progress)
    with closing(_results(function, tasks, executor, Stage(label, progress), True)) as each:
        return [result for _, result in each]


def as_finished(
    function: Callable[[Task], Returned], tasks: list[Task], executor: Executor, label: str
) -> Iterator[tuple[Task, Returned]]:
    """Each task with its result as soon as that is there, so that it can be saved at once."""
    with closing(_results(function, tasks, executor, Stage(label), False)) as each:
        yield from ((tasks[position], result) for position, result in each)


def _results(
    function: Callable[[Task], Returned],
    tasks: list[Task],
    executor: Executor,
    stage: Stage,
    in_order: bool,
) -> Generator[tuple[int, Returned], None, None]:
    caller = os.getpid(), IN_SHELL.get()
    # A partial is opaque to Dask, which would otherwise look inside a task's lists and tuples.
    calls = [partial(_run_task, function, task, *caller) for task in tasks]
    with stage:
        stage.expect(len(tasks))
        if isinstance(executor, _InProcess):
            for position, call in enumerate(calls):
                yield position, call()[0]
                stage.advance()
            return
        waiting = {executor.submit(call): position for position, call in enumerate(calls)}
        try:
            for future in list(waiting) if in_order else _first_done(waiting):
                result, cautions = result_of(future)
                for caution in cautions:
                    warnings.warn(caution, FinalsizeWarning, stacklevel=3)
                yield waiting.pop(future), result
                stage.advance()
        except (BrokenExecutor, CancelledError) as error:
            raise OSError(
                "The workers stopped before the tasks were done. They may have run out of memory, "
                "or the cluster may have closed."
            ) from error
        finally:
            for future in waiting:
                if future.cancel():
                    # As it kills its workers, loky would fail this future too, and crash on that.
                    vars(future)["set_exception"] = lambda _: None


def _first_done(waiting: Collection[Future[Returned]]) -> Iterator[Future[Returned]]:
    """The caller takes each out of `waiting`. Short waits let Ctrl-C through on Windows."""
    while waiting:
        wait(waiting, 0.2, FIRST_COMPLETED)
        yield from [future for future in waiting if future.done()]


def _run_task(
    function: Callable[[Task], Returned], task: Task, caller: int, in_shell: bool
) -> tuple[Returned, list[str]]:
    """The result of one task and its warnings, in the caller's spelling of options."""
    with for_shell(in_shell), using_cores(1), Stage("Task", unreported):
        if os.getpid() == caller:
            # A thread of the caller: its warnings arrive by themselves.
            return function(task), []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FinalsizeWarning)
            result = function(task)
        return result, [str(one.message) for one in caught if one.category is FinalsizeWarning]


class _InProcess(Executor):
    """Runs each task at once, in the calling process."""

    def submit(self, fn: Callable[..., Returned], /, *args: Any, **kwargs: Any) -> Future[Returned]:
        future: Future[Returned] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


@contextmanager
def _local(workers: int | None) -> Iterator[Executor]:
    import loky

    if workers is None:
        # A task that maps tasks of its own must not start a pool inside every worker.
        workers = 1 if _IN_WORKER in os.environ else min(loky.cpu_count(), available_cores())
    if workers == 1:
        yield _InProcess()
        return
    pool = loky.ProcessPoolExecutor(
        workers,
        initializer=_start_worker,
        initargs=(os.getpid(),),
        env={**_ONE_THREAD, _IN_WORKER: "1"},
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _start_worker(parent: int) -> None:
    """A terminal sends Ctrl-C to the workers too. They leave it to the parent, which ends them.

    If the parent is killed, they end by themselves, and so let go of the files that they write.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    if not address.strip():
        raise InputError("The scheduler's address is empty. It looks like tcp://127.0.0.1:8786.")
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask distributed. Install it with: pip install 'finalsize[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Start one with `dask scheduler` "
            "and give the address that it prints, or leave the address out to work locally."
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn(
                f"The cluster at {address} has no workers yet. The tasks will wait for one.",
                FinalsizeWarning,
                stacklevel=2,
            )
        # Without pure=False Dask would merge tasks that look alike.
        yield client.get_executor(pure=False)
