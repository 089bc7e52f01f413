"""What ignoring households does to the predicted effect of an intervention.

Each model of a grid gets a twin without households, fitted to its early curve. An intervention's
effect is the change in an outcome, and its bias is the twin's effect minus the true one.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import least_squares

from finalsize.dynamics.epidemic import run_epidemic
from finalsize.dynamics.flows import check_size
from finalsize.dynamics.model import EPIDEMIC_SETTINGS, MAX_RATE, EpidemicModel, whole
from finalsize.errors import InputError, suggest
from finalsize.parallel import map_tasks

if TYPE_CHECKING:
    import pandas as pd

# Table A1 of Alarid-Escudero et al. (2023), as their Tables A3 to A13 use it.
PAPER_GRID: Mapping[str, Sequence[float]] = {
    "household_size": (3, 5),
    "exposed_stages": (1, 2, 3),
    "infectious_stages": (1, 2, 3),
    "household_rate": (0.4, 0.5),
    "community_rate": (2.5, 3.5),
}
OUTCOMES = ("peak_time", "peak_size", "epidemic_size")
GRID_SETTINGS = tuple(
    name for name in EPIDEMIC_SETTINGS if name not in ("formulation", "npi", "vaccination")
)
MAX_GRID = 10_000


def without_households(model: EpidemicModel, *, calibration_days: int = 14) -> EpidemicModel:
    """`model` with everyone living alone, and the community rate that best fits its early curve.

    Args:
        model: the settings. The result keeps their interventions, but is fitted without them.
        calibration_days: the number infectious is fitted by least squares from day 0 to this day.
    """
    days = whole("calibration_days", calibration_days, 1, 36_500)
    early = replace(model, npi=0, vaccination=0, days=days)
    target = run_epidemic(early).prevalence()
    alone = replace(early, household_size=1, household_rate=0)

    def curve(rate: np.ndarray) -> np.ndarray:
        return run_epidemic(replace(alone, community_rate=rate[0])).prevalence()

    def fit(residuals: Any, start: np.ndarray, precision: float) -> np.ndarray:
        # The difference step is long enough for the integrator's own error not to show.
        options = {"bounds": (0, MAX_RATE), "diff_step": 1e-4, "method": "dogbox", "gtol": None}
        return least_squares(residuals, start, xtol=precision, **options).x

    # Growth is exponential in the rate, so a fit to the logarithms gets near from far away.
    floor = 1e-6 * model.initial_infectious
    start = np.array([max(model.community_rate, model.recovery_rate)])
    near = fit(lambda rate: np.log((curve(rate) + floor) / (target + floor)), start, 0.05)
    (best,) = fit(lambda rate: (curve(rate) - target) / target.max(), near, 1e-5)
    return replace(model, household_size=1, household_rate=0, community_rate=best)


def run_experiment(
    model: EpidemicModel,
    interventions: Mapping[str, Mapping[str, Any]],
    *,
    grid: Mapping[str, Sequence[float]] | None = None,
    calibration_days: int = 14,
    include_exposed: bool = False,
    executor: Executor | None = None,
) -> "pd.DataFrame":
    """The outcomes, effects and biases of interventions, over a grid of models.

    Args:
        model: the settings that the grid does not vary.
        interventions: for each name, the settings that it changes, such as `{"npi": 0.6}`.
        grid: the values of each setting that varies. By default, the paper's 72 models.
        calibration_days: the last day to which each twin is fitted.
        include_exposed: count the exposed in the prevalence.
        executor: where to run the models; by default on all local cores.

    Returns:
        A row for each model and `intervention`, "none" among them. It has the grid's settings,
        the twin's `calibrated_rate` and, for `peak_time`, `peak_size` and `epidemic_size`, five
        columns: the outcome, `_effect`, `_without` (households), `_effect_without` and `_bias`.
    """
    import pandas as pd

    grid = PAPER_GRID if grid is None else grid
    _check_design(grid, interventions)
    whole("calibration_days", calibration_days, 1, 36_500)
    points: list[dict[str, Any]] = [
        dict(zip(grid, values, strict=True)) for values in product(*grid.values())
    ]
    models = [replace(model, **point) for point in points]
    for one, changes in product(models, [{}, *interventions.values()]):
        check_size(replace(one, **changes))
    compare = partial(_compare, dict(interventions), calibration_days, include_exposed)
    results = map_tasks(compare, models, executor, "Running epidemics")
    return pd.DataFrame(
        [point | row for point, rows in zip(points, results, strict=True) for row in rows]
    )


def _compare(
    interventions: dict[str, Mapping[str, Any]],
    calibration_days: int,
    include_exposed: bool,
    model: EpidemicModel,
) -> list[dict[str, Any]]:
    """The rows of one model."""
    twin = without_households(model, calibration_days=calibration_days)
    scenarios = {"none": {}, **interventions}
    true, simple = (
        {
            name: run_epidemic(replace(one, **changes)).outcomes(include_exposed=include_exposed)
            for name, changes in scenarios.items()
        }
        for one in (model, twin)
    )
    rows = []
    for name in scenarios:
        row: dict[str, Any] = {"intervention": name, "calibrated_rate": twin.community_rate}
        for outcome in OUTCOMES:
            effect = true[name][outcome] - true["none"][outcome]
            effect_without = simple[name][outcome] - simple["none"][outcome]
            row[outcome], row[f"{outcome}_effect"] = true[name][outcome], effect
            row[f"{outcome}_without"] = simple[name][outcome]
            row[f"{outcome}_effect_without"] = effect_without
            row[f"{outcome}_bias"] = effect_without - effect
        rows.append(row)
    return rows


def _check_design(
    grid: Mapping[str, Sequence[float]], interventions: Mapping[str, Mapping[str, Any]]
) -> None:
    for name, values in grid.items():
        if name not in GRID_SETTINGS:
            raise InputError(f"The grid cannot vary '{name}'. {suggest(name, GRID_SETTINGS)}")
        if np.ndim(values) != 1 or not len(values):
            raise InputError(f"The grid needs a list of values for {name}, not {values!r}.")
    if (size := prod(map(len, grid.values()))) > MAX_GRID:
        raise InputError(f"The grid has {size:,} models, and the limit is {MAX_GRID:,}.")
    if "none" in interventions:
        raise InputError("'none' names the rows without an intervention. Choose another name.")
    # These would undo the twin's calibration, or give it households.
    fixed = ("community_rate", "household_rate", "household_size")
    allowed = [name for name in EPIDEMIC_SETTINGS if name not in fixed]
    for label, changes in interventions.items():
        for name in set(changes) - set(allowed):
            raise InputError(f"'{label}' cannot change '{name}'. {suggest(name, allowed)}")
