"""The vaccine of a scenario, when its effect is the one that the model estimated.

Everyone starts at the unvaccinated level of the vaccine's column, and those whom the scenario picks
move to the vaccinated level. No hazard is multiplied by anything, so nothing is counted twice.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from finalsize.data.tables.levels import find_spelling
from finalsize.errors import InputError, flag, suggest
from finalsize.inference.runs.run import Run
from finalsize.likelihood.problem import Problem
from finalsize.model.people import TYPE
from finalsize.notes import only
from finalsize.prediction.contrasts import find_contrasts
from finalsize.prediction.entries import Entry, model_types
from finalsize.prediction.vaccine_levels import (
    HOUSEHOLD_FORMULAS,
    Level,
    VaccineLevels,
    acting,
    read_levels,
    source_of,
)
from finalsize.prediction.vaccine_notes import absences, cautions, remarks
from finalsize.prediction.vaccine_records import about_status, suggests_vaccine

FITTED = "fitted"


class FittedVaccine(NamedTuple):
    """One vaccinated level of a column.

    Attributes:
        type: the unvaccinated type, if it is the types that record vaccination.
        columns: every column that says the same, and so is set by the scenario.
        notes, cautions: what a prediction has to say of it, and to warn of.
    """

    levels: VaccineLevels
    level: Level
    type: str | None
    columns: list[str]
    notes: list[str]
    cautions: list[str]

    @property
    def scope(self) -> str:
        """What the scenario compares, in two sentences."""
        some, none = map(self.levels.name, (self.level, self.levels.unvaccinated))
        return (
            f"The vaccine has the fitted effect of '{self.levels.column}' ({some} vs {none}), "
            "draw by draw. Everyone else is unvaccinated, and so is the baseline."
        )

    def both(self, people: np.ndarray) -> np.ndarray:
        """A table of people who are all unvaccinated, and below it the same people vaccinated."""
        states = (self.levels.unvaccinated, self.level)
        return np.vstack([self.levels.given(people, state) for state in states])

    def check_household(self, run: Run, people: Iterable[Entry], covariates: object) -> None:
        """Refuse a household that says for itself who is vaccinated."""
        named = list(covariates) if isinstance(covariates, Mapping) else []
        for entry in people:
            named += dict(entry.values)
            if self.type is not None and model_types(run).get(entry.type) != self.type:
                raise InputError(
                    f"The types record vaccination, so with --efficacy fitted every member starts "
                    f"as '{self.type}', not '{entry.type}'. For other households, name each "
                    "member's type in --household and leave out --vaccinate and --efficacy."
                )
        for name in named:
            if find_spelling(str(name), self.columns) is not None:
                raise InputError(
                    f"With --efficacy fitted, it is --vaccinate that sets '{name}', and everyone "
                    "else is unvaccinated. Leave it out of --covariate and --household."
                )


def read_fitted(
    run: Run, efficacy: object, unvaccinated: str | None, infectiousness: float, action: str
) -> FittedVaccine | None:
    """What `fitted`, `fitted:COLUMN` or `fitted:COLUMN=LEVEL` means; None for other efficacies."""
    if not is_fitted(efficacy):
        if unvaccinated is not None:
            raise InputError("--unvaccinated goes only with --efficacy fitted.")
        return None
    if infectiousness:
        raise InputError(
            "--efficacy fitted takes the effect on infectiousness from the model too. Leave out "
            "--infectiousness-efficacy."
        )
    if action != "leaky":
        raise InputError(
            f"The fitted effect is a hazard ratio, so that vaccine is leaky, not '{action}'. "
            "Leave out --vaccine; a column is named as in --efficacy fitted:COLUMN."
        )
    problem = run.problem
    column, wanted = _column_and_level(problem, str(efficacy).partition(":")[2].strip())
    levels = read_levels(problem, column or _only_vaccine(problem), unvaccinated)
    level = _level(levels, wanted)
    found, said = find_contrasts(problem, levels._replace(vaccinated=[level]))
    notes = [*levels.notes[1:], *absences(problem, levels, found), *remarks(problem, levels)]
    notes += only("remark", said)
    variables = [problem.design.coding.variables[position] for position in levels.positions]
    names = ["type", *map(str, problem.prepared.covariates.columns)]
    source = source_of(problem, levels.column)
    columns = [name for name in names if source_of(problem, name) == source]
    crossed = {variable.column for variable in problem.design.coding.variables}
    crossed -= {variable.column for variable in variables}
    return FittedVaccine(
        levels,
        level,
        levels.unvaccinated.names[variables.index(TYPE)] if TYPE in variables else None,
        [name for name in columns if name not in crossed],
        notes,
        [*only("warning", said), *cautions(problem, levels)],
    )


def is_fitted(efficacy: object) -> bool:
    """Whether an efficacy asks for the fitted effect."""
    return isinstance(efficacy, str) and efficacy.partition(":")[0].strip().casefold() == FITTED


def _column_and_level(problem: Problem, text: str) -> tuple[str, str | None]:
    """A header may hold an equals sign, and so may a level such as `doses>=2`."""
    names = ["type", *map(str, problem.prepared.covariates.columns)]
    cuts = [place for place, letter in enumerate(text) if letter == "="]
    if not cuts or find_spelling(text, names):
        return text, None
    cut = next((place for place in cuts if find_spelling(text[:place], names)), cuts[0])
    return text[:cut], text[cut + 1 :].strip()


def _only_vaccine(problem: Problem) -> str:
    data, variables = problem.prepared, problem.design.coding.variables
    used = sorted(set().union(*(acting(problem, measure) for measure in HOUSEHOLD_FORMULAS)))
    columns = list(dict.fromkeys(variables[position].column for position in used))
    if not columns:
        raise InputError(
            "This model has no fitted effect of a vaccine. Fit it with the vaccine's column in "
            "--susceptibility or --infectivity, or give --efficacy as a number."
        )
    found: dict[str, str] = {}
    for column in columns:
        source = source_of(problem, column)
        if suggests_vaccine(data, column):
            found[source] = column
        elif suggests_vaccine(data, source):
            found.setdefault(source, source)
    if len(found) == 1 and about_status(only := next(iter(found.values()))):
        return only
    choices = list(found.values()) if len(found) > 1 else columns
    raise InputError(
        f"Say which of the model's columns is the vaccine ({', '.join(map(repr, choices))}), as in "
        f"{flag('--efficacy', f'{FITTED}:{choices[0]}')} if that is the one."
    )


def _level(levels: VaccineLevels, wanted: str | None) -> Level:
    named = {levels.name(level): level for level in levels.vaccinated}
    if wanted is None:
        if len(named) == 1:
            return levels.vaccinated[0]
        example = flag("--efficacy", f"{FITTED}:{levels.column}={next(iter(named))}")
        raise InputError(
            f"'{levels.column}' has several vaccinated levels ({', '.join(map(repr, named))}). "
            f"Say which one the scenario gives, as in {example}."
        )
    by_value = {value: level for level in levels.vaccinated for value in level.values} | named
    if (name := find_spelling(wanted, by_value)) is None:
        raise InputError(
            f"--efficacy: '{levels.column}' has no vaccinated level '{wanted}'. "
            + suggest(wanted, named)
        )
    return by_value[name]
