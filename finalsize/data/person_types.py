"""Each person's type, from a column of types or from an age and cut points."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from finalsize.data.columns import Roles
from finalsize.data.limits import MAX_TYPES
from finalsize.data.missing_codes import code_warning
from finalsize.data.problems import Problems
from finalsize.data.tables.cells import Cells, Column, quoted
from finalsize.data.tables.levels import order_levels
from finalsize.data.tables.text_columns import text_column
from finalsize.data.tables.values import is_missing, numbers, text_values, value_text
from finalsize.data.types import UNTYPED
from finalsize.errors import InputError, flag

OLDEST = 125
_PER_YEAR = {"y": 1, "m": 12, "w": 52, "d": 365}
_WORDED_AGE = re.compile(
    r"(?P<sign><|>=?|≥)? ?(?P<number>[0-9]{1,3}) ?(?P<plus>\+)? ?"
    r"(?P<unit>y|yrs?|years?|mos?|months?|wks?|weeks?|days?)?"
)


def parse_cuts(ages: str | float | Iterable[float | str] | None) -> tuple[float, ...]:
    """Cut points, each the first age of a band. A leading 0 and a closing infinity may be given."""
    if ages is None:
        return ()
    listed = ages.split(",") if isinstance(ages, str) else np.atleast_1d(np.array(ages, object))
    try:
        cuts = tuple(cut for cut in map(float, listed) if cut not in (0, math.inf))
    except (TypeError, ValueError):
        cuts = ()
    if not 0 < len(cuts) < MAX_TYPES or not all(a < b for a, b in pairwise((0, *cuts))):
        raise InputError(
            f"--ages takes 1 to {MAX_TYPES - 1} rising cut points, such as 12,18, not '{ages}'."
        )
    return cuts


def band_names(cuts: Sequence[float]) -> tuple[str, ...]:
    """Names in completed years: the cuts 12 and 18 give 0-11, 12-17 and 18+."""
    step = 1 if all(cut.is_integer() for cut in cuts) else 0
    closed = [f"{value_text(a)}-{value_text(b - step)}" for a, b in pairwise((0.0, *cuts))]
    return (*closed, f"{value_text(cuts[-1])}+")


def age_bands(problems: Problems, column: Column, cuts: Sequence[float]) -> np.ndarray:
    """Each row's band, or -1 where the age is unknown."""
    age = numbers(problems.cells, column)
    worded = np.array([_worded_age(text, cuts) for text in column.levels])
    age = np.where(np.isnan(age), worded[column.codes], age)
    possible = (age >= 0) & (age <= OLDEST)
    wrong = ~possible & ~column.test(is_missing)
    problems.expect(wrong, column, "an age in years")
    codes = order_levels(column.levels[np.unique(column.codes[wrong])][:20])
    if codes and not np.isnan(age[wrong]).any():
        listed = flag("--na", f"{column.name}:{','.join(codes)}")
        problems.suspect(f"If that is a code for missing, pass {listed}")
    elif codes:
        listed = flag("--codes", f"{column.name}:{codes[0]}=AGE")
        problems.suspect(f"Give each such value an age, or 'unknown', as in {listed}")
    return np.where(possible, np.searchsorted(cuts, age, side="right"), -1)


def _worded_age(text: str, cuts: Sequence[float]) -> float:
    """An age for "6 months", or for "<1" and "90+" if they lie within one band. Else NaN."""
    found = _WORDED_AGE.fullmatch(text.casefold())
    if not found:
        return math.nan
    years = float(found["number"]) / _PER_YEAR[(found["unit"] or "y")[0]]
    if found["sign"] == "<":
        return 0.0 if years <= cuts[0] else math.nan
    return math.nan if (found["sign"] or found["plus"]) and years < cuts[-1] else years


def person_types(
    cells: Cells,
    roles: Roles,
    table: pd.DataFrame,
    cuts: Sequence[float],
    bands: np.ndarray | None,
) -> tuple[np.ndarray, tuple[str, ...], str | None]:
    """Each person's type, the types' names, and the covariate in `table` that now holds them.

    A column that cannot give types stops only a model that uses them.
    """
    kind, types, header = np.zeros(len(cells), dtype=np.int64), UNTYPED, roles.single.get("type")
    if bands is not None:
        kind, types, origin = bands, band_names(cuts), roles.single["age"]
        header = band_header(table)
        ages = pd.Series(numbers(cells, cells.columns[origin]))
        for note in code_warning(origin, ages, np.ones(len(cells))):
            cells.note_column(header, note)
    else:
        try:
            roles.rivals.get("type", []).sort(key=lambda rival: rival == roles.marker)
            roles.choose(cells.source, "type")  # which offers the first
            if header in cells.unusable:
                raise InputError(cells.unusable[header])
            found = listed_types(cells, cells.columns[header]) if header else (kind, ())
        except InputError as error:
            if "type" in roles.mapped or header == "type":
                raise
            cells.unusable["type"], found = error.args[0], (kind, ())
        if header is None or not found[1]:
            return kind, types, None
        (kind, types), origin = found, header
    table[header] = text_column([*types, None]).array[kind]
    cells.notes.append(types_note(origin, kind, () if bands is None else types))
    return kind, types, header


def band_header(table: pd.DataFrame) -> str:
    """A name for a new column of age bands."""
    taken = {name.casefold() for name in table.columns}
    names = ["age_group", "age_band", *(f"age_band_{number}" for number in range(2, 100))]
    return next(name for name in names if name not in taken)


def types_note(origin: str, kind: np.ndarray, bands: Sequence[str]) -> str:
    """Which column gave the types, with the bands if it was cut."""
    unknown = f"; {(kind < 0).sum():,} are unknown" if (kind < 0).any() else ""
    listed = f": {', '.join(bands)}" if bands else ""
    return f"Types come from column {quoted(origin)}{listed}{unknown}."


def listed_types(cells: Cells, column: Column) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each row's position among the column's ordered levels (-1 if unknown), and those levels."""
    values = numbers(cells, column)
    if (np.isnan(values) == column.test(is_missing)).all():  # codes: 1, 1.0 and 01 are one
        codes, distinct = pd.factorize(values)
    else:
        codes, distinct = pd.factorize(text_values(column))
    if len(distinct) > MAX_TYPES:
        raise InputError(
            f"{cells.source}: column {quoted(column.name)} has {len(distinct):,} types; the limit "
            f"is {MAX_TYPES}. Choose another with --column type=NAME, or none with --column type="
        )
    found = [value_text(value) for value in distinct]
    names = order_levels(found)
    return np.array([*map(names.index, found), -1])[codes], tuple(names)
