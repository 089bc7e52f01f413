"""What uses a run gives the same bits on any number of cores, and counts its work to the end."""

import os

import numpy as np
import pytest

import finalsize as fs
from finalsize.comparison import criteria
from finalsize.parallel import map_tasks, open_executor
from finalsize.prediction import pieces
from samplers import threads
from samplers.progress import Stage


@pytest.fixture(scope="module")
def run():
    return fs.fit("cokids", "cokids-household", chains=2, draws=150, warmup=200, seed=1)


WORK = {
    "log_likelihood": lambda run: run.log_likelihood(),
    "compare": lambda run: fs.compare(run).summary().to_numpy(float),
    "solved": lambda run: fs.predict(run, "child=6,adult=4", draws=12).summary().to_numpy(),
    "simulated": lambda run: fs.predict(run, "child=200,adult=200", draws=4).summary().to_numpy(),
    "check_fit": lambda run: fs.check_fit(run, draws=20).to_numpy(float),
    "protection": lambda run: fs.protection(run, "one child", 0.5, draws=3)["risk"].to_numpy(),
    "quadrature": lambda _: fs.fit("cokids", "reed-frost", sampler="quadrature", seed=1).posterior,
}


@pytest.mark.parametrize("name", WORK)
def test_no_bit_depends_on_the_cores(name, run, monkeypatch):
    def leave(stage, *error):
        counts.append((stage.done, stage.total))
        end(stage, *error)

    counts, end = [], Stage.__exit__
    monkeypatch.setattr(Stage, "__exit__", leave)
    monkeypatch.setattr(pieces, "STEPS_AT_ONCE", 1)
    with threads.using_cores(1):
        alone = WORK[name](run)
    monkeypatch.setattr(threads, "ALONE_SECONDS", 0)
    monkeypatch.setattr(threads, "PIECE_SECONDS", 0)
    monkeypatch.setattr(criteria, "MANY_DRAWS", 0)
    with threads.using_cores(3):
        np.testing.assert_equal(WORK[name](run), alone)
    assert any(total for _, total in counts)
    assert all(done == total for done, total in counts)


def test_a_task_of_an_executor_takes_one_core():
    told = []
    with open_executor(workers=1) as executor, threads.using_cores(3):
        found = map_tasks(
            lambda _: (os.getpid(), threads.available_cores()),
            "ab",
            executor,
            progress=lambda *both: told.append(both),
        )
    assert found == [(os.getpid(), 1)] * 2
    assert told == [(1, 2), (2, 2)]
