"""Many simulated data sets, each fitted: what calibration and planning have in common."""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from finalsize.data.households import Households
from finalsize.errors import FinalsizeWarning, InputError
from finalsize.inference.fitting import fit_problem
from finalsize.inference.keywords import SamplerOptions
from finalsize.inference.routes import choose_settings
from finalsize.inference.settings import OWNERS, Settings
from finalsize.likelihood.problem import Problem
from finalsize.notes import only
from finalsize.output.result import Result
from finalsize.parallel import map_tasks
from finalsize.simulation.keywords import SimulationOptions
from finalsize.spelling import spelled
from samplers.diagnostics import effective_size
from samplers.progress import Progress, Stage

MOST_REPLICATES = 100_000
ENOUGH_DRAWS = 200  # effective ones
MOST_LENGTHENING = 32
TRIAL_REPLICATES = 10
REPLICATES_A_TASK = 5


class Replicate(NamedTuple):
    """What was measured in one fit, or else why it failed."""

    measured: np.ndarray | None
    failure: str = ""
    cautions: tuple[str, ...] = ()


class ReplicateFit(NamedTuple):
    """The draws of one fit."""

    problem: Problem
    coefficients: np.ndarray  # [chain, draw, parameter]
    walkers: int
    cautions: tuple[str, ...]


@dataclass(eq=False, repr=False, kw_only=True)
class Replicated(Result):
    """A result of many fits.

    Attributes:
        failures: how many replicates failed with each message.
        cautions: how many gave each warning.
        settings: of every fit. The seed is that of the whole.
    """

    failures: dict[str, int]
    cautions: dict[str, int]
    settings: Settings

    def to_dict(self) -> dict[str, Any]:
        return {
            "failed": self._failed,
            "failures": self.failures,
            "cautions": self.cautions,
            "settings": dataclasses.asdict(self.settings),
        }

    @property
    def _failed(self) -> int:
        return sum(self.failures.values())

    def _trouble(self) -> list[str]:
        """A line for each of the commonest failures and cautions."""
        lines = []
        for verb, counts in ("failed", self.failures), ("had a caution", self.cautions):
            listed = list(counts.items())
            lines += [f"{times:,} {verb}: {message}" for message, times in listed[:5]]
            if others := sum(times for _, times in listed[5:]):
                lines.append(f"{others:,} more {verb}, for other reasons.")
        return lines


class ReplicateOptions(SimulationOptions, SamplerOptions, total=False):
    """How each study is simulated and fitted."""


def split_settings(options: ReplicateOptions) -> tuple[dict[str, Any], dict[str, Any]]:
    """The sampler's settings, with one chain by default; and the other options."""
    rest: dict[str, Any] = dict(options)
    given = {name: rest.pop(name, None) for name in SamplerOptions.__annotations__}
    return {"chains": 1} | {name: value for name, value in given.items() if value is not None}, rest


def settle(problem: Problem, given: dict[str, Any], seed: int) -> Settings:
    """The settings that `fit` would choose for the problem, were all its contacts infected."""
    settings, _ = choose_settings(problem, given | {"seed": seed}, anyone=True)
    settings.check_size(len(problem.quantities.names))
    return settings


def fit_replicate(
    data: Households, planned: Problem, settings: Settings, rng: np.random.Generator
) -> ReplicateFit:
    """Fit `data` under the model of `planned`, with more thinning if the chain mixes slowly."""
    problem = planned.with_data(data)
    given, factor = dataclasses.asdict(settings), 1
    for option, owners in OWNERS.items():
        given[option] = given[option] if settings.sampler in owners else None
    while True:
        given |= {"seed": int(rng.integers(2**63)), "thin": settings.thin * factor}
        run = fit_problem(problem, given, cores=1)
        if run.improper:
            raise InputError("A flat prior left the posterior improper. Give proper priors.")
        by_parameter = np.moveaxis(problem.prior_basis.standard(run.coefficients), -1, 0)
        # NaN is the size of a chain that never moved.
        size = np.nan_to_num([effective_size(x, run.walkers) for x in by_parameter]).min()
        if size >= ENOUGH_DRAWS or factor == MOST_LENGTHENING or run.exact_summary:
            break
        factor = min(factor * int(np.ceil(1.5 * ENOUGH_DRAWS / max(size, 1))), MOST_LENGTHENING)
    cautions = [note.split(". ")[0].rstrip(".") + "." for note in only("warning", run.notes)]
    if size < ENOUGH_DRAWS and not run.exact_summary:
        cautions.append(
            f"The effective sample size stayed below {ENOUGH_DRAWS}. Give more --draws or --thin."
        )
    if run.divergences:
        cautions.append("Some draws diverged.")
    return ReplicateFit(problem, run.coefficients, run.walkers, tuple(cautions))


def run_replicates(
    replicate: Callable[[Any], Replicate],
    tasks: Sequence[Any],
    executor: Executor | None,
    progress: Progress | None,
) -> list[Replicate]:
    """Every task's replicate. A task holds its own seed, so it may run anywhere, or twice.

    The first runs here. That finds faults in the options at once, and compiles for all workers.
    """
    done: list[Replicate] = []
    for task in tasks[:TRIAL_REPLICATES]:
        with Stage("First study", progress):
            done += _guarded(replicate, [task])
        if not done[-1].failure:
            break
    else:
        raise InputError(f"The first {len(done)} replicates all failed. {done[0].failure}")
    starts = range(len(done), len(tasks), REPLICATES_A_TASK)
    shares = [tasks[start : start + REPLICATES_A_TASK] for start in starts]
    results = map_tasks(partial(_guarded, replicate), shares, executor, "Fitting studies", progress)
    return done + [one for share in results for one in share]


def trouble(results: Sequence[Replicate]) -> dict[str, Any]:
    """The `failures` and `cautions` of `Replicated`, each with the commonest message first."""
    failures = Counter(one.failure for one in results if one.failure)
    cautions = Counter(spelled(caution) for one in results for caution in one.cautions)
    return {"failures": dict(failures.most_common()), "cautions": dict(cautions.most_common())}


def _guarded(replicate: Callable[[Any], Replicate], tasks: Sequence[Any]) -> list[Replicate]:
    results = []
    for task in tasks:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FinalsizeWarning)  # they come back as cautions
                results.append(replicate(task))
        except (ValueError, ArithmeticError) as error:
            results.append(Replicate(None, str(error) or type(error).__name__))
    return results
