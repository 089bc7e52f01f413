"""The four things that `finalsize predict` prints. Each takes the options that were given."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

import finalsize as fs
from finalsize.errors import InputError
from finalsize.inference.runs.run import Run
from finalsize.prediction.fit_check import misfits
from finalsize.prediction.matrix import transmission_matrix

MOST_LEVEL_PANELS = 24


class Printout(NamedTuple):
    """A result in each of its forms."""

    table: pd.DataFrame
    shown: pd.DataFrame
    json: dict[str, Any]  # its "notes" are printed below the table
    draw: Callable[[], Any]


def household(run: Run, options: dict[str, Any]) -> Printout:
    """One household's prediction."""
    for name in options.keys() & {"vaccinate", "efficacy"}:
        if isinstance(options[name], str):  # a fitted efficacy
            continue
        if len(options[name]) > 1:
            fix = "Join the types with commas" if name == "vaccinate" else "Give one"
            raise InputError(f"One household takes one --{name}. {fix}, or add --protection.")
        options[name] = options[name][0]
    predicted = fs.predict(run, **options)
    table = predicted.summary().reset_index()
    shown = table.drop(columns="mean")
    return Printout(table, shown, predicted.to_dict(), lambda: fs.plots.prediction(predicted))


def protection(run: Run, options: dict[str, Any]) -> Printout:
    """Direct and indirect protection in the study's households."""
    everything = options.pop("all", False)
    table = fs.protection(run, **options)
    shown = table if everything else table[table["type"] == "all"].drop(columns="type")
    figures = ["baseline", "risk", "relative_risk", "lower", "upper", "mc_error"]
    effect = "indirect" if (table["effect"] == "indirect").any() else "direct"

    def draw(rows: pd.DataFrame, ax: Any) -> None:
        if (rows["effect"] == effect).any():
            fs.plots.protection(rows, effect, ax=ax)

    def draw_all() -> Any:
        from finalsize.report.plots.predictions import room_for

        return _panels(table, "by" in options, draw, (7.5, 3.8 + room_for(table.attrs["caption"])))

    shown = shown.loc[:, :"source"].join(shown[figures])
    return Printout(table, shown, _json("protection", table), draw_all)


def check_fit(run: Run, options: dict[str, Any]) -> Printout:
    """Observed against expected final sizes."""
    table = fs.check_fit(run, **options)
    shown = table.drop(columns="exact").round({"expected": 2})
    shown[""] = misfits(table).map({True: "outside", False: ""})

    def draw(rows: pd.DataFrame, ax: Any) -> None:
        fs.plots.final_sizes(rows, ax=ax)

    json = _json("final_sizes", table)
    return Printout(table, shown, json, lambda: _panels(table, "by" in options, draw))


def matrix(run: Run, options: dict[str, Any]) -> Printout:
    """The chance that one case infects a given housemate, by their types."""
    table = shown = transmission_matrix(run)
    json, split = _json("transmission", table), "stratum" in table
    if "typical_at" in table:
        figures = {f"typical_{name}": name for name in ("at", "estimate", "lower", "upper")}
        shown = table[["from", "to", *figures]].rename(columns=figures)
        json["notes"].append(
            "In JSON and in a saved table, these figures have the prefix typical_. The others "
            "there are for a household of two and covariates of 0."
        )

    def draw(rows: pd.DataFrame, ax: Any) -> None:
        fs.plots.transmission_matrix(run, rows["stratum"].iloc[0] if split else None, ax=ax)

    return Printout(table, shown, json, lambda: _panels(table, split, draw, (5.5, 4)))


def _json(key: str, table: pd.DataFrame) -> dict[str, Any]:
    notes = [*table.attrs.get("legend", []), *table.attrs["notes"]]
    return {key: table.to_dict(orient="records"), "notes": notes}


def _panels(
    table: pd.DataFrame,
    split: bool,
    draw: Callable[[pd.DataFrame, Any], None],
    inches: tuple[float, float] = (7.5, 3.8),
) -> Any:
    """One plot, or one for each value of the table's first column."""
    from finalsize.output.figures import new_grid, plain

    column = table.columns[0]
    parts = list(table.groupby(column, sort=False)) if split else [(None, table)]
    if len(parts) > MOST_LEVEL_PANELS:
        raise InputError(f"{len(parts)} panels are too many for one plot. Use --out.")
    across = min(len(parts), 2)
    down = -(-len(parts) // across)
    grid = new_grid(down, across, inches[0] * across, inches[1] * down)
    for (value, rows), ax in zip(parts, grid.flat, strict=False):
        draw(rows, ax)
        if split and column != "stratum":
            ax.set_title(plain(f"{column} {value}"), loc="right", size=10, y=0.92)
    for ax in grid.flat[len(parts) :]:
        ax.set_axis_off()
    return grid
