import os
import signal
import socket
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from finalsize import parallel
from finalsize.errors import FinalsizeWarning, InputError
from finalsize.parallel import map_tasks, open_executor

# Task functions are defined inside the tests, so that workers receive them by value.


def test_results_keep_their_order_on_every_executor():
    def draw(seed):
        time.sleep(0.02 * (seed % 2))
        return np.random.default_rng(seed).random()

    expected = [draw(seed) for seed in range(7)]
    assert map_tasks(draw, range(7)) == expected
    assert map_tasks(draw, []) == []
    with open_executor(workers=1) as executor:
        assert map_tasks(draw, range(7), executor) == expected
        assert executor.submit(draw, 3).result() == expected[3]
    with ThreadPoolExecutor(3) as executor:
        assert map_tasks(draw, range(7), executor) == expected


def test_errors_and_warnings_come_back_from_other_processes():
    def complain(task):
        if task < 0:
            raise InputError(f"task {task}")
        warnings.warn(f"task {task}", FinalsizeWarning, stacklevel=1)
        return map_tasks(lambda _: os.getpid(), [0, 1]), os.getpid()

    with open_executor(workers=2) as executor:
        with pytest.warns(FinalsizeWarning) as caught:
            results = map_tasks(complain, [1, 2], executor)
        assert [str(one.message) for one in caught] == ["task 1", "task 2"]
        for nested, worker in results:
            assert worker != os.getpid()
            assert nested == [worker, worker]
        with pytest.raises(InputError, match="task -1"):
            map_tasks(complain, [-1, -2], executor)


def test_a_dead_local_worker_gives_a_message():
    with pytest.raises(OSError, match="workers stopped"), open_executor(workers=2) as executor:
        map_tasks(os._exit, [1, 1], executor)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from finalsize.parallel import map_tasks, open_executor\n"
        "with open_executor(workers=2) as executor:\n"
        "    print(map_tasks(lambda x: x * x, range(4), executor))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "[0, 1, 4, 9]\n"


@pytest.mark.parametrize(
    "options",
    [{"workers": 0}, {"workers": 1.5}, {"scheduler": " "}, {"scheduler": "", "workers": 2}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError), open_executor(**options):
        pass


def test_a_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"finalsize\[cluster\]"), open_executor("inproc://none"):
        pass


def test_an_unreachable_scheduler_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), open_executor(address):
            pass


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    victim = tmp_path / "victim"

    def draw(task):
        seed, fatal = task
        if fatal and not victim.exists():
            victim.write_text(str(os.getpid()))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        time.sleep(0.02)
        return np.random.default_rng(seed).random()

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        open_executor(cluster.scheduler_address) as executor,
    ):
        workers = {worker.pid for worker in cluster.workers.values()}
        results = map_tasks(draw, [(seed, seed == 15) for seed in range(30)], executor)
    assert int(victim.read_text()) in workers
    assert results == [np.random.default_rng(seed).random() for seed in range(30)]
