"""Who is unvaccinated in a model's terms, and which levels of vaccination it tells apart.

A model may read one record of vaccination in several ways: as it is, cut, recoded, or as the types.
Those variables change together, as they do in the data.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from finalsize.data.tables.levels import find_spelling
from finalsize.errors import InputError, flag
from finalsize.likelihood.problem import Problem
from finalsize.model.people import TYPE, as_text, find_level, resolve
from finalsize.model.variables import Variable
from finalsize.notes import counted
from finalsize.prediction.vaccine_records import Status, belongs_with, read_status

MOST_VACCINE_LEVELS = 12
HOUSEHOLD_FORMULAS = {"susceptibility": "susceptibility", "infectiousness": "infectivity"}


class Level(NamedTuple):
    """A state of vaccination. `codes` and `names` have an entry for each of the variables."""

    codes: tuple[float, ...]
    names: tuple[str, ...]
    values: list[str]  # those of the column that stand for it


class VaccineLevels(NamedTuple):
    """A column's levels of vaccination.

    Attributes:
        column: its name in the data.
        positions: where its variables are in a table of people.
        notes: how the column was read.
    """

    column: str
    positions: list[int]
    unvaccinated: Level
    vaccinated: list[Level]
    notes: list[str]

    def given(self, people: np.ndarray, level: Level) -> np.ndarray:
        """A table of people, with all of them at `level`."""
        people = people.copy()
        people[:, self.positions] = level.codes
        return people

    def name(self, level: Level, among: list[int] | None = None) -> str:
        """What a level is called, by the variables at the positions `among`; by default all."""
        own = [n for n, position in enumerate(self.positions) if among is None or position in among]
        levels = [self.unvaccinated, *self.vaccinated]
        distinct = len({tuple(each.codes[n] for n in own) for each in levels})
        finest = [n for n in own if len({each.codes[n] for each in levels}) == distinct]
        return " and ".join(level.names[n] for n in finest[:1] or own)


def uses_vaccine(problem: Problem, vaccine: str) -> bool:
    """Whether the rates within a household depend on the column `vaccine` through a formula."""
    related = _related(problem, _find(problem, vaccine))
    return any(acting(problem, measure) & set(related) for measure in HOUSEHOLD_FORMULAS)


def acting(problem: Problem, measure: str) -> set[int]:
    """The positions of the variables on which susceptibility, or infectiousness, depends."""
    design = problem.design
    by_pair = [design.coding.variables.index(TYPE)] if problem.model.pairs != "none" else []
    return {*design.effects[HOUSEHOLD_FORMULAS[measure]].columns, *by_pair}


def source_of(problem: Problem, column: str) -> str:
    """The column of the file from which a recoded column, or the types, were made."""
    data, recode = problem.prepared, problem.model.recode
    if column in recode:
        return source_of(problem, data.find_column(recode[column]["from"]))
    return data.type_column or column if column == "type" else column


def as_term(column: str) -> str:
    """A column as a formula spells it."""
    return Variable(column).text()


def read_levels(problem: Problem, vaccine: str, unvaccinated: str | None) -> VaccineLevels:
    """The levels of the column `vaccine`, or an error that says what is to be settled."""
    data, design = problem.prepared, problem.design
    column = _find(problem, vaccine)
    status, related = read_status(data, column), _related(problem, column)
    if design.group in [design.coding.variables[position] for position in related]:
        raise InputError(
            f"With --separate-by {design.group.column}, vaccinated and unvaccinated people share "
            "no parameter. Fit without it, and with that column in --susceptibility."
        )
    if not uses_vaccine(problem, vaccine):
        term = as_term(column)
        raise InputError(
            f"The model does not estimate the effect of '{column}' within households. Fit it with "
            f"that column in a formula: {flag('--susceptibility', term)}, "
            f"{flag('--infectivity', term)} or both."
        )
    values = as_text(data.column(column)).astype(object)
    table = pd.DataFrame(design.coding.encode(data))[related]
    chosen = _unvaccinated(problem, column, status, unvaccinated, values, table)
    is_none = values.isin(chosen)
    # Another recoding of the same source, such as an age group, is a covariate like any other.
    table = table[[p for p in related if not _crossed(table[p], is_none, values.notna())]]
    compared, notes = _compared(column, status, chosen)
    none, some = (_levels(problem, table, values, each) for each in (chosen, compared))
    if len(none) != 1:
        names = ", ".join(dict.fromkeys(design.coding.variables[p].column for p in related))
        raise InputError(
            f"People with {column} '{chosen[0]}' differ in the model's {names}. Name that column "
            "as the vaccine, and its level with --unvaccinated."
        )
    for place, position in enumerate(table):
        variable = design.coding.variables[position]
        as_number = variable.cuts or variable not in design.coding.levels
        if as_number and variable.column == column and status.unknown:
            raise InputError(
                f"The model takes '{column}' as a number, but {status.unknown[0]} looks like a "
                f"code for unknown. Fit with {flag('--na', f'{column}:{status.unknown[0]}')}, or "
                f"with C({as_term(column)}) in the formula."
            )
        alike = [
            v for each in some if each.codes[place] == none[0].codes[place] for v in each.values
        ]
        if alike:
            mixed = f"The model's level '{none[0].names[place]}' also holds {column} {_list(alike)}"
            if unvaccinated is None:
                raise InputError(
                    f"{mixed}, so it is not unvaccinated. Fit with a level for the unvaccinated "
                    f"alone, or compare with this one by {flag('--unvaccinated', chosen[0])}."
                )
            notes.append(f"{mixed}, so the comparison is not with the unvaccinated alone.")
    some = [level for level in some if level.codes != none[0].codes]
    if not some:
        raise InputError(f"'{column}' has no vaccinated level to compare with '{chosen[0]}'.")
    if len(some) > MOST_VACCINE_LEVELS:
        raise InputError(
            f"'{column}' has {len(some):,} levels beside the unvaccinated, and the limit is "
            f"{MOST_VACCINE_LEVELS}. Gather them in the formula with cut(), or recode them."
        )
    levels = VaccineLevels(column, list(table), none[0], some, notes)
    for other in _levels(problem, table, values, [*status.unknown, *status.without]):
        strays = [value for value in other.values if value not in chosen + compared]
        if strays and other.codes in [level.codes for level in (*none, *some)]:
            notes.append(f"The model's level '{levels.name(other)}' holds {_list(strays)} too.")
    return levels


def _find(problem: Problem, vaccine: str) -> str:
    if not isinstance(vaccine, str):
        raise InputError(f"--vaccine takes the name of a column, not {vaccine!r}.")
    return resolve(problem.prepared, Variable(vaccine.strip())).column


def _related(problem: Problem, column: str) -> list[int]:
    """The positions of the model's variables that come from the same column of the data."""
    sources = [source_of(problem, variable.column) for variable in problem.design.coding.variables]
    return [n for n, source in enumerate(sources) if source == source_of(problem, column)]


def _unvaccinated(
    problem: Problem,
    column: str,
    status: Status,
    given: str | None,
    values: pd.Series,
    table: pd.DataFrame,
) -> list[str]:
    """The column's values that the others are compared with."""
    coding = problem.design.coding
    if len(status.values) < 2:
        raise InputError(
            f"'{column}' has only the value {_list(status.values)}, so there is nobody to compare. "
            "An empty cell is read as unknown: if it means unvaccinated, write that in it."
        )
    if given is None:
        if status.plain is not None:
            return [status.plain]
        # The model may have gathered them, as placebo and none.
        gathered = table[values.isin(status.without)].drop_duplicates()
        if status.own and len(status.without) > 1 and len(gathered) == 1:
            return status.without
        why = f"The values of '{column}' ({_list(status.values)}) do not say who is unvaccinated"
        if not status.own:
            why = f"'{column}' may not be each person's own vaccination, which is what is needed"
        examples = [flag("--unvaccinated", value) for value in status.without or status.values]
        advice = f"Name the unvaccinated level: {' or '.join(examples[:3])}."
        if not status.without and (blanks := _blanks(problem, column)):
            advice = f"{blanks} Otherwise n{advice[1:]}"
        raise InputError(f"{why}. {advice}")
    given = str(given).strip()
    if find_spelling(given, status.values) is None:  # then a class of a cut, or a recoded level
        for position in table:
            levels = coding.levels.get(coding.variables[position], [])
            if (level := find_spelling(given, levels)) is not None:
                inside = set(values[table[position] == levels.index(level)])
                return [value for value in status.values if value in inside]
    return [status.values[find_level(given, status.values, f"--unvaccinated: '{column}'")]]


def _blanks(problem: Problem, column: str) -> str:
    """Advice, if empty cells may be the unvaccinated."""
    if column not in (data := problem.data).covariates:  # as read, with nothing filled in
        return ""
    count = data.people()[data.column(column).isna().to_numpy()].sum()
    codes = flag("--codes", f"{column}:blank=none")
    text = f"It is empty for {counted(count, 'person')}: if that means unvaccinated, give {codes}."
    return text if count else ""


def _compared(column: str, status: Status, chosen: list[str]) -> tuple[list[str], list[str]]:
    """The values that count as vaccinated, and sentences on the reading."""
    notes = [f"Taken as unvaccinated: {column} {_list(chosen)}."]
    rest = [value for value in status.values if value not in chosen]
    others = [value for value in rest if value in status.without]
    if others and not set(chosen) & set(status.without):
        notes.append(f"Check that: it is {_list(others)} that reads as unvaccinated.")
        others = []
    unknown = [value for value in rest if value in status.unknown]
    rest = [value for value in rest if value not in others + unknown]
    apart = [value for value in rest if not belongs_with(value, chosen[0], others)]
    for left_out, why in [
        (unknown, "unknown"),
        (others, "no vaccine"),
        (apart, "the counterpart of another unvaccinated level"),
    ]:
        notes += [f"Given no row, being read as {why}: {_list(left_out)}."] * bool(left_out)
    if not status.own:
        notes.append(f"'{column}' is taken as each person's own vaccination, which it may not be.")
    return [value for value in rest if value not in apart], notes


def _crossed(codes: pd.Series, is_none: pd.Series, known: pd.Series) -> bool:
    """Whether a variable has several values among the unvaccinated, all shared with the others."""
    among_none = set(codes[is_none].dropna())
    return len(among_none) > 1 and among_none <= set(codes[known & ~is_none])


def _levels(
    problem: Problem, table: pd.DataFrame, values: pd.Series, wanted: list[str]
) -> list[Level]:
    """The distinct rows of `table` among the people who have the `wanted` values."""
    coding, data = problem.design.coding, problem.prepared

    def name(position: int, row: int) -> str:
        variable = coding.variables[position]
        if variable in coding.levels:
            return coding.levels[variable][int(table.at[row, position])]
        return str(as_text(data.column(variable.column).iloc[[row]]).iloc[0])

    examples = table.assign(value=values)[values.isin(wanted)].dropna().drop_duplicates()
    rank = {value: number for number, value in enumerate(wanted)}
    examples = examples.assign(rank=examples["value"].map(rank)).sort_values(["rank", *table])
    levels: dict[tuple[float, ...], Level] = {}
    for row, value in examples["value"].items():
        if (codes := tuple(table.loc[row])) not in levels:
            levels[codes] = Level(codes, tuple(name(position, row) for position in table), [])
        levels[codes].values.append(value)
    return list(levels.values())


def _list(values: list[str]) -> str:
    return ", ".join(f"'{value}'" for value in values[:8]) + ", ..." * (len(values) > 8)
