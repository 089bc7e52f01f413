"""Find the same households, people and types in two readings of one study."""

from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from finalsize.data.households import STATES, Households
from finalsize.inference.runs.stored_data import fingerprint
from finalsize.model.missing import number_rows

MOST_GROUPINGS = 1000  # ways to join types that are tried. Only tiny tables allow more than one


class Roster(NamedTuple):
    """People, with a row each. Two rosters that are matched number their households alike."""

    household: np.ndarray
    outcome: np.ndarray  # [person, part of the outcome], whole numbers
    columns: pd.DataFrame


class Partners(NamedTuple):
    """The result of `match_people`."""

    rows: np.ndarray  # for each person of the first roster, the row of the second
    differing: list[str]  # the columns that both have, with other values


def same_data(first: Households, other: Households) -> bool:
    """Whether nothing differs but the names of the types."""

    def nameless(data: Households) -> str:
        columns = data.covariates.drop(columns=data.type_column or [], errors="ignore")
        return fingerprint(replace(data, types=(), covariates=columns))

    return nameless(first) == nameless(other)


def match_labels(first: np.ndarray, other: np.ndarray) -> np.ndarray | None:
    """The position in `other` of each of `first`, if both have the same names."""
    if np.array_equal(first, other):
        return np.arange(len(first))
    if len(first) != len(other) or not (pd.Index(first).is_unique and pd.Index(other).is_unique):
        return None
    found = pd.Index(other).get_indexer(pd.Index(first))
    return found if (found >= 0).all() else None


def match_rows(first: Households, other: Households) -> np.ndarray | None:
    """The same for two tables of counts that name no households, by all that their rows hold."""
    if any(data.per_person or "household" in data.reading.roles for data in (first, other)):
        return None
    if len(first.types) != len(other.types) or list(first.covariates) != list(other.covariates):
        return None
    codes = [_codes(first.covariates[name], other.covariates[name]) for name in first.covariates]
    left, right = (
        [data.frequency, tally(data).reshape(len(data.labels), -1), *(c[side] for c in codes)]
        for side, data in enumerate((first, other))
    )
    return _pair(left, right)


def match_people(first: Roster, other: Roster) -> Partners | None:
    """Who is who, unless somebody has another outcome.

    People are known by the columns that hold the same values in each household of both rosters.
    Those whom these leave alike are taken in the order of their rows. If that gives them other
    outcomes, and each roster tells them apart in its own way, it cannot be known who is who.
    """
    left, right, differing = [first.household], [other.household], []
    if len(first.household) != len(other.household):
        return None
    agreeing = []
    for name in first.columns.columns.intersection(other.columns.columns):
        ours, theirs = _codes(first.columns[name], other.columns[name])
        if _pair([first.household, ours], [other.household, theirs]) is None:
            differing.append(str(name))
        else:
            agreeing.append(name)
            left.append(ours)
            right.append(theirs)
    rows = _pair([*left, first.outcome], [*right, other.outcome])
    in_order = _pair(left, right)
    if rows is None or in_order is None:
        return None
    alike = number_rows(np.column_stack(left))[0]
    doubtful = pd.Series(rows != in_order).groupby(alike).transform("any").to_numpy()
    for columns in (first.columns, other.columns.iloc[rows].reset_index(drop=True)):
        own = columns.drop(columns=agreeing)[doubtful].groupby(alike[doubtful])
        varied = (own.nunique(dropna=False) > 1).any(axis=1)
        doubtful = doubtful & np.isin(alike, varied.index[varied])
    return None if doubtful.any() else Partners(rows, differing)


def differing_columns(first: Households, other: Households, order: np.ndarray) -> tuple[str, ...]:
    """The columns in which two tables of counts differ, with the other's rows in this order."""
    if first.per_person or other.per_person:
        return ()
    return tuple(
        str(name)
        for name in first.covariates.columns.intersection(other.covariates.columns)
        if not np.array_equal(*_codes(first.covariates[name], other.covariates[name].iloc[order]))
    )


def tally(data: Households) -> np.ndarray:
    """The numbers of people, [household, type, state]. The last type is the unknown one."""
    counts = np.zeros((len(data.labels), len(data.types) + 1, len(STATES)), dtype=np.int64)
    members = data.members
    np.add.at(counts, (members["household"], members["type"]), members[list(STATES)].to_numpy())
    return counts


def adds_up_to(fine: np.ndarray, coarse: np.ndarray) -> bool:
    """Whether joining the types of one `tally` can give another."""
    present = np.flatnonzero(fine.any(axis=(0, 2)))
    choices = [np.flatnonzero((fine[:, [kind]] <= coarse).all(axis=(0, 2))) for kind in present]
    for targets in islice(product(*choices), MOST_GROUPINGS):
        joined = np.zeros_like(coarse)
        for kind, target in zip(present, targets, strict=True):
            joined[:, target] += fine[:, kind]
        if np.array_equal(joined, coarse):
            return True
    return False


def _codes(first: pd.Series, other: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Two columns as whole numbers, which are equal for equal values."""
    both = pd.factorize(np.concatenate([first.to_numpy(), other.to_numpy()]))[0]
    return both[: len(first)], both[len(first) :]


def _pair(left: list[np.ndarray], right: list[np.ndarray]) -> np.ndarray | None:
    """For each row of the columns `left`, an equal row of `right`. Equal rows keep their order."""
    ours, theirs = np.column_stack(left), np.column_stack(right)
    if np.array_equal(ours, theirs):
        return np.arange(len(ours))
    order, their_order = np.lexsort(ours.T), np.lexsort(theirs.T)
    if not np.array_equal(ours[order], theirs[their_order]):
        return None
    return their_order[np.argsort(order)]
