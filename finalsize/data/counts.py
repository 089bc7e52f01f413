"""Tables that count people: a row per household, or per group of identical households."""

import re

import numpy as np
import pandas as pd

from finalsize.data.answers import counts, covariates
from finalsize.data.columns import CASE_ROLES, COUNTS, SIZE_ROLES, Roles, header_key
from finalsize.data.frequencies import refuse_false_frequency, refuse_unnamed_frequency
from finalsize.data.households import STATES, Households
from finalsize.data.labels import check_labels, label_column
from finalsize.data.limits import MAX_FREQUENCY, MAX_HOUSEHOLD_SIZE, MAX_TYPES
from finalsize.data.missing_codes import is_usual_code
from finalsize.data.problems import Problems
from finalsize.data.tables.cells import Cells, quoted
from finalsize.data.tables.values import numbers
from finalsize.data.types import UNTYPED
from finalsize.errors import InputError, flag

CountsByRole = dict[str, np.ndarray]


def read_counts(cells: Cells, roles: Roles, drop_invalid: bool, add_index: bool) -> Households:
    """Households from counts, with or without types."""
    groups = roles.typed or {
        UNTYPED[0]: {role: name for role, name in roles.single.items() if role in COUNTS}
    }
    roles.choose(cells.source, *COUNTS, "frequency")
    _check_groups(cells, groups, roles)
    used = {header for group in groups.values() for header in group.values()}
    used |= {roles.single.get("household", ""), roles.single.get("frequency", "")}
    used |= _unused_zeros(cells, groups)
    others = [header for header in cells.columns if header not in used]

    problems = Problems(cells)
    frequency = np.ones(len(cells), dtype=np.int64)
    if "frequency" in roles.single:
        frequency[:] = counts(problems, cells.columns[roles.single["frequency"]], MAX_FREQUENCY)
    labels = _labels(problems, roles)
    given = [
        {role: counts(problems, cells.columns[name], MAX_HOUSEHOLD_SIZE) for role, name in each}
        for each in map(dict.items, groups.values())
    ]
    if "frequency" in roles.single.keys() - roles.mapped and not problems.invalid.any():
        refuse_false_frequency(cells, roles.single["frequency"], frequency, given)
    if not add_index:
        _imply_index(cells, roles, groups, given)
    _refuse_total_row(problems, given, roles, frequency, next(iter(groups.values())))
    present = (frequency > 0) & ~problems.invalid
    remark = _settle_infected(cells, groups, given, present)
    states = np.stack(
        [_states(problems, *pair, present) for pair in zip(groups.values(), given, strict=True)], 1
    )
    people = states.sum(axis=(1, 2))
    first = next(iter(next(iter(groups.values())).values()))
    problems.add(present & (people == 0), first, lambda row: "the household has no members")
    problems.add(
        present & (people > MAX_HOUSEHOLD_SIZE),
        first,
        lambda row: f"{people[row]:,} members are more than the limit of {MAX_HOUSEHOLD_SIZE:,}",
    )
    if problems.invalid.any():
        _suspect_codes(problems, groups)
    problems.settle(drop_invalid, remark)
    if problems.invalid.any() and "frequency" in roles.single:
        lost = frequency[problems.invalid].sum()
        cells.notes.append(f"Those rows stood for {lost:,} households.")
    keep = present & ~problems.invalid
    if not keep.any():
        raise InputError(f"{cells.source} has no households: every frequency is 0.")
    if not ({"household", "frequency"} & {*roles.single, *roles.mapped}):
        refuse_unnamed_frequency(cells, others, states)

    states = states[keep]
    household, kind = np.nonzero(states.any(axis=2))
    members = {"household": household, "type": kind}
    for at, state in enumerate(STATES):
        members[state] = states[household, kind, at].astype(np.int64)
    return Households(
        labels=labels[keep],
        frequency=frequency[keep],
        types=tuple(groups),
        members=pd.DataFrame(members, copy=False),
        covariates=covariates(cells.take(keep), others),
        source=cells.source,
    )


def _check_groups(cells: Cells, groups: dict[str, dict[str, str]], roles: Roles) -> None:
    if len(groups) > MAX_TYPES:
        raise InputError(f"{cells.source} has {len(groups):,} types; the limit is {MAX_TYPES}.")
    for name, group in groups.items():
        end = f"_{name}" if roles.typed else ""
        for needed, role in (CASE_ROLES, "infected"), (SIZE_ROLES, "size"):
            if not set(needed) & set(group):
                raise InputError(
                    f"{cells.source} has {', '.join(map(quoted, group.values()))} but no column "
                    f"for '{role}{end}'. Add it, or name it with --column {role}{end}=NAME."
                )
    if roles.typed and "index" in roles.single and not any("index" in g for g in groups.values()):
        raise InputError(
            f"{cells.source}: column {quoted(roles.single['index'])} does not give the index "
            f"cases' types. Count them by type (index_{next(iter(groups))}, ...), or ignore the "
            "column with --column index="
        )


def _unused_zeros(cells: Cells, groups: dict[str, dict[str, str]]) -> set[str]:
    """The columns c1, c2, ... and conditioning of van Boven et al.'s layout, if they are zero."""
    keys = {"conditioning", *(f"c{name}" for name in groups)}
    if not all(re.fullmatch(r"\d+", name) for name in groups):
        return set()
    found = [header for header in cells.columns if header_key(header) in keys]
    for header in found:
        column = cells.columns[header]
        if (wrong := (numbers(cells, column) != 0) & column.filled()).any():
            raise InputError(
                f"{cells.place(int(wrong.argmax()), header)}: this column must be zero, since "
                "the model has no use for it. Remove it, or rename it to keep it as a covariate; "
                "for households found through a case, use --condition any-infected."
            )
    if found:
        cells.notes.append(f"Left out {', '.join(found)}: all zero.")
    return set(found)


def _labels(problems: Problems, roles: Roles) -> np.ndarray:
    """Each row's name: its household column, or else its position."""
    cells = problems.cells
    if "household" not in roles.single:
        return np.array([str(row + 1) for row in range(len(cells))], dtype=object)
    column = label_column(cells, roles.single["household"])
    check_labels(problems, column)
    repeated = pd.Index(column.codes).duplicated() & ~problems.invalid
    if repeated.any():
        row = int(repeated.argmax())
        earlier = cells.rows[(column.codes == column.codes[row]).argmax()]
        raise InputError(
            f"{cells.place(row, column.name)}: household {quoted(column[row])} is also in row "
            f"{earlier}, but a table of counts has one row for each. Remove the repeat. If these "
            f"are separate outbreaks, name them by two columns (--column "
            f"{quoted(f'household={column.name}+season')}) or by none (--column household=). "
            "If a row is a person, pass --shape people."
        )
    return column.levels[column.codes]


def _imply_index(
    cells: Cells, roles: Roles, groups: dict[str, dict[str, str]], given: list[CountsByRole]
) -> None:
    """Contacts and secondary cases are those of an index case, even if no column counts it."""
    if "index" in roles.mapped or any("index" in names for names in groups.values()):
        return
    implying = [
        header
        for names in groups.values()
        for role, header in names.items()
        if role == "secondary" or (role == "susceptible" and "contact" in header_key(header))
    ]
    if not implying:
        return
    if roles.typed:
        raise InputError(
            f"{cells.source}: {quoted(implying[0])} implies index cases, but no column gives their "
            f"types. Add index_{next(iter(groups))} and so on, or pass --add-index if they are "
            "unknown; if there were none, pass --column index="
        )
    groups[UNTYPED[0]]["index"], given[0]["index"] = "index", np.ones(len(cells), dtype=np.int32)
    cells.notes.append(
        f"Each household has one index case, as {quoted(implying[0])} implies. If not, add a "
        "column 'index', or pass --column index= for none."
    )


def _suspect_codes(problems: Problems, groups: dict[str, dict[str, str]]) -> None:
    """Point out a code for missing among the counts."""
    counted = {header for group in groups.values() for header in group.values()}
    for header, column in problems.cells.columns.items():
        if header not in counted:
            continue
        at, rows = np.unique(column.codes[problems.invalid], return_counts=True)
        found = zip(column.levels[at], rows, strict=True)
        # A lone 9 is as likely to be a slip.
        if codes := [text for text, n in found if is_usual_code(text) and len(text) + n > 2]:
            problems.suspect(
                f"{column.summary()} If {codes[0]} stands for a number, give that with "
                f"{flag('--codes', f'{header}:{codes[0]}=NUMBER')}. If it is unknown, remove "
                "those rows, or count their people in a column 'unknown'. If a row is a person, "
                "pass --shape people."
            )


def _refuse_total_row(
    problems: Problems, given: list[CountsByRole], roles: Roles, frequency: np.ndarray, names: dict
) -> None:
    """Mark a last row that is the sum of those above it, and has no label to say so."""
    columns = [values for group in given for values in group.values()]
    columns += [frequency] if "frequency" in roles.single else []
    if len(frequency) > 3 and all(values[-1] == values[:-1].sum() for values in columns):
        last = np.arange(len(frequency)) == len(frequency) - 1
        problems.add(last, next(iter(names.values())), lambda row: "this is the total of the rows")


def _settle_infected(
    cells: Cells, groups: dict[str, dict[str, str]], given: list[CountsByRole], present: np.ndarray
) -> str:
    """Decide whether `infected` beside `size` counts the index cases, and say so.

    Beside `susceptible` it cannot. Beside `size` it does not if a row has fewer infected than
    index cases, and does if otherwise a row has more infected than other members.
    """
    unclear = [
        (names, values)
        for names, values in zip(groups.values(), given, strict=True)
        if {"index", "infected"} <= set(names)
        and not {"susceptible", "secondary", "cases"} & set(names)
        and values["index"][present].any()
    ]
    if not unclear:
        if any("size" in values and values.get("index", np.zeros(1)).any() for values in given):
            cells.notes.append("Sizes include the index cases.")
        return ""
    fewer = more = 0
    for _, values in unclear:
        fewer += (values["infected"] < values["index"])[present].sum()
        if "size" in values:
            more += (values["infected"] > values["size"] - values["index"])[present].sum()
    header = unclear[0][0]["infected"]
    end = ""
    if tuple(groups) != UNTYPED:
        name = next(name for name, group in groups.items() if group is unclear[0][0])
        end, header = "_*", re.sub(re.escape(name), "*", header, count=1, flags=re.IGNORECASE)
    inclusive = flag("--column", f"cases{end}={header}")
    if not fewer and not more:
        raise InputError(
            f"{cells.source}: {quoted(header)} may or may not count the index cases. If it does, "
            f"pass {inclusive}; if not, {flag('--column', f'secondary{end}={header}')}."
        )
    remark = f"Sizes include the index cases, and {quoted(header)} "
    if fewer:
        remark += f"does not (if it does, pass {inclusive})."
    else:
        remark += "does too, since some rows would otherwise have more cases than members."
        for names, values in zip(groups.values(), given, strict=True):
            if "infected" in names and not {"susceptible", "secondary", "cases"} & set(names):
                names["cases"], values["cases"] = names.pop("infected"), values.pop("infected")
    cells.notes.append(remark)
    return remark + " "


def _states(
    problems: Problems, names: dict[str, str], given: CountsByRole, present: np.ndarray
) -> np.ndarray:
    """One type's numbers in each of `STATES`, with the rows that contradict themselves marked."""
    zeros = np.zeros(len(present), dtype=np.int32)
    index, unknown = given.get("index", zeros), given.get("unknown", zeros)
    outcome = next(role for role in ("secondary", "cases", "infected") if role in given)
    infected = given[outcome] - index if outcome == "cases" else given[outcome]
    if "susceptible" in given:
        others = given["susceptible"]
    else:
        others = given["size"] - index if "size" in given else given["escaped"] + infected + unknown

    def mark(wrong: np.ndarray, role: str, fault: str, *beside: str) -> None:
        def explain(row: int) -> str:
            values = [f"{names[other]} = {given[other][row]}" for other in beside if other in given]
            return f"{given[role][row]} {fault} ({', '.join(values)})"

        problems.add(wrong & present, names[role], explain)

    if "index" in given:
        mark(others < 0, "index", "index cases are more than the members", "size")
    mark(infected < 0, outcome, "cases are fewer than the index cases", "index")
    if ((infected < 0) & present).sum() > 1 and header_key(names[outcome]) in COUNTS["cases"]:
        secondary = flag("--column", f"secondary={names[outcome]}")
        problems.suspect(f"If that column leaves out the index cases, pass {secondary}")
    room = ("susceptible",) if "susceptible" in given else ("size", "index")
    mark(infected + unknown > others, outcome, "infected are too many", *room, "unknown")
    escaped = others - infected - unknown
    for role, implied in ("size", others + index), ("escaped", escaped):
        if role in given:
            beside = [other for other in given if other != role]
            mark(given[role] != implied, role, "disagrees with the other counts", *beside)
    return np.stack([index, infected, escaped, unknown], axis=1)
