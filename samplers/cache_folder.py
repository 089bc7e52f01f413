"""Where compiled code is kept, also when the package and the home folder are read-only.

Loading from a cache runs what is in it. The folder that the user names and the package's own are
as trusted as the code is. Any other is used only if no other user can have put anything there.
"""

import os
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple


class CacheFolder(NamedTuple):
    """A writable folder, and whether it is among the system's temporary files."""

    path: Path
    temporary: bool = False


@cache
def cache_folder(usual: tuple[Path, ...], name: str) -> CacheFolder | None:
    """The folder `name` in the first place that can be written: the `usual` ones, or the user's."""
    for base, temporary in _places(usual):
        with suppress(OSError):
            (base / name).mkdir(parents=True, exist_ok=True)
            probe = base / name / uuid.uuid4().hex
            try:
                probe.write_bytes(b"?")  # a full disk or quota may still allow an empty file
            finally:
                probe.unlink(missing_ok=True)
            return CacheFolder(base / name, temporary)
    return None


def _places(usual: tuple[Path, ...]) -> Iterator[CacheFolder]:
    yield from map(CacheFolder, usual)
    with suppress(OSError, RuntimeError):  # the second is for a user without a home folder
        named = Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "")
        caches = named if named.is_absolute() else Path.home() / ".cache"
        yield CacheFolder(_private(caches, "finalsize"))
    with suppress(OSError, RuntimeError):
        user = "" if sys.platform == "win32" else f"-{os.geteuid()}"
        yield CacheFolder(_private(Path(tempfile.gettempdir()), f"finalsize{user}"), True)


def _private(parent: Path, name: str) -> Path:
    """Make a folder that only this user can fill or replace, or raise `OSError`."""
    folder = parent.resolve() / name
    parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.mkdir(mode=0o700, exist_ok=True)
    if not _is_private(folder):
        raise PermissionError(f"Another user could have written to {folder}.")
    return folder


def _is_private(folder: Path) -> bool:
    if sys.platform == "win32":  # which has no owners in `stat`, and keeps profiles private
        return Path.home().resolve() in folder.resolve().parents
    own = folder.lstat()
    if not stat.S_ISDIR(own.st_mode) or own.st_uid != os.geteuid() or own.st_mode & 0o077:
        return False
    # In a sticky folder, such as /tmp, others can add entries but cannot replace ours.
    return all(
        above.st_uid in (0, own.st_uid)
        and (above.st_mode & stat.S_ISVTX or not above.st_mode & 0o022)
        for above in map(Path.stat, folder.parents)
    )
