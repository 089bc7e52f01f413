"""The covariates of an imagined household: those that are given, and typical ones for the rest."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from finalsize.data.tables.levels import find_spelling
from finalsize.errors import InputError, suggest
from finalsize.inference.runs.run import Run
from finalsize.model.people import TYPE, as_text, find_level
from finalsize.model.variables import number_text
from finalsize.prediction.compositions import household_values
from finalsize.prediction.entries import MEMBER, Entry, model_types


def encode_entries(
    run: Run, entries: Sequence[Entry], values: Mapping[str, Any], skipped: Collection[str] = ()
) -> tuple[np.ndarray, list[str]]:
    """The table of people that `Design.log_hazards` takes, and the values that were assumed.

    A covariate that is not given is the study's commonest category or its median: among people of
    the same type, unless it belongs to the whole household. The columns `skipped` stay 0.
    """
    design, data = run.problem.design, run.problem.prepared
    variables = design.coding.variables
    columns = list(dict.fromkeys(variable.column for variable in variables if variable != TYPE))
    columns = [column for column in columns if column not in skipped]
    shared = {column for column in columns if household_values(data, column) is not None}
    common = _settled(run, values, columns)
    table, assumed = np.zeros((len(entries), len(variables))), []
    for row, entry in enumerate(entries):
        own, kind = _settled(run, dict(entry.values), columns), model_types(run).get(entry.type)
        if design.group is not None and design.group.column in own:
            raise InputError(
                f"{design.group.column} belongs to the whole household: set it for everyone, "
                f"not in {entry.spelled}."
            )
        known = common | own
        # A column that is recoded goes before its recoding, which then follows from it.
        for column in sorted(columns, key=lambda name: name in run.model.recode):
            if column not in known:
                anyone = column in shared or entry.type == MEMBER
                typical = _typical(run, column, None if anyone else kind, known)
                known = _settled(run, known | {column: typical}, columns)
                assumed.append(f"{column}={typical}" + ("" if anyone else f" for {entry.type}"))
        for position, variable in enumerate(variables):
            if variable != TYPE and variable.column in skipped:
                continue
            value = pd.Series([kind if variable == TYPE else known[variable.column]])
            if variable not in design.coding.levels or variable.cuts:
                value = value.astype(float)
            table[row, position] = design.coding.encode_values(variable, value)[0]
    return table, list(dict.fromkeys(assumed))


def outside_data(run: Run, table: np.ndarray) -> list[str]:
    """A sentence for each numeric covariate of which `table` has a value that nobody comes near."""
    problem, sentences = run.problem, []
    typical = problem.typical
    for position, variable in enumerate(problem.design.coding.variables):
        if variable not in problem.design.coding.levels:
            low, high = typical.lowest[position], typical.highest[position]
            beyond = np.abs(table[:, position] - table[:, position].clip(low, high))
            if beyond.max() > typical.spread[position]:
                value = variable.undo(table[beyond.argmax(), position])
                first, last = sorted(map(variable.undo, (low, high)))
                sentences.append(
                    f"{variable.column}={value:.10g} lies outside the data, which run from "
                    f"{first:.10g} to {last:.10g}. The prediction is an extrapolation."
                )
    return sentences


def _sources(run: Run, columns: list[str]) -> dict[str, str]:
    """The column from which each of the model's recoded columns was made."""
    data, recode = run.problem.prepared, run.model.recode
    return {name: data.find_column(recode[name]["from"]) for name in columns if name in recode}


def _settled(run: Run, values: Mapping[str, Any], columns: list[str]) -> dict[str, str]:
    """`values` as text under the data's own column names, with what follows by recoding."""
    data, sources = run.problem.prepared, _sources(run, columns)
    allowed = list(dict.fromkeys([*columns, *sources.values()]))
    known = {}
    for name, value in values.items():
        if (column := find_spelling(str(name), allowed)) is None:
            hint = suggest(name, allowed) if allowed else "It has none: leave it out."
            raise InputError(f"The model has no covariate '{name}'. {hint}")
        known[column] = str(value).strip()
        if pd.api.types.is_numeric_dtype(data.covariates[column]):
            known[column] = _number(column, value)
    for name, source in sources.items():
        if source in known:
            pairs = pd.DataFrame({"old": as_text(data.column(source)), "new": data.column(name)})
            old, new = pairs.dropna().drop_duplicates().T.to_numpy()
            follows = new[find_level(known[source], list(old), source)]
            if find_spelling(known.setdefault(name, follows), [follows]) is None:
                raise InputError(
                    f"{source}={known[source]} means {name}={follows}, not {known[name]}. "
                    "Leave one out."
                )
    return known


def _number(column: str, value: Any) -> str:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{column} takes a number, not '{value}'.")
    return number_text(number)


def _typical(run: Run, column: str, kind: str | None, known: dict[str, str]) -> str:
    design, data = run.problem.design, run.problem.prepared
    values = data.column(column)
    eligible = values.notna()
    for name, source in _sources(run, list(known)).items():
        if source == column:
            levels = list(data.column(name).dropna().unique())
            eligible &= data.column(name) == levels[find_level(known[name], levels, name)]
    if (eligible & (data.column("type") == kind)).any():
        eligible &= data.column("type") == kind
    people = pd.Series(data.people())[eligible]
    counts = people.groupby(values[eligible]).sum()
    category = any(v.column == column and not v.cuts for v in design.coding.levels)
    typical = counts.idxmax() if category else (counts.cumsum() >= counts.sum() / 2).idxmax()
    return str(as_text(pd.Series([typical]))[0])
