"""`plan_study`: how well studies of several sizes would estimate given true values."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from finalsize.data.keywords import DataSource
from finalsize.data.tables.capacity import MAX_ROWS
from finalsize.errors import InputError
from finalsize.inference.runs.run import Run
from finalsize.inference.settings import Settings
from finalsize.keywords import explain_options
from finalsize.likelihood.problem import Problem
from finalsize.model.files import ModelSource
from finalsize.simulation.checks import check_count, choose_seed
from finalsize.simulation.simulation import true_values
from finalsize.simulation.simulator import Simulator
from finalsize.simulation.study import Study
from finalsize.validation.calibration.replicates import (
    MOST_REPLICATES,
    Replicate,
    Replicated,
    ReplicateOptions,
    fit_replicate,
    run_replicates,
    settle,
    split_settings,
    trouble,
)
from samplers.progress import Progress

MOST_SIZES = 20


@dataclass(eq=False, repr=False, kw_only=True)
class StudyPlan(Replicated):
    """The result of `plan_study`.

    Attributes:
        fits: a row for each result of each replicate: `households`, `replicate`, `parameter`,
            `truth`, and the `estimate`, `lower` and `upper` of its fit, which are NaN if it failed.
    """

    fits: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """The `bias` of the median, and the `coverage` and mean `width` of the 95% interval.

        There is a row for each result and number of households. Each `_se` is a Monte Carlo error.
        """
        fits = self.fits
        covered = (fits["lower"] <= fits["truth"]) & (fits["truth"] <= fits["upper"])
        groups = fits.assign(
            bias=fits["estimate"] - fits["truth"],
            coverage=covered.astype(float).where(fits["estimate"].notna()),
            width=fits["upper"] - fits["lower"],
        ).groupby(["parameter", "households"], sort=False)
        table = {"truth": groups["truth"].first()}
        for measure in ("bias", "coverage", "width"):
            table |= {measure: groups[measure].mean(), f"{measure}_se": groups[measure].sem()}
        # The plain error of a share is zero if no interval misses. Agresti and Coull's is not.
        padded = groups["coverage"].count() + 4
        share = (groups["coverage"].sum() + 2) / padded
        table["coverage_se"] = np.sqrt(share * (1 - share) / padded).where(padded > 4)
        table["failed"] = groups.size() - groups["estimate"].count()
        return pd.DataFrame(table).loc[fits["parameter"].unique()]

    def describe(self) -> list[str]:
        """What was done, and what went wrong."""
        return [
            f"Posterior medians and 95% intervals by {self.settings.sampler}, in "
            f"{self.fits['replicate'].nunique():,} simulated studies of each size, seed "
            f"{self.settings.seed}. Each _se is a Monte Carlo error.",
            *self._trouble(),
        ]

    def plot(self, names: str | list[str] | None = None, ax: Any = None) -> np.ndarray:
        """A row of axes for each result: bias, coverage and width.

        Args:
            names: the results. By default the first 8.
            ax: a grid of axes to draw on, [result, 3]. By default a new figure.
        """
        from finalsize.validation.calibration.replicate_plots import plot_plan

        return plot_plan(self.summary(), names, ax)

    def to_dict(self) -> dict[str, Any]:
        return {
            "plan": self.summary().reset_index().to_dict(orient="records"),
            "replicates": self.fits["replicate"].nunique(),
            **super().to_dict(),
        }


@explain_options
def plan_study(
    data: DataSource | Run | None = None,
    model: ModelSource = None,
    values: Mapping[str, float] | None = None,
    *,
    households: Sequence[int],
    replicates: int = 200,
    seed: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReplicateOptions],
) -> StudyPlan:
    """Simulate and fit studies of several sizes at the same true values, each with new households.

    Args:
        data, model, values: as for `simulate`.
        households: the sizes of study to try.
        replicates: how many studies of each size.
        seed, executor, progress: as for `calibrate`.
        **options: those of `simulate`, and the sampler's settings as for `fit`. There is one chain
            by default.
    """
    sizes = sorted({check_count(n, "--households", 1, MAX_ROWS) for n in np.ravel(households)})
    if not 0 < len(sizes) <= MOST_SIZES:
        raise InputError(f"Give from 1 to {MOST_SIZES} numbers of households, as in 50,100,200.")
    replicates = check_count(replicates, "--replicates", 2, MOST_REPLICATES // len(sizes))
    (given, rest), seed = split_settings(options), choose_seed(seed)
    study = Study(data, model, values, **rest)
    planned = study.pilot(sizes[-1], np.random.default_rng(seed))
    settings, coefficients = settle(planned, given, seed), study.coefficients(planned)
    truth = true_values(study, planned, coefficients)

    # The largest first: it is the least likely to fail, and the slowest to finish.
    tasks = [(size, number) for size in sizes[::-1] for number in range(replicates)]
    estimate = partial(_estimate, study, planned, coefficients, list(truth), settings)
    results = run_replicates(estimate, tasks, executor, progress)
    nothing = np.full((len(truth), 3), np.nan)
    rows = [
        (*task, *true, *interval)
        for task, one in sorted(zip(tasks, results, strict=True))
        for true, interval in zip(
            truth.items(), nothing if one.measured is None else one.measured, strict=True
        )
    ]
    columns = ["households", "replicate", "parameter", "truth", "estimate", "lower", "upper"]
    return StudyPlan(
        fits=pd.DataFrame(rows, columns=columns), settings=settings, **trouble(results)
    )


def _estimate(
    study: Study,
    planned: Problem,
    coefficients: np.ndarray,
    names: list[str],
    settings: Settings,
    task: tuple[int, int],
) -> Replicate:
    rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=task))
    problem = planned.with_data(study.recruit(task[0], rng))
    data = study.hide(Simulator(problem).run(coefficients, rng, study.daily), rng)
    posterior = fit_replicate(data, planned, settings, rng)
    draws = [planned.quantities.value(name, posterior.coefficients).ravel() for name in names]
    intervals = np.quantile(draws, [0.5, 0.025, 0.975], axis=1).T
    return Replicate(intervals, cautions=posterior.cautions)
