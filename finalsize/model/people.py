"""The facts about each person that a model uses, as a table of numbers.

The table has a column per `Variable`. Categories are coded 0, 1, ... with 0 the reference, so a
row of zeros is the reference person. NaN is a missing value.
"""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from finalsize.data.households import Households
from finalsize.data.tables.levels import find_spelling, level_key, order_levels
from finalsize.errors import FinalsizeWarning, InputError, flag, suggest
from finalsize.model.variables import Variable, number_text

TYPE = Variable("type", "C")
MOST_LEVELS = 100


def as_text(values: pd.Series) -> pd.Series:
    """Values as category labels: 4.0 is "4", and NaN stays NaN."""
    if not pd.api.types.is_numeric_dtype(values):
        return values
    codes, numbers = pd.factorize(values)
    labels = pd.Index([number_text(number) for number in numbers])
    return pd.Series(pd.Categorical.from_codes(codes, labels))


def resolve(data: Households, variable: Variable) -> Variable:
    """`variable` with the data's own spelling, and with text columns read as categories."""
    if variable.column.casefold() == "type":
        column, is_text = "type", True
    else:
        column = data.find_column(variable.column)
        is_text = not pd.api.types.is_numeric_dtype(data.covariates[column])
    if is_text and variable.steps:
        raise InputError(f"{variable.text()} needs numbers, but the column holds text.")
    if is_text and column in ("type", data.type_column):
        return TYPE
    return Variable(column, "C" if is_text else variable.reading, variable.steps)


@dataclass(frozen=True)
class Coding:
    """The variables of a model, and the levels of those that are categories."""

    variables: tuple[Variable, ...]
    levels: dict[Variable, list[str]]

    @classmethod
    def of(cls, data: Households, variables: list[Variable], reference: str) -> "Coding":
        """`reference` lists `LEVEL` of the type or `COLUMN=LEVEL`; else the first level is."""
        levels = {}
        for variable in variables:
            if variable == TYPE:
                levels[variable] = list(data.types)
            elif variable.cuts:
                levels[variable] = _classes(data, variable)
            elif variable.reading == "C":
                found = as_text(data.column(variable.column)).dropna().unique()
                if not 0 < len(found) <= MOST_LEVELS:
                    why = data.reading.column_notes.get(variable.column, ())
                    raise InputError(
                        f"The column '{variable.column}' has {len(found):,} different values; as "
                        f"categories it needs from 1 to {MOST_LEVELS}."
                        + "".join(f" {note.written}" for note in why)
                    )
                levels[variable] = order_levels(list(found))
        for choice in filter(None, reference.split(",")):
            for variable, first in _chosen(data, levels, choice):
                levels[variable].insert(0, levels[variable].pop(first))
        return cls(tuple(dict.fromkeys(variables)), levels)

    def encode(self, data: Households) -> np.ndarray:
        """The table for the rows of `data.members`."""
        table = np.empty((len(data.members), len(self.variables)))
        for position, variable in enumerate(self.variables):
            if variable == TYPE and set(data.types) <= set(self.levels[TYPE]):
                known = [*map(self.levels[TYPE].index, data.types), np.nan]
                table[:, position] = np.array(known)[data.type_codes()]
            else:
                table[:, position] = self.encode_values(variable, data.column(variable.column))
        return table

    def encode_values(self, variable: Variable, values: pd.Series) -> np.ndarray:
        """One column of the table."""
        if variable in self.levels and not variable.cuts:
            codes, labels = pd.factorize(as_text(values))
            known = [find_level(label, self.levels[variable], variable.column) for label in labels]
            return np.array([*known, np.nan])[codes]
        numbers = variable.apply(values.to_numpy(dtype=float))
        if not variable.cuts:
            return numbers
        known = [self.levels[variable].index(name) for name in variable.classes()]
        return np.array([*known, np.nan])[np.nan_to_num(numbers, nan=-1).astype(np.int64)]

    def label(self, variable: Variable, level: int) -> str:
        """How a variable, or one of its levels, appears in a parameter's name."""
        if variable not in self.levels:
            return variable.label()
        name = self.levels[variable][level]
        return name if variable == TYPE or variable.cuts else f"{variable.column}={name}"


def _classes(data: Households, variable: Variable) -> list[str]:
    found = variable.apply(data.column(variable.column).to_numpy(dtype=float))
    for number, name in enumerate(variable.classes()):
        if number not in found:
            raise InputError(
                f"{variable.text()}: nobody in {data.source} has {name}. Leave out a cut point; "
                "the first and last classes need none at their open ends."
            )
    return variable.classes()


def _chosen(
    data: Households, levels: dict[Variable, list[str]], choice: str
) -> list[tuple[Variable, int]]:
    """The variables of which `choice` names a level, each with that level's position."""
    classes = [(v, find_spelling(choice, names)) for v, names in levels.items() if v.cuts]
    cut = [(variable, levels[variable].index(name)) for variable, name in classes if name]
    if cut:
        return cut
    column, _, level = (part.strip() for part in choice.rpartition("="))
    for variable, names in levels.items():
        if variable.cuts and variable.column.casefold() in re.split(" *[<=>] *", level_key(choice)):
            raise InputError(f"--reference: there is no class '{choice}'. {suggest('', names)}")
    variable = resolve(data, Variable(column or "type", "C"))
    if variable not in levels:
        for other, names in levels.items():
            if not column and find_spelling(level, names) and not find_spelling(level, data.types):
                meant = flag("--reference", f"{other.column}={level}")
                message = f"The reference '{level}' is no type, so it has no effect. Give {meant}."
                warnings.warn(message, FinalsizeWarning, stacklevel=2)
        return []
    return [(variable, find_level(level, levels[variable], f"--reference: {variable.column}"))]


def find_level(name: str, levels: list[str], where: str) -> int:
    """The position of `name` among `levels`, however the data spelled it."""
    if (level := find_spelling(name, levels)) is None:
        raise InputError(f"{where} has no '{name}' in these data. {suggest(name, levels)}")
    return levels.index(level)
