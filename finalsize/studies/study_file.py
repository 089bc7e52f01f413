"""A study file: the data, named models, predictions and the seed. docs/study.md has the keys."""

import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from finalsize.data.bundled import datasets
from finalsize.data.keywords import ReadingOptions
from finalsize.data.tables.levels import find_spelling
from finalsize.errors import InputError, suggest
from finalsize.files import FileName, note_input
from finalsize.inference.keywords import SamplingOptions
from finalsize.model.files import as_options, bundled_models, load_model, read_toml
from finalsize.model.keywords import Options
from finalsize.model.options import Model
from finalsize.prediction.fitted_vaccine import FITTED, is_fitted
from finalsize.prediction.prediction import predict
from finalsize.prediction.protection import protection
from finalsize.report.chapter import DEFAULT_PREFIX, DEFAULT_TITLE, check_prefix
from finalsize.spelling import with_toml_keys
from finalsize.studies.examples import bundled_studies, find_study
from finalsize.studies.rereading import changed

MOST_MODELS = 50  # and predictions
LONGEST_STUDY_NAME = 60
DEFAULT_SEED = 1
_TEXTS = {"title": DEFAULT_TITLE, "prefix": DEFAULT_PREFIX, "vaccine": None, "unvaccinated": None}
_SAMPLING = list(SamplingOptions.__annotations__)
_AT_THE_TOP = [*_TEXTS, "by", "wbic", *_SAMPLING]
_SECTIONS = ("data", "models", "predictions")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no files on Windows


class NamedModel(NamedTuple):
    """A model of the study, which holds the options for reading too. `stem` names its files."""

    model: Model
    sampling: dict[str, Any]
    stem: str


class Scenario(NamedTuple):
    """A prediction: for which models, and the keywords of `predict` or else of `protection`."""

    models: list[str]
    protection: bool
    options: dict[str, Any]


@dataclass(frozen=True)
class StudyFile:
    """A study file that has been checked, as far as that needs no data.

    Attributes:
        data: as the file names them: a bundled data set, or a key of `inputs`.
        inputs: each other file that the study reads, by its name in the file.
    """

    path: Path
    data: str
    inputs: dict[str, Path]
    models: dict[str, NamedModel]
    scenarios: dict[str, Scenario]
    title: str
    prefix: str
    vaccine: str | None
    unvaccinated: str | None
    by: Any
    wbic: bool

    def all_inputs(self) -> dict[str, Path]:
        """`inputs`, and the study file itself."""
        return {self.path.name: self.path} | self.inputs


@contextmanager
def within(path: Path, section: str = "") -> Iterator[None]:
    """An error in the block says where in the file its cause is, and advises keys for flags."""
    try:
        yield
    except InputError as error:
        where = f"{path}, [{section}]" if section else path
        raise InputError(f"{where}: {with_toml_keys(error.args[0])}") from None


def read_study(file: FileName) -> StudyFile:
    """Read a study file, or the bundled one of that name."""
    path = find_study(file)
    if path.suffix.lower() not in ("", ".toml", ".txt"):
        raise InputError(
            f"{path} is no study file, whose name ends in .toml. To start one for a table, run "
            f"`finalsize study --init {path}`."
        )
    note_input(path)
    table = read_toml(path, "study file")
    inputs: dict[str, Path] = {}

    def locate(name: Any) -> Path:
        if (
            not isinstance(name, str)
            or not (found := path.parent / Path(name).expanduser()).is_file()
        ):
            if path in bundled_studies().values():
                raise InputError(
                    f"It needs '{name}', which is not bundled. Run `finalsize study --init "
                    f"{path.stem} --out study.toml`, and see that file's comments."
                )
            raise InputError(
                f"There is no file '{name}'. A name is relative to the study file's folder, "
                f"{path.parent.resolve()}."
            )
        note_input(found)
        return inputs.setdefault(name, found)

    with within(path):
        table = as_options(table)
        _refuse_strays(table, [*_AT_THE_TOP, *_SECTIONS])
        settings = _settings(table)
        sections = {name: _section(table, name) for name in _SECTIONS}
    with within(path, "data"):
        reading = as_options(sections["data"])
        _refuse_strays(reading, ["file", *ReadingOptions.__annotations__])
        if (data := reading.pop("file", None)) is None:
            raise InputError('Name the data, as in file = "households.xlsx".')
        if not (isinstance(data, str) and data in datasets()) or (path.parent / data).is_file():
            locate(data)
        _find_followup(reading, locate)
        Model().replace(**reading)
    sampling = {"seed": DEFAULT_SEED} | {name: table[name] for name in _SAMPLING if name in table}
    models = _Models(path, sections["models"], reading, sampling, locate).all()
    scenarios = {}
    for name, options in sections["predictions"].items():
        with within(path, f"predictions.{name}"):
            scenarios[name] = _scenario(
                _of_the_vaccine(as_options(options), settings), list(models)
            )
    return StudyFile(path, data, inputs, models, scenarios, **settings)


def _settings(table: dict[str, Any]) -> dict[str, Any]:
    table = table | {"unvaccinated": _level(table.get("unvaccinated"))}
    settings = {name: table.get(name, default) for name, default in _TEXTS.items()}
    for name, value in settings.items():
        if value is not None and not (isinstance(value, str) and value.strip()):
            raise InputError(f"{name} must be text in quotes, not {value!r}.")
    check_prefix(settings["prefix"])
    if not isinstance(table.get("wbic", False), bool):
        raise InputError("wbic is true or false, without quotes.")
    return settings | {"by": table.get("by"), "wbic": table.get("wbic", False)}


def _section(table: dict[str, Any], name: str) -> dict[str, Any]:
    section = table.get(name, {})
    named = name != "data"
    if not isinstance(section, dict) or (
        named and not all(isinstance(v, dict) for v in section.values())
    ):
        raise InputError(f"Write the options of {name} under a line [{name}{'.NAME' * named}].")
    if not section and name != "predictions":
        example = "[models.main]" if named else '[data] and under it file = "households.xlsx"'
        raise InputError(f"It has no {name}. Add {example}.")
    if named and len(section) > MOST_MODELS:
        raise InputError(f"It has {len(section)} {name}, past the limit of {MOST_MODELS}.")
    for key in section if named else ():
        if not (key.strip() and key.isprintable() and len(key) <= LONGEST_STUDY_NAME):
            raise InputError(
                f"A name in [{name}] needs 1 to {LONGEST_STUDY_NAME} printable letters."
            )
    return section


def _refuse_strays(options: Mapping[str, Any], known: list[str]) -> None:
    """In TOML a key belongs to the last [heading] above it, so a right key is easily misplaced."""
    homes = dict.fromkeys(Options.__annotations__, "under [models.NAME]")
    homes |= dict.fromkeys(("file", *ReadingOptions.__annotations__), "under [data]")
    homes |= dict.fromkeys(_AT_THE_TOP, "at the top, above the first [heading]")
    for name in [name for name in options if name not in known]:
        if name in homes:
            raise InputError(f"The key '{name}' belongs {homes[name]}. Move it there.")
        dotted = ' A name with a dot needs quotes, as in [models."gamma 2.5"].'
        hint = dotted * (isinstance(options[name], dict) and "model" in known)
        raise InputError(f"Unknown key '{name}'.{hint} {suggest(name, known)}")


def _find_followup(options: dict[str, Any], locate: Callable[[Any], Path]) -> None:
    if "followup" in options and str(options["followup"]) not in datasets():
        options["followup"] = str(locate(options["followup"]))


@dataclass
class _Models:
    """Builds each model on the one that it is `from`."""

    path: Path
    tables: dict[str, dict[str, Any]]
    reading: dict[str, Any]
    sampling: dict[str, Any]
    locate: Callable[[Any], Path]

    def all(self) -> dict[str, NamedModel]:
        models = {name: self._build(name, ()) for name in self.tables}
        owners: dict[str, str] = {}
        for name, each in models.items():
            if (other := owners.setdefault(each.stem.casefold(), name)) != name:
                raise InputError(
                    f"{self.path}: the models '{other}' and '{name}' would share the file "
                    f"{each.stem}.h5. Rename one."
                )
        return models

    def _build(self, name: str, waiting: tuple[str, ...]) -> NamedModel:
        with within(self.path, f"models.{name}"):
            options = as_options(self.tables[name])
            _refuse_strays(options, ["from", "model", *_SAMPLING, *Options.__annotations__])
            if "from" in options and "model" in options:
                raise InputError("from and model both name what it starts from. Keep one.")
            source = options.pop("from", options.pop("model", None))
            if inherits := isinstance(source, str) and source in self.tables and source != name:
                if source in waiting:
                    raise InputError(f"It is from '{source}', which in turn is from it.")
            else:
                base = NamedModel(changed(self._outside(source), self.reading), self.sampling, "")
        if inherits:
            base = self._build(source, (*waiting, name))
        with within(self.path, f"models.{name}"):
            own = {key: options.pop(key) for key in _SAMPLING if key in options}
            _find_followup(options, self.locate)
            if options.keys() - {"citation"}:
                options.setdefault("description", "")  # that of another model no longer holds
            options["name"] = name
            model = changed(base.model, options)
            stem = re.sub(r"[^\w-]+", "-", name).strip("-") or "model"
            stem += "-model" * bool(_DEVICES.fullmatch(stem))
            return NamedModel(model, base.sampling | own, stem)

    def _outside(self, source: Any) -> Model:
        """No model, a bundled one or that of a file."""
        if source is None or (isinstance(source, str) and source in bundled_models()):
            return load_model(source)
        if not (isinstance(source, str) and (self.path.parent / source).is_file()):
            known = [*self.tables, *bundled_models()]
            raise InputError(
                f"'{source}' is no other model of the study, no bundled one and no file. "
                + suggest(source, [name for name in known if name != source])
            )
        model = load_model(self.locate(source))
        if Path(model.followup).is_file():
            self.locate(os.path.relpath(model.followup, self.path.parent))
        return model


def _of_the_vaccine(options: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    """A prediction's fitted effect is that of the study's vaccine, against the same level."""
    if "unvaccinated" in options:
        options = options | {"unvaccinated": _level(options["unvaccinated"])}
    if not (is_fitted(efficacy := options.get("efficacy")) and (vaccine := settings["vaccine"])):
        return options
    named = str(efficacy).partition(":")[2].strip() or vaccine
    own = {"efficacy": f"{FITTED}:{named}"}
    starts = [named, *(named[:place] for place, sign in enumerate(named) if sign == "=")]
    if any(find_spelling(column, [vaccine]) for column in starts):
        own["unvaccinated"] = options.get("unvaccinated", settings["unvaccinated"])
    return options | own


def _level(value: Any) -> Any:
    """A level as text, however TOML has it."""
    if isinstance(value, bool):
        return ("no", "yes")[value]
    return f"{value:g}" if isinstance(value, int | float) else value


def _scenario(options: dict[str, Any], models: list[str]) -> Scenario:
    is_protection = options.pop("protection", False)
    if not isinstance(is_protection, bool):
        raise InputError("protection is true or false, without quotes.")
    function: Callable[..., object] = protection if is_protection else predict
    keywords = [name for name in inspect.signature(function).parameters if name != "run"]
    _refuse_strays(options, ["model", "protection", *keywords])
    chosen = options.pop("model", models[0])
    chosen = chosen if isinstance(chosen, list) and chosen else [chosen]
    for name in chosen:
        if name not in models:
            raise InputError(f"The study has no model '{name}'. {suggest(name, models)}")
    return Scenario(list(dict.fromkeys(chosen)), is_protection, options)
