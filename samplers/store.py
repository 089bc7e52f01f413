"""The chain store: groups of named arrays in a netCDF-4 file, which is an HDF5 file.

A file is never changed in place. It is built in memory, written beside its target and renamed
over it. So a crash or a full disk leaves the last version whole, and a reader keeps the version
that it opened. Windows instead refuses the rename while a reader has the file, so it is retried.
"""

import errno
import io
import math
import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, TypeVar

import numpy as np

from samplers import locks

if TYPE_CHECKING:  # They are loaded only when there is a file.
    import h5netcdf
    import h5py

PATIENCE_SECONDS = 10.0
CHUNK_VALUES = 2**15
_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)

Done = TypeVar("Done")


class StoreError(Exception):
    """A file cannot be read or written. The message is for the user."""


class HeldError(StoreError):
    """A file cannot be replaced for now, since another program has it open."""


class Labelled(NamedTuple):
    """An array and the names of its axes."""

    dimensions: tuple[str, ...]
    values: np.ndarray


Arrays = Mapping[str, Labelled]


def plain_group(arrays: Mapping[str, np.ndarray]) -> Arrays:
    """A group of arrays that share no axes."""
    return {
        name: Labelled(tuple(f"{name}_{axis}" for axis in range(values.ndim)), values)
        for name, values in arrays.items()
    }


class Companions(NamedTuple):
    """The hidden files that stand beside a file while it is written."""

    lock: Path
    partial: Path
    writer: Path


def companions(path: Path) -> Companions:
    """The other files that writing `path` makes, and then removes."""
    return Companions(*(path.with_name(f".{path.name}.{kind}") for kind in Companions._fields))


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the right to write `path`, by a lock if its file system has them."""
    import_module("h5netcdf")  # so that a broken one stops the work before it begins
    with ExitStack() as held:
        try:
            try:
                held.enter_context(locks.system_lock(companions(path).lock))
            except locks.NoLocksError:
                held.enter_context(_marked(path))
        except locks.TakenError:
            raise StoreError(
                f"Another process is writing {path}. Wait, or choose another name."
            ) from None
        except OSError as error:
            raise StoreError(
                f"Could not write in {path.parent}: {error.strerror}. Choose another folder."
            ) from None
        yield


@contextmanager
def _marked(path: Path) -> Iterator[None]:
    """What stands in for a lock."""
    marker = companions(path).writer
    with ExitStack() as held:
        try:
            held.enter_context(locks.marker(marker))
        except locks.TakenError as holder:
            raise StoreError(
                f"Another process is writing {path}, or was killed while it did "
                f"({str(holder) or 'its name is unknown'}). If it has ended, delete {marker} and "
                "repeat the command. Otherwise wait, or choose another name."
            ) from None
        warnings.warn(
            f"{path.parent} has no file locks. A marker file keeps a second writer from "
            f"{path.name}, but may miss one that starts at the same moment or on another computer. "
            "Give each job its own run file.",
            stacklevel=1,
        )
        yield


def write(path: Path, attributes: Mapping[str, Any], groups: Mapping[str, Arrays]) -> None:
    """Replace `path` in one step. Call it within `sole_writer`."""
    import h5netcdf

    image = io.BytesIO()
    with h5netcdf.File(image, "w", rdcc_nbytes=0) as file:  # no cache: a chunk is written once
        file.attrs.update(attributes)
        for name, variables in groups.items():
            _write_group(file.create_group(name), variables)
    partial = companions(path).partial
    try:
        with partial.open("wb") as handle:
            with image.getbuffer() as content:
                handle.write(content)
            _flush_to_disk(handle, path)
        _rename(partial, path)
    except OSError as error:
        kept = " Its last checkpoint is intact: make room, then use --resume." * path.exists()
        raise StoreError(f"Could not write {path}: {error.strerror}.{kept}") from None
    finally:
        image.close()  # now, and not when the collector finds that `file` is garbage
        with suppress(OSError):  # the next write replaces it
            partial.unlink()


def _flush_to_disk(handle: BinaryIO, path: Path) -> None:
    handle.flush()
    try:
        os.fsync(handle.fileno())
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        warnings.warn(
            f"{path.parent} cannot confirm that a file is on disk, so a power cut may damage "
            f"{path.name}. A killed process will not.",
            stacklevel=1,
        )


def _rename(partial: Path, path: Path) -> None:
    try:
        _patiently(lambda: partial.replace(path), PATIENCE_SECONDS)
    except OSError as error:
        if not _may_be_held(error):
            raise
        raise HeldError(
            f"Could not replace {path} ({error.strerror}): another program has it open, or it is "
            "read-only. Close that program or choose another name, and repeat the command. If this "
            "run has saved a checkpoint there, --resume carries on from it."
        ) from None


def _may_be_held(error: OSError) -> bool:
    """Windows denies access to a file in use, and its shares are busy to other systems."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def _patiently(action: Callable[[], Done], seconds: float) -> Done:
    """Repeat `action` for up to `seconds`, while another program may be in its way."""
    waited, pause = 0.0, 0.01
    while True:
        try:
            return action()
        except OSError as error:
            if not _may_be_held(error) or waited >= seconds:
                raise
        time.sleep(pause)
        waited, pause = waited + pause, min(2 * pause, 0.2)


def _write_group(group: "h5netcdf.Group", variables: Arrays) -> None:
    import h5py

    for name, (dimensions, values) in variables.items():
        for dimension, length in zip(dimensions, values.shape, strict=True):
            if dimension not in group.dimensions:
                group.dimensions[dimension] = length
        if values.dtype.kind in "OUT":
            group.create_variable(name, dimensions, h5py.string_dtype(), values.astype(object))
            continue
        stored = values.astype(np.int8) if values.dtype == bool else values
        variable = group.create_variable(
            name,
            dimensions,
            stored.dtype,
            stored if stored.size else None,
            fletcher32=stored.size > 0,
            chunks=_chunk_shape(stored.shape) if stored.size else None,
        )
        if values.dtype == bool:
            variable.attrs["dtype"] = "bool"  # which is how xarray knows


def _chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Equal pieces that are each unbroken in memory. HDF5's own choice is slower to gather."""
    chunk: list[int] = []
    for length in reversed(shape):
        room = max(CHUNK_VALUES // math.prod(chunk), 1)
        chunk.insert(0, math.ceil(length / math.ceil(length / room)))
    return tuple(chunk)


@contextmanager
def reading(path: Path) -> Iterator["h5py.File"]:
    """Open a file, turning signs of damage into a `StoreError`."""
    import h5py

    if not path.is_file():
        raise StoreError(f"There is no file {path}.")
    try:
        handle = _patiently(lambda: path.open("rb"), 1.0)  # Windows denies it during a rename
    except OSError as error:
        raise StoreError(f"Could not open {path}: {error.strerror}.") from None
    try:
        with handle:
            if not h5py.is_hdf5(path):
                raise StoreError(
                    f"{path} is not a run file: it is not HDF5. Make one with fit --out."
                )
            # Through our own handle, HDF5 neither locks the file nor minds who else has it open.
            with h5py.File(handle, "r") as file:
                yield file
    except (OSError, KeyError, RuntimeError, UnicodeError, OverflowError) as error:
        cause = "truncated" if "truncated" in str(error) else "damaged"
        raise StoreError(
            f"{path} is {cause}. Copy it again, or repeat the fit. ({error})"
        ) from None


def read_array(dataset: "h5py.Dataset") -> np.ndarray:
    """A variable's values, as they were given to `write`."""
    values = dataset[()]
    return values.astype(bool) if dataset.attrs.get("dtype") in ("bool", b"bool") else values
