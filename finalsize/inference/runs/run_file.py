"""Run files: netCDF-4 in ArviZ's layout. docs/run-files.md is the specification."""

import dataclasses
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from finalsize.data.households import STATES
from finalsize.errors import InputError
from finalsize.files import note_input, refuse_clashes, writable_path
from finalsize.inference.routes import SHORT_WAIT, roughly
from finalsize.inference.runs.migration import migrate, outdated
from finalsize.inference.runs.record import Record
from finalsize.inference.runs.stored_data import decode_json, encode_json, from_arrays, to_arrays
from finalsize.inference.settings import Settings
from finalsize.likelihood.protocol import density_of
from finalsize.model.options import Model
from finalsize.notes import Note, as_note
from samplers import store
from samplers.store import Arrays, Labelled, StoreError

AnyRecord = TypeVar("AnyRecord", bound=Record)

FORMAT = "finalsize-run"
FORMAT_VERSION = 2
MOST_POINTWISE = 5_000_000
BY_DRAW = ("chain", "draw")
RECORDED = (
    "versions",
    "command",
    "log_marginal_likelihood",
    "headlines",
    "walkers",
    "exact_summary",
)
_HDF5 = b"\x89HDF\r\n\x1a\n"  # how such a file begins
# The suffixes that a new run file may not have, since they promise another format.
_OTHER_FORMATS = {
    "tables": "csv tsv tab xls xlsx xlsm xlsb ods parquet feather dta sav sas7bdat db sqlite",
    "text": "txt text md tex json jsonl toml yaml yml xml ini cfg",
    "documents": "html htm pdf doc docx odt rtf ppt pptx",
    "pictures": "png svg eps jpg jpeg gif tif tiff",
    "objects": "rds rda rdata pkl pickle npy npz mat",
    "programs": "py ipynb r rmd qmd stan sh",
    "archives": "zip gz bz2 xz tar",
}
_SUFFIXES = {f".{suffix}" for listed in _OTHER_FORMATS.values() for suffix in listed.split()}


@contextmanager
def claim(path: str | PathLike[str], overwrite: bool, resume: bool = False) -> Iterator[Path]:
    """Become the one writer of a run file. One that is resumed may have any name."""
    target = writable_path(path, overwrite=True).resolve()
    refuse_clashes(store.companions(target))
    if not (resume and target.exists()):
        _check_name(Path(path))
    try:
        with store.sole_writer(target):
            writable_path(path, overwrite or resume)
            yield target
    except StoreError as error:
        raise InputError(str(error)) from None


def _check_name(path: Path) -> None:
    """Refuse a suffix by which other programs would misread the file. An unknown one may stay."""
    if path.suffix.lower() in _SUFFIXES:
        raise InputError(
            f"A run file is HDF5, so it cannot be saved as {path}. End the name in .h5 or .nc, as "
            "in run.h5. Then `finalsize summary run.h5 --out estimates.csv` saves its table, and "
            "`finalsize report run.h5` writes a page with plots."
        )


def write_run(path: Path, run: Record) -> None:
    """Write a run or a checkpoint to a path from `claim`."""
    chains, draws, _ = run.coefficients.shape
    axes = {
        "chain": Labelled(("chain",), np.arange(chains)),
        "draw": Labelled(("draw",), np.arange(draws)),
    }
    stored_as = storable_names(list(run.posterior))
    posterior = {stored_as[name]: values for name, values in run.posterior.items()}
    groups: dict[str, Arrays] = {
        group: axes | {name: Labelled(BY_DRAW, values) for name, values in variables.items()}
        for group, variables in [("posterior", posterior), ("sample_stats", run.sample_stats)]
    }

    omitted = why_no_pointwise(run)
    if omitted:
        groups["observed_data"] = _observed(run, each_household=False)
    else:
        labels = np.array(run.problem.labels, dtype=object)
        household = {"household": Labelled(("household",), labels)}
        outcome = Labelled((*BY_DRAW, "household"), run.log_likelihood())
        groups["log_likelihood"] = axes | household | {"infected": outcome}
        groups["observed_data"] = household | dict(_observed(run, each_household=True))

    record = {name: getattr(run, name) for name in RECORDED} | {
        "notes": [as_note(note).to_dict() for note in run.notes],
        "model": dataclasses.asdict(run.model),
        "settings": dataclasses.asdict(run.settings),
        "parameters": run.problem.parameters,
        "variables": stored_as,
        "log_likelihood_omitted": omitted,
    }
    arrays = {"record": encode_json(record), "coefficients": run.coefficients}
    if run.attributed is not None:
        arrays["attributed"] = run.attributed
    groups["run"] = store.plain_group(arrays)
    groups["study"] = store.plain_group(to_arrays(run.data))
    groups["checkpoint"] = store.plain_group(run.snapshot)
    attributes = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "inference_library": "finalsize",
        "inference_library_version": run.versions["finalsize"],
        "seed": run.settings.seed,
    }
    store.write(path, attributes, groups)


def why_no_pointwise(run: Record) -> str:
    """Why a run's file has no `log_likelihood` group; empty if it has one."""
    if not run.complete:
        return "the run is unfinished"
    values = run.coefficients[..., 0].size * int(run.problem.likelihood.frequency.sum())
    if values > MOST_POINTWISE:
        return f"it would hold {values:,} numbers; it is recomputed from the draws when needed"
    seconds = run.log_likelihood_seconds()
    if SHORT_WAIT < seconds < np.inf:
        return f"it would take {roughly(seconds)}; it is computed from the draws when needed"
    if seconds < np.inf:
        with suppress(InputError):
            density_of(run.problem.likelihood)
            return ""
    return "the data are past the limits of the exact likelihood"


def is_run_file(source: Any) -> bool:
    """Whether `source` names an HDF5 file, which no table is."""
    if not isinstance(source, str | PathLike):
        return False
    with suppress(OSError, RuntimeError):  # whoever reads it says what is wrong with the name
        if (path := Path(source).expanduser()).is_file():
            with path.open("rb") as file:
                return file.read(len(_HDF5)) == _HDF5
    return False


def names_a_run(source: object) -> bool:
    """Whether `source` is the path of a run file, or is meant to be and has no file."""
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() == ".h5":
        with suppress(OSError, RuntimeError):
            return is_run_file(source) or not Path(source).expanduser().exists()
    return is_run_file(source)


def read_run(path: str | PathLike[str], kind: type[AnyRecord]) -> AnyRecord:
    """The record in a file, in the present format and as an instance of `kind`."""
    note_input(path)
    source = Path(path).expanduser()
    try:
        with store.reading(source) as file:
            version = _check_format(source, file.attrs)
            groups = {
                name: {
                    key: store.read_array(dataset)
                    for key, dataset in file[name].items()
                    if not dataset.is_scale
                }
                for name in ("posterior", "sample_stats", "run", "study", "checkpoint")
            }
            record = decode_json(groups["run"]["record"])
            migrate(version, record, groups["checkpoint"])
            run = kind(
                posterior={
                    name: groups["posterior"][key] for name, key in record["variables"].items()
                },
                sample_stats=groups["sample_stats"],
                data=from_arrays(groups["study"]),
                model=Model(**record["model"]),
                notes=[Note(**note) for note in record["notes"]],
                settings=Settings(**record["settings"]),
                coefficients=groups["run"]["coefficients"],
                attributed=groups["run"].get("attributed"),
                snapshot=groups["checkpoint"],
                **{name: record[name] for name in RECORDED},
            )
    except StoreError as error:
        raise InputError(str(error)) from None
    if version < 2:
        run.notes += outdated(run)
    return run


def _check_format(path: Path, attributes: Any) -> int:
    name = attributes.get("format")
    if (name.decode() if isinstance(name, bytes) else str(name)) != FORMAT:
        raise InputError(
            f"{path} is an HDF5 file, but not a finalsize run. Draws from other software can be "
            "given to crosscheck, after a run."
        )
    version = int(np.ravel(attributes["format_version"])[0])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this "
            "finalsize reads. Upgrade finalsize."
        )
    return version


def storable_names(names: list[str]) -> dict[str, str]:
    """A name in the file for each result. ArviZ owns two."""
    stored: dict[str, str] = {}
    for name in names:
        stored[name] = storable_name(name, (*BY_DRAW, *stored.values()))
    return stored


def storable_name(name: str, taken: Collection[str]) -> str:
    """The nearest name that is free. HDF5 reads a slash as a group."""
    key = "".join(c if c.isprintable() and c != "/" else "_" for c in name)
    while key in ("", ".") or key in taken:
        key += "_"
    return key


def _observed(run: Record, each_household: bool) -> Arrays:
    """Totals for ArviZ. The data themselves are in the `study` group."""
    data, frequency = run.problem.prepared, run.problem.likelihood.frequency
    without_outbreak = len(frequency) - len(data.labels)
    totals = {state: np.pad(data.count(state), (0, without_outbreak)) for state in STATES}
    if each_household:
        return {
            name: Labelled(("household",), np.repeat(n, frequency)) for name, n in totals.items()
        }
    return {name: Labelled(("row",), n) for name, n in (totals | {"households": frequency}).items()}
