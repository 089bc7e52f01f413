"""Columns that belong to a whole household, such as the variant that entered it.

A column is the household's if it never differs within one. Its value is then known for all members
once it is known for one, and where nobody has it there is a single unknown.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from finalsize.data.households import Households
from finalsize.errors import InputError
from finalsize.model.formula import Formula
from finalsize.model.options import FACTORS, Model
from finalsize.model.people import TYPE, resolve
from finalsize.model.variables import Variable


def household_columns(model: Model, data: Households) -> list[str]:
    """Those of the model's columns that are the household's. The type is always a person's."""
    required = _spelled(data, [*model.listed("household_columns"), *model.listed("separate_by")])
    personal = _spelled(data, model.listed("person_columns"))
    for column in required:
        if column in personal:
            raise InputError(
                f"{column} is needed for the whole household. Leave it out of --person-columns."
            )
        if (mixed := differs_within(data, column)).any():
            raise InputError(
                f"{data.source}: household {data.labels[mixed.argmax()]} has more than one "
                f"{column}, which the model needs for the whole household. Give it one."
            )
    if personal and not data.per_person:
        raise InputError(
            f"{data.source} has a row for each household, so {personal[0]} cannot differ between "
            "its members. Leave out --person-columns."
        )
    if model.missing_rule == "pooled":
        return []
    used = [
        v.column for name in FACTORS for v in Formula.parse(getattr(model, name), name).variables
    ]
    used += [model.community[3:]] if model.community.startswith("by:") else []
    # Data without gaps need not have the columns of `missing_by`.
    present = {str(name).casefold() for name in data.covariates.columns}
    used += [name for name in model.listed("missing_by") if name.casefold() in present]
    used = _spelled(data, used)
    found = [name for name in used if name not in personal and not differs_within(data, name).any()]
    return list(dict.fromkeys(required + found))


def fill_from_housemates(model: Model, data: Households) -> Households:
    """The data with each household's value of its own columns given to all its members."""
    columns = [name for name in household_columns(model, data) if data.covariates[name].hasnans]
    if not (columns and data.per_person):
        return data
    covariates, household = data.covariates.copy(), data.members["household"].to_numpy()
    for name in columns:
        covariates[name] = covariates[name].groupby(household).transform("first")
    return replace(data, covariates=covariates)


def _spelled(data: Households, names: list[str]) -> list[str]:
    variables = [resolve(data, Variable(name)) for name in names]
    return list(dict.fromkeys(variable.column for variable in variables if variable != TYPE))


def differs_within(data: Households, column: str) -> np.ndarray:
    """For each household, whether its members have more than one value."""
    codes = pd.factorize(data.column(column))[0]
    household, codes = data.members["household"].to_numpy()[codes >= 0], codes[codes >= 0]
    changes = (np.diff(codes) != 0) & (np.diff(household) == 0)
    return np.bincount(household[1:][changes], minlength=len(data.labels)) > 0
