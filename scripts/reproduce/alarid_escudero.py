"""Regenerate Tables A2 to A13 and Figures A.1 to A.5 of Alarid-Escudero et al. (2023).

The grid is run twice: with the paper's equations ("published"), which give the computed values,
and with the stray moves of the authors' program ("released"). A miss is put down to those moves
only if the second run meets the printed value, and the first meets alarid_escudero_expected.csv.
No data files are needed.

That file is a record of finalsize's own results, with the solver's tolerance at 1e-8 in place of
1e-6. It shows a change in them, but is no independent check. Its tolerances are a twentieth of
those for the printed values, which is five times the largest gap between the two solvers.
"""

import tomllib
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd
from alarid_escudero_figures import draw_figures
from findings import Expected, Finding, compare, main, within

from finalsize import open_executor
from finalsize.dynamics import EpidemicModel, meta_regression, run_experiment

PRINTED = tomllib.loads(Path(__file__).with_name("alarid_escudero_tables.toml").read_text("utf-8"))
RECORDED = pd.read_csv(
    Path(__file__).with_name("alarid_escudero_expected.csv"), index_col=["table", "quantity"]
)
OUTCOMES = ("peak_time", "peak_size", "epidemic_size")
# The paper's β is per contact, of which a person has 10 a day.
CONTACTS = 10
INTERVENTIONS: dict[str, dict[str, float]] = {
    "NPI=60%": {"npi": 0.6},
    "NPI=20%": {"npi": 0.2},
    **{
        f"Vax Prop={coverage:.0%}; Eff={effectiveness:.0%}": {
            "vaccination": coverage,
            "vaccine_effectiveness": effectiveness,
        }
        for effectiveness in (0.5, 0.9)
        for coverage in (0.3, 0.9)
    },
}
MEANS = {"A3": (3, ""), "A4": (5, ""), "A5": (3, "_effect"), "A6": (5, "_effect")}
REGRESSIONS = {
    "A7": "NPI=20%",
    "A8": "NPI=60%; Omega=0.01",
    "A9": "NPI=60%; Omega=0.02",
    "A10": "Vax Prop=30%; Eff=50%",
    "A11": "Vax Prop=90%; Eff=50%",
    "A12": "Vax Prop=30%; Eff=90%",
    "A13": "Vax Prop=90%; Eff=90%",
}
TERMS = {
    "HH3": "intercept",
    "HH5": "size5",
    "E": "exposed_stages",
    "I": "infectious_stages",
    "tau": "household_rate",
    "beta": "community_rate",
    "omega": "waning_rate",
    "E*HH5": "exposed_stages*size5",
    "I*HH5": "infectious_stages*size5",
    "HH3 + HH5": "intercept+size5",
}

STRAY = "The authors' program has moves that equation 10 lacks. With them the result agrees."
LEVELS = "The column repeats the peaks of Table A3 or A4, not their differences."
SWAPPED = "The rows of τ and β are swapped, in results that have the stray moves."
REPEATED = "The sum is that of the regression without interactions, with the stray moves."
BASIS = "Recorded from finalsize with a stricter solver; not independent."

Grids = dict[str, pd.DataFrame]


def reproduce(out: Path, data: Path | None) -> list[Finding]:
    """Write the tables and figures into `out`, and set each printed number beside ours."""
    with open_executor() as executor:
        published = run_grid("published", (1, 2, 3), executor)
        # With one infectious stage there are no stray moves.
        same = published[published["infectious_stages"] == 1]
        released = pd.concat([same, run_grid("released", (2, 3), executor)])
    return report({"published": published, "released": released}, out)


def run_grid(
    formulation: str, infectious_stages: tuple[int, ...], executor: Executor
) -> pd.DataFrame:
    """The paper's design, with its name for each `scenario`."""
    grid = {
        "household_size": (5, 3),
        "exposed_stages": (1, 2, 3),
        "infectious_stages": infectious_stages,
        "household_rate": (0.4, 0.5),
        "community_rate": (2.5, 3.5),
    }
    parts = []
    for waning in (0.0, 0.01, 0.02):
        model = EpidemicModel(formulation=formulation, waning_rate=waning)
        chosen = {"NPI=60%": INTERVENTIONS["NPI=60%"]} if waning else INTERVENTIONS
        part = run_experiment(model, chosen, grid=grid, executor=executor)
        names = part["intervention"].replace("none", "Nat Hx")
        parts.append(
            part.assign(waning_rate=waning, scenario=names + f"; Omega={waning}" * bool(waning))
        )
    return pd.concat(parts, ignore_index=True)


def report(grids: Grids, out: Path) -> list[Finding]:
    """All the tables and figures, from the two runs of the grid."""
    pd.concat(grids, names=["formulation"]).droplevel(1).to_csv(out / "grid.csv")
    draw_figures(grids["published"], out)
    findings = []
    for table in PRINTED:
        rows = list(_means(table, grids) if table in MEANS else _coefficients(table, grids))
        pd.DataFrame([row for row, _ in rows]).to_csv(out / f"table_{table}.csv", index=False)
        findings += [finding for _, found in rows for finding in found]
    return findings


def _means(table: str, grids: Grids) -> Iterator[tuple[dict[str, Any], list[Finding]]]:
    """The rows of one of Tables A3 to A6: means within 1% or a day, SDs within 2% or a day."""
    size, suffix = MEANS[table]
    for scenario, pair in PRINTED[table].items():
        chosen = {
            name: grid[(grid["scenario"] == scenario) & (grid["household_size"] == size)]
            for name, grid in grids.items()
        }
        for households, printed in pair.items():
            row: dict[str, Any] = {"scenario": scenario, "households": households}
            found = []
            ending = "_without" if households == "without" else ""
            cells = [(outcome, statistic) for outcome in OUTCOMES for statistic in ("mean", "std")]
            for (outcome, statistic), value in zip(cells, printed, strict=True):
                computed = chosen["published"][outcome + suffix + ending].agg(statistic)
                repeats = bool(suffix) and outcome == "peak_size"
                column = outcome + ("" if repeats else suffix) + ending
                row[f"{outcome}_{statistic}"] = computed
                row[f"{outcome}_{statistic}_printed"] = value
                found.append(
                    _judge(
                        table,
                        f"{scenario}, {households} households: {statistic} of {outcome}",
                        value,
                        computed,
                        explained=chosen["released"][column].agg(statistic),
                        reason=LEVELS if repeats else STRAY,
                        # People are printed to the nearest hundred.
                        absolute=1 if outcome == "peak_time" else 50,
                        relative=0.01 if statistic == "mean" else 0.02,
                    )
                )
            yield row, found


def _coefficients(table: str, grids: Grids) -> Iterator[tuple[dict[str, Any], list[Finding]]]:
    """The cells of a meta-regression, within their rounding or a tenth of a standard error."""
    columns = [("beta_increase", False)]
    if table != "A2":
        columns = [(f"{outcome}_bias", extra) for outcome in OUTCOMES for extra in (False, True)]
    for position, (outcome, interactions) in enumerate(columns):
        fit = _regress(table, grids["published"], outcome, interactions)
        for term, cells in PRINTED[table].items():
            if not (cell := cells[position]):
                continue
            repeats = interactions and term == "HH3 + HH5"
            meant = {"tau": "beta", "beta": "tau"}.get(term, term)
            explained = _regress(table, grids["released"], outcome, interactions and not repeats)
            number, ours = cell.rstrip("*"), fit.loc[TERMS[term]]
            finding = _judge(
                table,
                f"{outcome}{', with interactions' * interactions}: {term}",
                float(number),
                ours["estimate"],
                explained=explained.loc[TERMS[meant], "estimate"],
                reason=REPEATED if repeats else SWAPPED if meant != term else STRAY,
                absolute=max(
                    0.5001 * 0.1 ** len(number.partition(".")[2]), ours["standard_error"] / 10
                ),
            )
            row = {"outcome": outcome, "interactions": interactions, "term": term, **ours}
            released = explained.loc[TERMS[meant]].add_prefix("released_")
            yield {**row, "printed": cell, **released}, [finding]


def _regress(table: str, grid: pd.DataFrame, outcome: str, interactions: bool) -> pd.DataFrame:
    wanted = (
        grid["intervention"] == "none" if table == "A2" else grid["scenario"] == REGRESSIONS[table]
    )
    rows = grid[wanted]
    rows = rows.assign(
        beta_increase=(rows["calibrated_rate"] - rows["community_rate"]) / CONTACTS,
        community_rate=rows["community_rate"] / CONTACTS,
    )
    return meta_regression(rows, outcome, interactions=interactions)


def _judge(
    table: str,
    quantity: str,
    printed: float,
    computed: float,
    *,
    explained: float,
    reason: str,
    **tolerance: float,
) -> Finding:
    """A miss is excused only if `explained`, what `reason` makes of the number, is as printed."""
    cell = f"Table {table}", quantity, printed, computed
    if (table, quantity) not in RECORDED.index:
        return compare(*cell, **tolerance)
    expected = Expected(*RECORDED.loc[(table, quantity)], BASIS)
    reason = reason if within(explained, printed, **tolerance) else ""
    return compare(*cell, reason=reason, expected=expected, **tolerance)


if __name__ == "__main__":
    main(reproduce, __doc__)
