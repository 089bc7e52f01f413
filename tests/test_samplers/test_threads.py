"""Tasks in threads: their order, their errors, and the end of those that are not wanted."""

import os
import signal
import threading
import time

import numpy as np
import pytest

from samplers import threads
from samplers.threads import (
    available_cores,
    by_rows,
    for_each_thread,
    in_threads,
    stop_if_unwanted,
    using_cores,
)


@pytest.fixture(autouse=True)
def three_cores():
    with using_cores(3):
        yield


def for_ever():
    for _ in range(30_000):
        stop_if_unwanted()
        time.sleep(0.001)
    pytest.fail("The task was never told to stop.")


def test_tasks_run_together_and_come_in_order_with_one_core_each():
    together = threading.Barrier(3, timeout=30)

    def task(number):
        together.wait()
        return number, available_cores()

    assert list(in_threads(task, range(30), at_once=True)) == [(k, 1) for k in range(30)]


def test_short_work_and_one_core_start_no_threads(monkeypatch):
    def places(**options):
        return set(in_threads(lambda _: threading.get_ident(), range(9), **options))

    monkeypatch.setattr(threads, "ALONE_SECONDS", 1e9)
    assert places() == {threading.get_ident()}
    monkeypatch.setattr(threads, "ALONE_SECONDS", 0)
    assert len(places()) > 1
    with using_cores(1):
        assert places(at_once=True) == {threading.get_ident()}


def test_the_earliest_task_to_fail_is_heard_though_another_fails_sooner():
    second_failed, before = threading.Event(), threading.active_count()

    def task(number):
        if number == 0:
            second_failed.wait(30)
        elif number == 1:
            second_failed.set()
        else:
            for_ever()
        raise ValueError(number)

    with pytest.raises(ValueError, match="0"):
        list(in_threads(task, range(100), at_once=True))
    assert threading.active_count() <= before


@pytest.mark.skipif(os.name == "nt", reason="a signal to oneself ends the process")
def test_ctrl_c_ends_the_tasks():
    began, ended = [], []

    def task(number):
        began.append(number)
        try:
            if number == 2:
                time.sleep(0.05)
                os.kill(os.getpid(), signal.SIGINT)
            for_ever()
        finally:
            ended.append(number)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(in_threads(task, range(1000), at_once=True))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert sorted(began) == sorted(ended)
    assert len(began) <= 3 * threads.TASKS_AHEAD


def test_each_thread_has_its_own_copy():
    mine, together = [], threading.Barrier(3, timeout=30)
    own = for_each_thread(mine, list.copy)
    found = list(in_threads(lambda _: (together.wait(), own())[1], range(6), at_once=True))
    assert own() is mine
    assert len({id(each) for each in [mine, *found]}) == 4


@pytest.mark.parametrize("count", [0, 1, 16, 17, 1000])
@pytest.mark.parametrize("steady", [False, True])
def test_rows_in_pieces(count, steady, monkeypatch):
    def doubled(some):
        sizes.append(len(some))
        return 2 * some

    monkeypatch.setattr(threads, "ALONE_SECONDS", 0)
    rows, sizes = np.arange(2 * count).reshape(count, 2), []
    np.testing.assert_array_equal(by_rows(doubled, rows, "Rows", 70, steady=steady), 2 * rows)
    assert sum(sizes) == count
    assert max(sizes) <= 70
    assert not steady or set(sizes) <= {70, count % 70}
