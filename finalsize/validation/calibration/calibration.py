"""`calibrate`: simulation-based calibration (Talts et al. 2018).

Draw parameters from the prior, simulate data from them and fit those. If the simulator, the
likelihood and the sampler are all right, the true value is just one more posterior draw, so its
rank among the draws is uniform. The log-likelihood is ranked too: it catches faults that leave
each parameter's own ranks uniform, such as ignoring the data (Modrák et al. 2023).

    truth ~ prior,   data ~ model(truth),   rank = #{draws of posterior(data) below the truth}
"""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd

from finalsize.data.keywords import DataSource
from finalsize.errors import InputError
from finalsize.inference.runs.run import Run
from finalsize.inference.settings import Settings
from finalsize.keywords import explain_options
from finalsize.likelihood.cost import exact_cost
from finalsize.likelihood.problem import Problem
from finalsize.model.files import ModelSource
from finalsize.simulation.checks import check_count, choose_seed
from finalsize.simulation.simulator import Simulator
from finalsize.simulation.study import Study
from finalsize.spelling import IN_SHELL, flag_of
from finalsize.validation.calibration import uniformity
from finalsize.validation.calibration.replicates import (
    ENOUGH_DRAWS,
    MOST_REPLICATES,
    Replicate,
    Replicated,
    ReplicateFit,
    ReplicateOptions,
    fit_replicate,
    run_replicates,
    settle,
    split_settings,
    trouble,
)
from samplers.progress import Progress

LONGEST_RANKING = 1.0  # seconds for the log-likelihoods of one study
RANKS = 100  # from 0 to 99: the true value among 99 draws
FEWEST_REPLICATES = 10
LARGEST_FAILED_SHARE = 0.05
LOG_LIKELIHOOD = "log_likelihood"


@dataclass(eq=False, repr=False, kw_only=True)
class Calibration(Replicated):
    """The result of `calibrate`.

    Attributes:
        ranks: a row for each replicate: how many of 99 draws lie below the truth. NaN if it failed.
        false_alarm: the most that the chance can be of a right sampler's ranks being rejected.
    """

    ranks: pd.DataFrame
    false_alarm: float

    @property
    def passed(self) -> bool:
        """Whether all ranks look uniform, and at most 5% of the replicates failed."""
        return bool(self._table["passed"].all()) and not self._too_many_failed

    def summary(self) -> pd.DataFrame:
        """For each quantity, how often central intervals held the truth, and the test of its ranks.

        `p_value` is for the quantity alone. It passes above `false_alarm` over their number.
        """
        return self._table.copy()

    def describe(self) -> list[str]:
        """What was done, what went wrong, and the verdict."""
        table = self._table
        lines = [
            f"{len(self.ranks):,} simulated studies fitted by {self.settings.sampler}, seed "
            f"{self.settings.seed}; {self._failed:,} failed.",
            *self._trouble(),
        ]
        if rejected := ", ".join(table.index[~table["passed"]]):
            lines.append(
                f"Not calibrated: the ranks of {rejected} are not uniform. A right sampler gets "
                f"this verdict at most {100 * self.false_alarm:g}% of the time."
            )
        elif self._too_many_failed:
            lines.append(
                f"Not calibrated: more than {LARGEST_FAILED_SHARE:.0%} of the replicates failed. "
                "The ranks of the rest look uniform. Narrower priors may help."
            )
        else:
            lines.append(
                f"Calibrated: the ranks of all {len(table)} quantities look uniform, at a "
                f"false-alarm rate of {100 * self.false_alarm:g}%."
            )
        return lines

    def plot(self, names: str | list[str] | None = None, ax: Any = None) -> np.ndarray:
        """A row of axes for each quantity: its ranks, and their running excess in the test's band.

        Args:
            names: the quantities. By default up to 8: those of smallest `p_value`.
            ax: a grid of axes to draw on, [quantity, 2]. By default a new figure.
        """
        from finalsize.validation.calibration.replicate_plots import plot_ranks

        return plot_ranks(self.ranks, self._table, RANKS, self._level, names, ax)

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "quantities": self._table.to_dict(orient="index"),
            "replicates": len(self.ranks),
            "false_alarm": self.false_alarm,
            **super().to_dict(),
            "ranks": self.ranks.to_dict(orient="list"),
        }

    def brief(self, everything: bool = False) -> pd.DataFrame:
        return self._table.assign(passed=self._table["passed"].map({True: "yes", False: "NO"}))

    @property
    def _level(self) -> float:
        return self.false_alarm / self.ranks.shape[1]

    @property
    def _too_many_failed(self) -> bool:
        return self._failed > LARGEST_FAILED_SHARE * len(self.ranks)

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = {}
        for name, column in self.ranks.items():
            ranks = column.dropna().to_numpy(np.int64)
            off_centre = np.abs(ranks - (RANKS - 1) / 2) / RANKS
            rows[name] = {
                "replicates": len(ranks),
                "coverage_50": (off_centre < 0.25).mean(),
                "coverage_90": (off_centre < 0.45).mean(),
                "p_value": uniformity.p_value(ranks, RANKS),
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
        return table.assign(passed=table["p_value"] > self._level)


@explain_options
def calibrate(
    data: DataSource | Run | None = None,
    model: ModelSource = None,
    *,
    households: int | None = None,
    replicates: int = 200,
    false_alarm: float = 0.01,
    seed: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReplicateOptions],
) -> Calibration:
    """Check a model and a sampler on studies simulated from the model's own, proper, priors.

    The households, their covariates and what is missing are drawn once. Each replicate draws new
    parameters and outcomes.

    Args:
        data, model, households: as for `simulate`.
        replicates: how many studies to simulate and fit.
        false_alarm: the chance of rejecting a right sampler, over all quantities together.
        seed: drawn at random, and recorded, if it is not given.
        executor: as from `open_executor`; by default this machine's cores. It changes no result.
        progress: called with the tasks done and the tasks in all. It takes the place of the bar.
        **options: those of `simulate` but for true values, and the sampler's settings as for
            `fit`. There is one chain by default.
    """
    for name in ("values", "rates", "transmission", "escape", "hazard"):
        if options.get(name) is not None:
            instead = "`--plan`" if IN_SHELL.get() else "plan_study"
            raise InputError(
                f"Calibration draws the truth from the priors, so leave out {flag_of(name)}. True "
                f"values are for planning a study: {instead}."
            )
    replicates = check_count(replicates, "--replicates", FEWEST_REPLICATES, MOST_REPLICATES)
    if not (isinstance(false_alarm, Real) and 1e-6 <= false_alarm <= 0.5):
        raise InputError("--false-alarm must be a probability from 0.000001 to 0.5, as in 0.01.")
    (given, rest), seed = split_settings(options), choose_seed(seed)
    study, rng = Study(data, model, **rest), np.random.default_rng(seed)
    # Hidden before the outbreaks, covariates follow the very distribution that the fit assumes.
    planned = Problem(study.hide(study.recruit(households, rng), rng), study.model)
    settings = settle(planned, given, seed)
    if settings.chains * settings.draws < 2 * ENOUGH_DRAWS:
        raise InputError(f"Ranks need at least {2 * ENOUGH_DRAWS} draws. Give more --draws.")

    truths = _prior_draws(planned, replicates, rng)
    tasks = list(zip(truths, np.random.SeedSequence(seed).spawn(replicates), strict=True))
    results = run_replicates(
        partial(_rank_truth, Simulator(planned), settings), tasks, executor, progress
    )
    names = [*planned.parameters, LOG_LIKELIHOOD]
    rows = [np.full(len(names), np.nan) if one.failure else one.measured for one in results]
    return Calibration(
        ranks=pd.DataFrame(rows, columns=names).dropna(axis=1, how="all").rename_axis("replicate"),
        false_alarm=false_alarm,
        settings=settings,
        **trouble(results),
    )


def _prior_draws(problem: Problem, count: int, rng: np.random.Generator) -> np.ndarray:
    parameters = problem.design.parameters
    if flat := [parameter.name for parameter in parameters if not parameter.prior.proper]:
        raise InputError(
            f"Calibration draws from the priors, but that of {', '.join(flat)} is flat. Give "
            f'proper ones, as in --prior "{flat[0].partition("[")[0]}=lognormal(-1, 1)".'
        )
    return problem.prior_draws(rng.random((count, len(parameters))))


def _rank_truth(
    simulator: Simulator, settings: Settings, task: tuple[np.ndarray, np.random.SeedSequence]
) -> Replicate:
    truth, rng = task[0], np.random.default_rng(task[1])
    posterior = fit_replicate(simulator.run(truth, rng), simulator.problem, settings, rng)
    problem, cautions = posterior.problem, posterior.cautions
    points = np.vstack([truth, _spread_draws(posterior, RANKS - 1)])
    on_prior_scale = problem.prior_basis.standard(points)
    quantities = [problem.quantities.value(name, on_prior_scale) for name in problem.parameters]
    # The digraph sampler goes where the exact likelihood is slow, and past its limits.
    if settings.sampler != "digraph" or exact_cost(problem).of(len(points)) < LONGEST_RANKING:
        with suppress(InputError):
            quantities.append(problem.likelihood.totals(points))
    if len(quantities) == len(problem.parameters):
        cautions += ("The log-likelihood was not ranked: a household is too large for it.",)
    ranks = np.full(len(problem.parameters) + 1, np.nan)
    for position, (true, *drawn) in enumerate(quantities):
        ties = np.equal(drawn, true).sum()
        ranks[position] = np.less(drawn, true).sum() + rng.integers(ties + 1)
    return Replicate(ranks, cautions=cautions)


def _spread_draws(posterior: ReplicateFit, count: int) -> np.ndarray:
    """Draws as far apart as can be. In an ensemble, each is from the next walker."""
    walkers, (_, draws, parameters) = posterior.walkers, posterior.coefficients.shape
    steps = posterior.coefficients[:, : draws // walkers * walkers].reshape(-1, walkers, parameters)
    taken = np.arange(count)
    return steps[taken * len(steps) // count, taken % walkers]
