"""Read a study's data and set up its models, so that bad input is refused before any fit."""

from dataclasses import replace
from typing import Any, NamedTuple

from finalsize.data.households import Households
from finalsize.errors import InputError, flag
from finalsize.inference.checks.cautions import refuse_unmarked_index
from finalsize.inference.runs.stored_data import fingerprint
from finalsize.inference.settings import Settings
from finalsize.likelihood.problem import Problem
from finalsize.model.prepare import read_for
from finalsize.notes import Note, as_note
from finalsize.output.number_formats import for_json
from finalsize.prediction.effectiveness import check_vaccine, uses_vaccine
from finalsize.prediction.vaccine_levels import as_term
from finalsize.report.crude import describe_model
from finalsize.studies.manifest import key_of
from finalsize.studies.study_file import StudyFile, within


class Prepared(NamedTuple):
    """A model of the study with its data, and the vaccine's column if the model has that."""

    problem: Problem
    sampling: dict[str, Any]
    stem: str
    vaccine: str | None

    def record(self) -> dict[str, Any]:
        """What decides its draws, for the manifest."""
        data, model = fingerprint(self.problem.data), self.problem.model.options()
        return dict(
            for_json(
                {"data": data, "model": model, "sampling": dict(sorted(self.sampling.items()))}
            )
        )


def prepare_models(study: StudyFile) -> dict[str, Prepared]:
    """Each model by name. Data that are read in the same way are read once."""
    tables: dict[str, Households] = {}
    models = {}
    for name, (model, sampling, stem) in study.models.items():
        reading = key_of(model.reading, model.types, model.followup)
        with within(study.path, f"models.{name}" if tables else "data"):
            if reading not in tables:
                source = study.inputs.get(study.data, study.data)
                tables[reading] = _as_named(read_for(model, source, {})[0], study)
        with within(study.path, f"models.{name}"):
            problem = Problem(tables[reading], replace(model, reading={}, followup=""))
            refuse_unmarked_index(problem)
            _check_sampling(problem, sampling)
        models[name] = Prepared(problem, sampling, stem, None)
    with within(study.path):
        if study.by is not None:
            main = next(iter(models.values())).problem
            describe_model(main, [], study.by)
        return _with_vaccine(models, study)


def questions_key(study: StudyFile) -> str:
    """A key of all in a study file that is not about its data or models."""
    vaccine = study.vaccine, study.unvaccinated
    return key_of(study.title, study.prefix, vaccine, study.by, study.wbic, study.scenarios)


def _check_sampling(problem: Problem, sampling: dict[str, Any]) -> None:
    if isinstance(sampling["seed"], bool):
        raise InputError("--seed must be a whole number.")
    Settings.choose(len(problem.parameters), problem.model.community == "spline", **sampling)
    if sampling.get("temperature", 1) != 1:
        raise InputError("A study needs each posterior itself. For WBIC, give --wbic at the top.")


def _as_named(data: Households, study: StudyFile) -> Households:
    """Files by their names in the study file, so that results are the same in any folder."""

    def renamed(text: str) -> str:
        for name, path in study.inputs.items():
            text = text.replace(str(path), name)
        return text

    notes = [Note(renamed(n.written), n.code, n.level) for n in map(as_note, data.notes)]
    unusable = {column: renamed(why) for column, why in data.reading.unusable.items()}
    reading = replace(data.reading, unusable=unusable)
    return replace(data, source=renamed(data.source), notes=tuple(notes), reading=reading)


def _with_vaccine(models: dict[str, Prepared], study: StudyFile) -> dict[str, Prepared]:
    if study.vaccine is None:
        if study.unvaccinated is not None:
            raise InputError("unvaccinated needs the column that it is a level of, as vaccine.")
        return models
    errors = []
    for name, each in models.items():
        try:
            used = uses_vaccine(each.problem, study.vaccine)
        except InputError as error:  # another model may make the column, by recode
            errors.append(error)
            continue
        if used:
            check_vaccine(each.problem, study.vaccine, study.unvaccinated)
            models[name] = each._replace(vaccine=study.vaccine)
    if len(errors) == len(models):
        raise InputError(f"vaccine: {errors[0].args[0]}")
    if not any(each.vaccine for each in models.values()):
        term = flag("--susceptibility", as_term(study.vaccine))
        raise InputError(f"No model has the vaccine '{study.vaccine}'. Give one {term}.")
    return models
