"""The chain store: groups of named arrays in a netCDF-4 file, which is an HDF5 file.

A file is never changed in place. It is built in memory, written beside its target and renamed
over it. So a crash or a full disk leaves the last version whole, and a reader keeps the version
that it opened.
"""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import h5py
import numpy as np
from filelock import FileLock, Timeout


class StoreError(Exception):
    """A file cannot be read or written. The message is for the user."""


class Variable(NamedTuple):
    """An array and the names of its axes."""

    dimensions: tuple[str, ...]
    values: np.ndarray


Group = Mapping[str, Variable]


def plain_group(arrays: Mapping[str, np.ndarray]) -> Group:
    """A group of arrays that share no axes."""
    return {
        name: Variable(tuple(f"{name}_{axis}" for axis in range(values.ndim)), values)
        for name, values in arrays.items()
    }


class Companions(NamedTuple):
    """The hidden files that stand beside a file while it is written."""

    lock: Path
    partial: Path


def companions(path: Path) -> Companions:
    """The other files that writing `path` makes, and then removes."""
    return Companions(*(path.with_name(f".{path.name}.{kind}") for kind in Companions._fields))


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the right to write `path`. The system takes it back if the process dies."""
    lock = FileLock(companions(path).lock, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise StoreError(
            f"Another process is writing {path}. Wait, or choose another name."
        ) from None
    try:
        yield
    finally:
        # Removed while it is held, so that no rival can be holding it. Windows removes it later.
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def write(path: Path, attributes: Mapping[str, Any], groups: Mapping[str, Group]) -> None:
    """Replace `path` in one step. Call it within `sole_writer`."""
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        file.attrs.update(attributes)
        for name, variables in groups.items():
            _write_group(file.create_group(name), variables)
    partial = companions(path).partial
    try:
        with partial.open("wb") as handle:
            handle.write(image.getbuffer())
            handle.flush()
            os.fsync(handle.fileno())
        partial.replace(path)
    except OSError as error:
        kept = " Its last checkpoint is intact: make room, then use --resume." * path.exists()
        raise StoreError(f"Could not write {path}: {error.strerror}.{kept}") from None
    finally:
        partial.unlink(missing_ok=True)


def _write_group(group: h5netcdf.Group, variables: Group) -> None:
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
        )
        if values.dtype == bool:
            variable.attrs["dtype"] = "bool"  # which is how xarray knows


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Open a file, turning signs of damage into a `StoreError`."""
    if not path.is_file():
        raise StoreError(f"There is no file {path}.")
    if not h5py.is_hdf5(path):
        raise StoreError(f"{path} is not a run file: it is not HDF5. Make one with fit --out.")
    try:
        # Through a handle of our own, HDF5 neither locks the file nor minds who else has it open.
        with path.open("rb") as handle, h5py.File(handle, "r") as file:
            yield file
    except (OSError, KeyError, RuntimeError, UnicodeError, OverflowError) as error:
        cause = "truncated" if "truncated" in str(error) else "damaged"
        raise StoreError(
            f"{path} is {cause}. Copy it again, or repeat the fit. ({error})"
        ) from None


def read_array(dataset: h5py.Dataset) -> np.ndarray:
    """A variable's values, as they were given to `write`."""
    values = dataset[()]
    return values.astype(bool) if dataset.attrs.get("dtype") in ("bool", b"bool") else values
