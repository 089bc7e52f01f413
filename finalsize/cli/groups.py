"""The flags for reading data, choosing a model and sampling, made from their keywords."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import finalsize as fs
from finalsize.cli.output import say
from finalsize.cli.parsing import parse_assignments
from finalsize.cli.spread import flag_group
from finalsize.data.keywords import ReadingOptions
from finalsize.errors import FinalsizeWarning
from finalsize.inference.keywords import SamplingOptions
from finalsize.keywords import Option, options_of
from finalsize.model.keywords import ModelOptions
from finalsize.notes import only

_MODEL_FLAGS = {
    "model": Option("A bundled model (see `finalsize models`) or a TOML file.", "NAME|FILE"),
    **{name: each for name, each in options_of(ModelOptions).items() if each.panel != "Data"},
}


class DataFlags(flag_group(options_of(ReadingOptions), ReadingOptions)):  # type: ignore[misc]
    """How to read a table. Each field is a flag, and a keyword of `read_households`."""

    def read(
        self, source: str, model: "fs.Model | None" = None, roles: bool = True
    ) -> "fs.Households":
        """Read the data, also by the options in the model's file, and say what was understood."""
        from finalsize.model.prepare import read_for

        with _quietly():
            data, _ = read_for(model or fs.Model(), source, self.given())
        _tell(data, roles)
        return data

    def given(self) -> dict[str, Any]:
        """The flags that were typed, as keywords."""
        return {name: value for name, value in vars(self).items() if value not in (None, False)}


class ModelFlags(flag_group(_MODEL_FLAGS, ModelOptions)):  # type: ignore[misc]
    """A flag that is not given leaves the model's own choice in place."""

    def load(self) -> "fs.Model":
        """The model, with these flags applied."""
        return fs.load_model(**self.given())

    def given(self) -> dict[str, Any]:
        """The flags as keywords, with None for those that were not typed."""
        merge = parse_assignments(self.merge, "--merge")
        merged = {new: [name.strip() for name in old.split(",")] for new, old in merge.items()}
        priors = parse_assignments(self.priors, "--prior")
        return vars(self) | {"merge": merged or None, "priors": priors or None}


class SamplingFlags(flag_group(options_of(SamplingOptions), SamplingOptions)):  # type: ignore[misc]
    """The fields of `Settings`."""


def data_and_model(
    source: str, reading: DataFlags, modelling: ModelFlags, resumed: Path | None = None
) -> tuple["fs.Households", "fs.Model"]:
    """What to fit, from a table or from a run. `resumed` is the run file to carry on, if any."""
    from finalsize.inference.runs.refitting import problem_of
    from finalsize.inference.runs.run_file import names_a_run

    if not names_a_run(source):
        model = modelling.load()
        return reading.read(source, model), model
    options = modelling.given() | reading.given()
    with _quietly():
        problem = problem_of(source, options.pop("model"), options, resumed)
    _tell(problem.data, roles=bool(problem.data.reading.shape))
    return problem.data, problem.model


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FinalsizeWarning)  # each is among the data's notes too
        yield


def _tell(data: "fs.Households", roles: bool) -> None:
    say(data.describe())
    if roles:
        say(f"  {data.reading.describe()}")
    for note in data.notes:
        say(f"Warning: {note}" if only("warning", [note]) else f"  {note}")
