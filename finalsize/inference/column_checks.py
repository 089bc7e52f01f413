"""Warnings about a covariate's recorded values: stray codes, one level, housemates who agree."""

import shlex

import numpy as np
import pandas as pd

from finalsize.data.households import Households
from finalsize.likelihood.problem import Problem
from finalsize.model.sharing import differs_within
from finalsize.model.variables import Variable, number_text
from finalsize.notes import Note, counted, remark

STRAY = 5.0  # a value is stray if it lies this many ranges of all others beyond them
MOST_CODES = 3
# Housemates' agreement shows that a column is the household's if chance would give it this rarely.
BY_CHANCE = 0.01
# A column is nearly the household's if it differs in at most this share of the households in which
# it would by chance, and those are at least so many.
NEARLY, ENOUGH = 0.2, 5


def odd_columns(problem: Problem) -> list[Note]:
    """Point out a category with one level, and numbers that look like codes for missing."""
    design, notes = problem.design, []
    for variable in design.in_formulas:
        levels = design.coding.levels.get(variable)
        if levels and len(levels) == 1:
            text = (
                f"{variable.column} has only the value {levels[0]}, so it has no effect in the "
                "model. If an empty cell or a dash means no, write that in."
            )
            notes.append(Note(text, "uninformed"))
        elif not levels:
            notes += _stray_codes(problem, variable)
    return notes


def _stray_codes(problem: Problem, variable: Variable) -> list[Note]:
    data, position = problem.prepared, problem.design.coding.variables.index(variable)
    recorded = problem.recorded
    values = recorded.table[:, position]
    used = (recorded.concerned[:, position] > 0) & ~np.isnan(values)
    rows = np.unique(recorded.source[used & np.isin(values, _stray(np.unique(values[used])))])
    codes = np.unique(data.column(variable.column).to_numpy(dtype=float)[rows])
    # The long tail of a measurement such as a viral load does not end in short whole numbers.
    if not len(codes) or (codes % 1).any() or np.abs(codes).max() >= 1e6:
        return []
    who = counted(data.people()[rows].sum(), "person")
    text = (
        f"{variable.column} is {', '.join(map(number_text, codes))} for {who}, far from all other "
        "values, and that may decide its effect. If it is a code for missing, empty those cells."
    )
    return [Note(text, "stray_value")]


def _stray(distinct: np.ndarray) -> np.ndarray:
    """The most outer values that leave a core far narrower than their distance from it."""
    ends = [(low, high) for low in range(MOST_CODES + 1) for high in range(MOST_CODES + 1)]
    for low, high in sorted(ends, key=sum)[:0:-1]:
        core = distinct[low : len(distinct) - high]
        if len(core) >= 2 * (low + high):
            outer = np.append(distinct[:low], distinct[len(distinct) - high :])
            if np.abs(outer - outer.clip(core[0], core[-1])).min() > STRAY * np.ptp(core):
                return outer
    return distinct[:0]


def taken_as_households(problem: Problem, column: str, unfilled: Households) -> list[Note]:
    """Say that a column was filled from housemates: as a warning, if the evidence is slight."""
    data, lacked = problem.prepared, unfilled.column(column).isna().to_numpy()
    if not data.per_person:
        return []
    people = data.people()[lacked & data.column(column).notna().to_numpy()].sum()
    filled = f": {counted(people, 'person')} took it from a housemate" if people else ""
    named = [*problem.model.listed("household_columns"), problem.model.separate_by]
    if column.casefold() in map(str.casefold, named):
        return [remark(f"{column} is the household's{filled}.", "household_column")] * bool(people)
    chance = _chance_of_agreeing(unfilled, column)
    text = (
        f"{column} never differs within a household, so it is taken to be the household's{filled}."
        f" If members can differ, give --person-columns {shlex.quote(column)}."
    )
    if np.prod(chance**data.frequency) < BY_CHANCE:
        return [remark(text, "household_column")]
    text += (
        " Too few households have it recorded twice to tell; if they cannot differ, give "
        f"--household-columns {shlex.quote(column)}."
    )
    return [Note(text, "household_column")]


def nearly_households(data: Households, column: str) -> list[Note]:
    """Doubt that gaps are each person's own, if housemates hardly ever differ."""
    differs, chance = differs_within(data, column), _chance_of_agreeing(data, column)
    found, expected = data.frequency @ differs, data.frequency @ (1 - chance)
    if not found or expected < ENOUGH or found > NEARLY * expected:
        return []
    listed = ", ".join(sorted(map(str, data.labels[differs]))[:5]) + ", ..." * int(
        differs.sum() > 5
    )
    text = (
        f"{column} differs within only {counted(found, 'household')} ({listed}), so its gaps are "
        "filled without regard to housemates, which can hide its effect. If it is the "
        "household's, give each of those one value."
    )
    return [Note(text, "nearly_household_column")]


def _chance_of_agreeing(data: Households, column: str) -> np.ndarray:
    """For each household, that of its recorded values if they were drawn independently."""
    codes = pd.factorize(data.column(column))[0]
    household, people = data.members["household"].to_numpy()[codes >= 0], data.people()[codes >= 0]
    codes, count = codes[codes >= 0], len(data.labels)
    shares = np.bincount(codes, people) / max(people.sum(), 1)
    recorded, which = np.unique(np.bincount(household, minlength=count), return_inverse=True)
    return np.array([(shares**n).sum() if n > 1 else 1.0 for n in recorded])[which]
