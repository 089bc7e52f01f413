"""One writer at a time, by the system's file lock or, where there is none, by a marker file."""

import os
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_OWN_MARKERS: set[Path] = set()


class TakenError(Exception):
    """Another writer came first. The argument, if any, is what its marker says."""


class NoLocksError(Exception):
    """The file system cannot lock files."""


@contextmanager
def system_lock(path: Path) -> Iterator[None]:
    """Hold a lock on `path`, which the system takes back if the process dies."""
    from filelock import FileLock, Timeout  # slow to load, and most fits write no file

    _try_locking(path.parent)
    lock = FileLock(str(path), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise TakenError from None
    except OSError as error:
        if isinstance(error, PermissionError):
            raise
        _remove(path)
        raise NoLocksError from error
    try:
        yield
    finally:
        _remove(path)  # while it is held, so that no rival can be holding it
        lock.release()


def _try_locking(folder: Path) -> None:
    """Lock a file that nobody else has, so that a failure can have only one meaning.

    Depending on its version and on the error, filelock takes such a failure for a rival's lock,
    raises it, or changes to a kind of lock that outlives a killed process.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder, prefix=".") as probe:
            try:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                raise NoLocksError from error


@contextmanager
def marker(path: Path) -> Iterator[None]:
    """Hold a file that names this process. That of a dead process on this computer is replaced."""
    with suppress(FileNotFoundError):
        holder = path.read_text(encoding="utf-8", errors="replace").strip()
        if path in _OWN_MARKERS or not _has_ended(holder):
            raise TakenError(holder)
        path.unlink()
    try:
        handle = path.open("x", encoding="utf-8")
    except FileExistsError:
        raise TakenError("") from None
    _OWN_MARKERS.add(path)
    try:
        with handle:
            handle.write(f"process {os.getpid()} on {socket.gethostname()}\n")
        yield
    finally:
        _OWN_MARKERS.discard(path)
        _remove(path)


def _has_ended(holder: str) -> bool:
    number, _, computer = holder.removeprefix("process ").partition(" on ")
    # On Windows, `os.kill` has no signal that only asks.
    if computer != socket.gethostname() or not number.isdecimal() or sys.platform == "win32":
        return False
    if int(number) == os.getpid():  # a restarted container hands out the same numbers again
        return True
    try:
        os.kill(int(number), 0)
    except (OSError, OverflowError) as error:
        return not isinstance(error, PermissionError)
    return False


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
