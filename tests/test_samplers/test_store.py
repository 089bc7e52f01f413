"""Files are written whole on systems that lack locks or fsync, or that guard open files.

The systems are simulated: the call that they refuse is made to raise their error.
"""

import errno
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from samplers import store

posix = pytest.mark.skipif(sys.platform == "win32", reason="replaces fcntl.flock")
HOLD = """
import errno, fcntl, pathlib, sys
from samplers import store

def refuse(*_):
    raise OSError(errno.ENOLCK, "No locks available")

fcntl.flock = refuse
with store.sole_writer(pathlib.Path(sys.argv[1])):
    print("holding", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def save(path, value):
    with store.sole_writer(path):
        store.write(path, {}, {"group": store.plain_group({"x": np.array([value])})})


def saved(path):
    """The value in the file, beside which nothing may be left."""
    assert list(path.parent.iterdir()) == [path]
    with store.reading(path) as file:
        return file["group/x"][0]


def failing(number, function=None, times=np.inf):
    """Raises the system's error `number` so many times, and then is `function`."""
    calls = []

    def call(*arguments, **options):
        calls.append(arguments)
        if len(calls) <= times:
            raise OSError(number, os.strerror(number))
        return function(*arguments, **options)

    return call


@pytest.fixture
def lockless(monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing(errno.ENOLCK))


@posix
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524])
def test_without_locks_a_file_is_written_and_a_second_writer_refused(number, path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing(number))
    with pytest.warns(UserWarning, match="no file locks"):
        with store.sole_writer(path), pytest.raises(store.StoreError, match="Another process"):
            save(path, 1)
        save(path, 2)
    assert saved(path) == 2


@posix
@pytest.mark.filterwarnings("ignore:.*no file locks")
def test_without_locks_a_writer_is_in_the_way_only_until_it_is_killed(path, lockless):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", HOLD, path], **pipes) as writer:
        assert writer.stdout.readline() == b"holding\n"
        with pytest.raises(store.StoreError, match=f"process {writer.pid} on"):
            save(path, 1)
        writer.kill()
    assert store.companions(path).writer.exists()
    save(path, 2)
    assert saved(path) == 2


@posix
@pytest.mark.filterwarnings("ignore:.*no file locks")
@pytest.mark.parametrize("holder", [f"process {2**22 + 1} on another-node", "", "\x00?"])
def test_a_marker_that_cannot_be_judged_comes_with_advice_that_works(holder, path, lockless):
    store.companions(path).writer.write_text(holder)
    with pytest.raises(store.StoreError, match="If it has ended, delete") as refusal:
        save(path, 1)
    Path(str(refusal.value).partition("delete ")[2].partition(" and repeat")[0]).unlink()
    save(path, 2)
    assert saved(path) == 2


@posix
@pytest.mark.filterwarnings("ignore:.*no file locks")
def test_a_restarted_container_does_not_take_its_old_marker_for_a_rival(path, lockless):
    store.companions(path).writer.write_text(f"process {os.getpid()} on {socket.gethostname()}")
    save(path, 1)
    assert saved(path) == 1


@pytest.mark.filterwarnings("error")
def test_with_locks_nothing_is_said_and_an_old_lock_file_does_no_harm(path):
    store.companions(path).lock.touch()
    save(path, 1)
    assert saved(path) == 1


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP])
def test_fsync_may_be_unsupported_but_may_not_fail(number, path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(number))
    with pytest.warns(UserWarning, match="power cut"):
        save(path, 1)
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    with pytest.raises(store.StoreError, match="Could not write"):
        save(path, 2)
    assert saved(path) == 1


@pytest.mark.parametrize("number", [errno.EACCES, errno.EBUSY])
def test_the_rename_waits_for_a_reader(number, path, monkeypatch):
    save(path, 1)
    monkeypatch.setattr(os, "replace", failing(number, os.replace, times=4))
    save(path, 2)
    assert saved(path) == 2


def test_a_reader_that_stays_is_named_as_the_cause(path, monkeypatch):
    save(path, 1)
    monkeypatch.setattr(store, "PATIENCE_SECONDS", 0.05)
    monkeypatch.setattr(os, "replace", failing(errno.EACCES))
    with pytest.raises(store.HeldError, match="another program has it open"):
        save(path, 2)
    assert saved(path) == 1


def test_a_reader_waits_for_the_rename_and_never_calls_a_forbidden_file_damaged(path, monkeypatch):
    save(path, 1)
    monkeypatch.setattr(Path, "open", failing(errno.EACCES, Path.open, times=3))
    assert saved(path) == 1
    monkeypatch.setattr(Path, "open", failing(errno.EACCES))
    with pytest.raises(store.StoreError, match=r"Could not open .*Permission denied"):
        saved(path)
