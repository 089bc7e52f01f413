"""`mle`: maximum likelihood, with profile-likelihood and Wald intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finalsize.data.households import Households
from finalsize.errors import InputError
from finalsize.inference.checks import cautions
from finalsize.inference.profile import (
    NORMAL_QUANTILE,
    Function,
    Interval,
    Surface,
    profile_interval,
    slopes,
)
from finalsize.inference.results import Fit
from finalsize.likelihood.problem import Problem
from finalsize.model.files import ModelSource
from finalsize.model.options import Model
from finalsize.model.parameters import RANGES, Link, to_coefficient, to_value
from finalsize.notes import Note, warn

COLUMNS = ["estimate", "lower", "upper", "se", "wald_lower", "wald_upper"]


@dataclass(eq=False, repr=False, kw_only=True)
class Estimate(Fit):
    """The result of `mle`. `notes` has warnings about boundaries and what the data cannot tell."""

    log_likelihood: float
    aic: float
    data: Households
    model: Model
    problem: Problem
    notes: list[Note]
    headlines: list[str]
    _table: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Each result's estimate, 95% profile interval, standard error and 95% Wald interval."""
        return self._table.copy()

    def describe(self) -> list[str]:
        return [
            "Maximum likelihood, with 95% profile intervals (lower, upper) and Wald intervals.",
            f"Log-likelihood {self.log_likelihood:.6f}, AIC {self.aic:.3f}.",
        ]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "data": self.data.totals() | {"types": self.data.types},
            "model": self.model.options(),
        }


def mle(
    data: Any, model: ModelSource = None, *, information: str = "observed", **options: Any
) -> Estimate:
    """Maximise the likelihood. The arguments are those of `fit`; priors play no part.

    Wald intervals use the `observed` information, or the squared `scores` of the households.
    """
    if information not in ("observed", "scores"):
        raise InputError(f"information is observed or scores, not '{information}'.")
    problem = Problem(data, model, **options)
    if problem.model.community == "spline":
        raise InputError(
            "Only its prior keeps a spline smooth, so it has no useful maximum. Use fit, or "
            "give --community constant."
        )
    surface = Surface(problem)
    peak = surface.maximum()
    matrix = (
        surface.information(peak) if information == "observed" else _scores(problem, surface, peak)
    )
    strengths, axes = np.linalg.eigh(matrix)
    firm = strengths > 1e-6
    covariance = (axes[:, firm] / strengths[firm]) @ axes[:, firm].T

    def standard_error(function: Function) -> float:
        gradient = slopes(function, peak)
        return math.sqrt(max(gradient @ covariance @ gradient, 0))

    profiled: dict[Any, Interval] = {}
    rows, on_edge = {}, []
    for name in problem.quantities.names:
        key, axis, restore, link = _axis(problem, surface, name)
        if key not in profiled:
            far = 12.0 if name == "period_shape" else 18.0
            profiled[key] = profile_interval(surface, peak, axis, standard_error(axis) or 1.0, far)
        estimate, *limits = (float(restore(level)) for level in profiled[key])
        error = math.nan
        if math.isfinite(profiled[key].estimate):
            error = standard_error(partial(_value, problem, surface, name))
        elif name in problem.quantities.headlines:
            on_edge.append(name)
        wald = np.clip(estimate + np.array([-1, 1]) * NORMAL_QUANTILE * error, *RANGES[link])
        rows[name] = [estimate, *sorted(limits), error, *wald]

    notes = cautions(problem)
    if on_edge:
        text = (
            f"The likelihood has no peak inside the range of {', '.join(on_edge)}. There is no "
            "Wald interval at a boundary, and the profile interval is one-sided and cautious."
        )
        notes.append(Note(text, "boundary"))
    warn(notes, 2)
    top = surface.height(peak)[0]
    return Estimate(
        log_likelihood=top,
        aic=2 * len(peak) - 2 * top,
        data=problem.data,
        model=problem.model,
        problem=problem,
        notes=notes,
        headlines=problem.quantities.headlines,
        _table=pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS).rename_axis(
            "parameter"
        ),
    )


def _value(problem: Problem, surface: Surface, name: str, point: np.ndarray) -> Any:
    return problem.quantities.value(name, point / surface.scale)


def _axis(
    problem: Problem, surface: Surface, name: str
) -> tuple[Any, Function, Callable[[float], Any], Link]:
    """An unbounded function of the point along which to profile a result, and the way back.

    Results that are functions of the same sum of coefficients get the same key, and one profile.
    """
    quantity, shape = problem.quantities.linear.get(name), problem.design.shape
    if quantity is None or (shape is None and quantity.over_period and quantity.link != Link.EXP):
        link = quantity.link if quantity else Link.EXP

        def curved(point: np.ndarray) -> Any:
            value = _value(problem, surface, name, point)
            return np.clip(to_coefficient(link, value), -700, 700)

        return name, curved, partial(to_value, link), link

    link, weights, over_period, _ = quantity
    along = weights[:-1] / surface.scale
    size = np.abs(along).max()
    period = shape if over_period and shape else math.inf
    return (
        along.tobytes(),
        lambda point: point @ along / size,
        lambda level: to_value(link, level * size + weights[-1], period),
        link,
    )


def _scores(problem: Problem, surface: Surface, peak: np.ndarray) -> np.ndarray:
    """The sum over households of score times score, as in Bomhof (2024), section 2.2.4."""
    steps = 1e-5 * np.eye(len(peak))
    above, below = (problem.pointwise((peak + sign * steps) / surface.scale) for sign in (1, -1))
    scores = (above - below) / 2e-5
    return np.asarray((scores * problem.point_frequency) @ scores.T)
