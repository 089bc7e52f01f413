"""From the cells of a table to `Households`: its shape, its columns' roles, and then its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from finalsize.data.codes import Rule, apply_codes
from finalsize.data.columns import COUNTS, Roles, assign_roles
from finalsize.data.counts import read_counts
from finalsize.data.crosstab import unfold
from finalsize.data.households import Households
from finalsize.data.labels import shared_labels
from finalsize.data.people import read_people
from finalsize.data.person_roles import settle_roles
from finalsize.data.problems import Problems
from finalsize.data.provenance import Reading
from finalsize.data.shapes import lists_people
from finalsize.data.tables.cells import Cells
from finalsize.errors import InputError


def interpret(
    cells: Cells,
    mapping: Mapping[str, str],
    rules: list[Rule],
    *,
    shape: str | None,
    cuts: Sequence[float],
    drop_invalid: bool,
    add_index: bool,
) -> Households:
    """The households in a table of any shape. `shape` is None unless the user stated it."""
    headers = set(cells.columns)
    if unfolded := unfold(cells, mapping, shape, drop_invalid):
        (cells, mapping), shape = unfolded, "crosstab"
    roles = assign_roles(cells, mapping)
    cells = apply_codes(cells, roles, rules)
    if lists_people(cells, roles, shape):
        problems = Problems(cells)
        labels = shared_labels(problems, roles.single["household"])
        settle_roles(cells, roles, labels.codes)
        played = _played(cells, roles, ["household", "index", "infected", "frequency"])
        if shape == "visits":
            played |= _played(cells, roles, ["person"])
        data = read_people(
            problems,
            labels,
            roles,
            shape=shape,
            cuts=cuts,
            drop_invalid=drop_invalid,
            add_index=add_index,
        )
        played |= {"index": roles.marker} if roles.marker else {}
        played |= {"age": roles.single["age"]} if cuts else {}
        played |= {"type": data.type_column} if data.type_column and not cuts else {}
        shape = shape or "people"
    elif cuts:
        raise InputError(f"--ages needs a row per person, but {cells.source} has counts.")
    else:
        played = _played(cells, roles, ["household", *([] if roles.typed else COUNTS), "frequency"])
        data = read_counts(cells, roles, drop_invalid, add_index)
        for name, group in roles.typed.items():
            played |= {f"{role}_{name}": header for role, header in group.items()}
        if shape == "crosstab":  # its other roles have no column in the file
            played = {role: header for role, header in played.items() if header in headers}
        shape = shape or "counts"
    cells.require(header for role, header in played.items() if role != "type")

    table = data.covariates
    for role in "outbreak_start", "outbreak_end":
        header = roles.single.get(role)
        if role in roles.mapped and header != role:
            table = table.drop(columns=role, errors="ignore")
        if header is not None:
            table = table.rename(columns={header: role})
    notes = {name: tuple(dict.fromkeys(said)) for name, said in cells.column_notes.items()}
    reading = Reading(shape, played, column_notes=notes, unusable=cells.unusable)
    return replace(data, covariates=table, notes=tuple(dict.fromkeys(cells.notes)), reading=reading)


def _played(cells: Cells, roles: Roles, wanted: list[str]) -> dict[str, str]:
    """Those of the roles `wanted` that a column plays, once it is known that each can."""
    played = {role: roles.single[role] for role in wanted if role in roles.single}
    cells.require(played.values())
    return played
