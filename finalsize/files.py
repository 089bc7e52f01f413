"""The rules for every file that is written.

An existing file is never replaced unasked, and an input is never replaced at all. A command, or a
function that both reads and writes, runs within `protecting_inputs`. There the readers report
each file to `note_input`, and `writable_path` refuses those files under any of their names. So
read, or note, the inputs first, then check the outputs, and then do the work.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import partial
from itertools import combinations
from os import PathLike
from pathlib import Path

from finalsize.errors import InputError

FileName = str | PathLike[str]

_INPUTS: ContextVar[list[FileName] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Until the block ends, no file that it reads can be written. It is also a decorator."""
    token = _INPUTS.set([] if _INPUTS.get() is None else _INPUTS.get())  # shared by inner blocks
    try:
        yield
    finally:
        _INPUTS.reset(token)


@contextmanager
def unprotected() -> Iterator[None]:
    """Within the block, a file that is read may still be written afterwards, as to carry it on."""
    token = _INPUTS.set(None)
    try:
        yield
    finally:
        _INPUTS.reset(token)


def apart(callback: Callable[..., None]) -> Callable[..., None]:
    """A user's function, whose own reading and writing are no part of the block that calls it."""
    with unprotected():
        return partial(copy_context().run, callback)


def note_input(path: FileName) -> None:
    """Protect a file that is read. Outside `protecting_inputs` this has no effect."""
    with suppress(OSError):  # the reader says what is wrong with the name
        if (inputs := _INPUTS.get()) is not None and _expanded(path).is_file():
            inputs.append(path)


def refuse_clashes(outputs: Sequence[FileName]) -> None:
    """Refuse an output that is also an input, or another of the outputs."""
    for output in outputs:
        for source in _INPUTS.get() or []:
            if same_file(output, source):
                alias = "" if Path(output) == Path(source) else f" ({source})"
                raise InputError(
                    f"{output} is an input{alias}, and writing there would destroy it. "
                    "Choose another name for the output."
                )
    for first, second in combinations(outputs, 2):
        if same_file(first, second):
            raise InputError(
                f"Two outputs, {first} and {second}, name one file. Give each its own."
            )


def check_suffix(path: FileName, suffixes: Sequence[str], what: str) -> None:
    """Refuse a name that does not say which format is wanted."""
    if Path(path).suffix.lower() not in suffixes:
        choices = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        raise InputError(f"A {what} cannot be saved as {path}. End the name in {choices}.")


def writable_path(path: FileName, overwrite: bool = False) -> Path:
    """`path`, once it is known that writing there loses nothing. Call it before the work."""
    refuse_clashes([path])
    target = _expanded(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Choose another name, or pass --overwrite.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Make it first.")
    return target


def same_file(first: FileName, second: FileName) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    one, other = _expanded(first), _expanded(second)
    try:
        return one.samefile(other)
    except OSError:  # one of them is yet to be written
        return Path(os.path.realpath(one)) == Path(os.path.realpath(other))


def _expanded(path: FileName) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:  # a name such as ~draft.csv, where the tilde means no user
        return Path(path)
