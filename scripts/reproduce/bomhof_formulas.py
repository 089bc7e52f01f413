"""Regenerate Tables 6 and 7 of Bomhof (2024) from the CoKids data, beside the printed rows.

Also derives the patterns of households of 5 and 6, which the thesis could not do by hand with two
ages, and finds the maximum-likelihood estimate as an exact root.
"""

import csv
import re
import tomllib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from findings import Expected, Finding, compare, judge, main

import finalsize as fs

PRINTED = Path(__file__).with_name("bomhof_tables.toml")
LARGE = "Households of 5 and 6"
# Our subscripts are to and from, with 1 for a child and 2 for an adult.
OUR_SYMBOLS = {"p1": "p_11", "p2": "p_21", "p3": "p_12", "p4": "p_22"}

MISCOUNT = "The thesis counts 2 households where its own Tables 4 and 5 have 1."
KNOWN_MISCOUNTS = {("Table 6", 16), ("Table 7", 10)}
# For each formula that is not exact: what to replace in it to make it so. The reason excuses a
# row only if that repair works.
REPAIRS: dict[tuple[str, int], dict[str, str]] = {
    ("Table 7", 15): {"p4^2": "p2^4"},
    # One chain has p3^2 for p2^3, and the chain that infects all three at once is missing.
    ("Table 7", 16): {"2(1-p1)p3^2(1-p2)(1-p4)": "2(1-p1)p2^3(1-p2)(1-p4) + (1-p1)(1-p2)^2"},
    ("Table 7", 19): {"p1": "p2", "p3": "p4"},
    ("Table 7", 20): {"p3^3": "p3^2"},
}
# The slips that only swap an index and a power. The thesis's results show no trace of these.
SWAPS = {15: ("p4^2", "p2^4"), 16: ("2(1-p1)p3^2", "2(1-p1)p2^3")}


@dataclass(frozen=True)
class Row:
    """One pattern of the data beside the thesis's row, in the thesis's symbols.

    `cases` includes the index cases. The fields `number` and `printed_...` are `None` where the
    thesis has no row, and `households` is 0 where the data have none.
    """

    table: str
    number: int | None
    index: tuple[int, ...]
    susceptible: tuple[int, ...]
    cases: tuple[int, ...]
    printed_households: int | None
    households: int
    printed_formula: str | None
    formula: str
    printed_minus_exact: str | None


@cache
def formula_rows() -> list[Row]:
    """Tables 6 and 7 row by row, and then the patterns of the data that they lack."""
    printed = tomllib.loads(PRINTED.read_text(encoding="utf-8"))
    two_ages = fs.merge_types(fs.read_households("cokids"), {"child": ["child", "adolescent"]})
    rows = []
    for table, by_type in (("Table 6", False), ("Table 7", True)):
        counted = {
            (row.index_cases, row.susceptible, row.infected): row.households
            for row in fs.derive_likelihood(two_ages, by_type=by_type).patterns
        }
        for entry in printed[table]:
            infected = tuple(x - i for x, i in zip(entry["x"], entry["i"], strict=True))
            pattern = tuple(entry["i"]), tuple(entry["n"]), infected
            rows.append(_row(table, *pattern, counted.pop(pattern, 0), entry))
        for (index, susceptible, infected), households in counted.items():
            large = by_type and sum(index + susceptible) > 4
            rows.append(_row(LARGE if large else table, index, susceptible, infected, households))
    return rows


def formula_findings(rows: list[Row]) -> list[Finding]:
    """A verdict on the count and on the formula of each printed row."""
    findings = []
    for row in rows:
        if row.table == LARGE:
            continue
        key, name = (row.table, row.number), f"row {row.number or 'missing'}"
        counts = row.table, f"{name}, households", row.printed_households or 0, row.households
        if key in KNOWN_MISCOUNTS:
            listed = Expected(1, 0, "Tables 4 and 5 of the thesis.")
            findings.append(compare(*counts, reason=MISCOUNT, expected=listed))
        else:
            findings.append(compare(*counts))
        findings.append(_judge_formula(row, f"{name}, formula"))
    large = sum(row.table == LARGE for row in rows)
    return [
        *findings,
        compare("Section 2.3.4", "patterns of households of 5 and 6", 35 - 22, large),
    ]


def table_likelihood(
    tables: Sequence[str], escapes: np.ndarray, *, as_printed: bool = False
) -> np.ndarray:
    """The likelihood of some tables at p, or at p1 to p4, by the exact formulas or the thesis's.

    Both take the counts from the data, and neither has the `SWAPS`.
    """
    symbols = sympy.symbols(["p"] if len(escapes) == 1 else list(OUR_SYMBOLS))
    likelihood = np.ones_like(escapes[0])
    for row in formula_rows():
        if row.table not in tables:
            continue
        formula = row.formula
        if as_printed and row.printed_formula:
            printed = row.printed_formula.replace(*SWAPS.get(row.number or 0, ("", "")))
            formula = _factored(row, printed)
        likelihood *= sympy.lambdify(symbols, formula)(*escapes) ** row.households
    return likelihood


def reproduce(out: Path, data: Path | None = None) -> list[Finding]:
    """Write formulas.csv into `out`. The data are bundled, so `data` is not used."""
    rows = formula_rows()
    with (out / "formulas.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in fields(Row))
        writer.writerows(astuple(row) for row in rows)

    maximum = fs.derive_likelihood("cokids").maximum()
    assert maximum.interval is not None
    lower, upper = maximum.interval
    return formula_findings(rows) + [
        compare("Section 3.1.1", quantity, published, computed, absolute=0.005)
        for quantity, published, computed in (
            ("p, as an exact root", 0.81, maximum.estimate),
            ("symbolic Wald interval, lower", 0.77, lower),
            ("symbolic Wald interval, upper", 0.85, upper),
        )
    ]


def _row(
    table: str,
    index: tuple[int, ...],
    susceptible: tuple[int, ...],
    infected: tuple[int, ...],
    households: int,
    entry: dict[str, Any] | None = None,
) -> Row:
    distribution = fs.derive(index, susceptible)
    exact = {
        tuple(outcome["infected"]): outcome["expression"]
        for outcome in distribution.to_dict()["probabilities"]
    }
    difference = None
    if entry:
        checked = distribution.check(infected, _in_our_symbols(entry["formula"]))
        # In brackets, since a spreadsheet takes a leading minus sign for a formula of its own.
        difference = "0" if checked.right else f"({_in_thesis_symbols(str(checked.difference))})"
    printed = entry or {}
    return Row(
        table,
        printed.get("row"),
        index,
        susceptible,
        tuple(i + j for i, j in zip(index, infected, strict=True)),
        printed.get("m"),
        households,
        printed.get("formula"),
        _in_thesis_symbols(exact[infected]),
        difference,
    )


def _judge_formula(row: Row, quantity: str) -> Finding:
    """A formula that is not exact is excused only if its repair gives ours."""
    cell, agrees = (row.table, quantity, row.printed_formula), row.printed_minus_exact == "0"
    repairs = REPAIRS.get((row.table, row.number or 0))
    if not repairs or row.printed_formula is None:
        return judge(*cell, row.formula, agrees)
    repaired = row.printed_formula
    for wrong, right in repairs.items():
        repaired = repaired.replace(wrong, right)
    changes = ", ".join(f"{right} for {wrong}" for wrong, right in repairs.items())
    doubt = " The swapped index and power may be a fault of the text's extraction."
    return judge(
        *cell,
        _factored(row, row.formula),
        agrees,
        reason=f"Exact with {changes}.{doubt * (row.number in SWAPS)}",
        expected=Expected(_factored(row, repaired), 0, "The printed formula with that repair."),
    )


@cache
def _factored(row: Row, formula: str) -> str:
    """A formula in a form that is the same for all ways of writing it."""
    infected = [x - i for x, i in zip(row.cases, row.index, strict=True)]
    checked = fs.derive(row.index, row.susceptible).check(infected, _in_our_symbols(formula))
    return _in_thesis_symbols(str(sympy.factor(sympy.expand(checked.given))))


def _in_our_symbols(formula: str) -> str:
    return re.sub("p[1-4]", lambda symbol: f" {OUR_SYMBOLS[symbol[0]]} ", formula)


def _in_thesis_symbols(text: str) -> str:
    for theirs, ours in OUR_SYMBOLS.items():
        text = text.replace(ours, theirs)
    return text


if __name__ == "__main__":
    main(reproduce, __doc__)
