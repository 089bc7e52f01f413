"""Draws in ArviZ's layout, as PyMC and NumPyro give them: a netCDF file, or the object itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from finalsize.analysis.crosschecks.draws import Draws, check_size
from finalsize.errors import InputError
from finalsize.files import note_input

GROUPS = ("posterior", "log_likelihood", "sample_stats")
BY_DRAW = ("chain", "draw")


def read_netcdf(path: Path) -> Draws:
    """The posterior and log-likelihood groups of a file. Warm-up has groups of its own."""
    note_input(path)
    try:
        # If h5netcdf is the first to meet a damaged root, it prints a traceback of its own.
        with h5py.File(path, "r") as raw:
            dict(raw.attrs)
        with h5netcdf.File(path, "r", decode_vlen_strings=True, phony_dims="sort") as file:
            groups = {name: file[name].variables for name in GROUPS if name in file.groups}
            if not groups and "draw" in file.dimensions:  # a posterior saved alone
                groups = {"posterior": file.variables}
            return _gather(str(path), groups, "dimensions")
    except InputError:
        raise
    except Exception as error:  # damage surfaces in h5py and h5netcdf as almost any error
        raise InputError(
            f"{path} is damaged or cut short ({error}). Save it again with to_netcdf."
        ) from None


def from_inference_data(data: Any) -> Draws:
    """The same from an `InferenceData` or a `DataTree`."""
    groups = {name: getattr(data, name).variables for name in GROUPS if hasattr(data, name)}
    return _gather(type(data).__name__, groups, "dims")


def from_arrays(arrays: Mapping[str, Any]) -> Draws:
    """Arrays by name: [draw] for one chain, or [chain, draw, ...]."""
    draws = Draws("arrays", from_zero=True)
    for name, given in arrays.items():
        try:
            values = np.atleast_2d(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"The draws of {name} must be an array of numbers.") from None
        check_size(draws.source, [values.shape])
        _add(draws, str(name), values, [_positions(length) for length in values.shape[2:]])
    return draws


def _gather(source: str, groups: Mapping[str, Mapping[str, Any]], axes: str) -> Draws:
    """`axes` is the attribute in which a variable keeps the names of its dimensions."""
    if "posterior" not in groups:
        raise InputError(f"{source} has no group 'posterior'. Save it with ArviZ's to_netcdf.")
    wanted = [
        (group, name, variable)
        for group, variables in groups.items()
        for name, variable in variables.items()
        if set(BY_DRAW) <= set(getattr(variable, axes))
        and (group != "sample_stats" or name == "diverging")
    ]
    check_size(source, [variable.shape for *_, variable in wanted])
    draws = Draws(source, from_zero=True)
    for group, name, variable in wanted:
        dimensions = list(getattr(variable, axes))
        values = np.moveaxis(np.asarray(variable[...]), [*map(dimensions.index, BY_DRAW)], [0, 1])
        if values.dtype.kind not in "biuf":
            draws.notes.append(f"Left out {name}, which does not hold numbers.")
        elif group == "sample_stats":
            draws.note_divergences(values)
        else:
            others = [axis for axis in dimensions if axis not in BY_DRAW]
            labels = [
                _labels(groups[group].get(axis), length)
                for axis, length in zip(others, values.shape[2:], strict=True)
            ]
            if group == "log_likelihood":
                # Its labels may repeat, and only the order of the households is used.
                name, labels = f"log_likelihood.{name}", [_positions(values[0, 0].size)]
                draws.pointwise.append(name)
            _add(draws, str(name), values.astype(float), labels)
    return draws


def _add(draws: Draws, name: str, values: np.ndarray, labels: list[list[str]]) -> None:
    shape = next(iter(draws.columns.values()), values).shape[:2]
    if values.shape[:2] != shape or 0 in shape:
        raise InputError(
            f"{draws.source}: {name} has {values.shape[0]:,} chains of {values.shape[1]:,} draws. "
            "Every variable must be [chain, draw, ...], with the same chains and draws."
        )
    if values.size:
        draws.add(name, values, labels)


def _labels(coordinate: Any, length: int) -> list[str]:
    if coordinate is None or coordinate.shape != (length,):
        return _positions(length)
    values = np.asarray(coordinate[...]).tolist()
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def _positions(length: int) -> list[str]:
    return [str(position) for position in range(length)]
