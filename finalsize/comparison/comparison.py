"""`compare`: rank models that were fitted to the same observations."""

import dataclasses
import math
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finalsize.comparison.criteria import (
    Criteria,
    criteria,
    largest_reliable_k,
    mean_deviance,
    temper,
    wbic_temperature,
)
from finalsize.comparison.result import CRITERIA_COLUMNS, Comparison
from finalsize.comparison.simulated_dic import simulated_dic as simulate_dic
from finalsize.data.households import Households
from finalsize.errors import FinalsizeWarning, InputError
from finalsize.inference.routes import LONG_WAIT, exact_run_seconds, roughly
from finalsize.inference.runs.run import Run, RunSource, as_run
from finalsize.inference.runs.stored_data import fingerprint
from finalsize.model.options import Model
from finalsize.model.patterns import log_arrangements
from finalsize.model.prepare import named, restated
from finalsize.notes import Note, warn
from finalsize.output.text import first_few
from finalsize.parallel import map_tasks
from finalsize.simulation.checks import check_count
from samplers.threads import available_cores, long_work

FEWEST_TO_COMPARE = 100
FEWEST_WHEN_SLOW = 2000  # draws at which a slow exact likelihood is computed
FEW_CORES = 4  # the usual number of chains


class _Task(NamedTuple):
    name: str
    run: Run
    tempered: Run | None


class _Scores(NamedTuple):
    pointwise: Criteria | None
    totals: dict[str, float]
    notes: list[str]


def compare(
    *runs: RunSource | Sequence[RunSource] | Mapping[str, RunSource],
    wbic: bool = True,
    simulated_dic: bool = False,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """LOOIC, WAIC, DIC and WBIC of each run, best first. Lower is better for all of them.

    Args:
        *runs: runs or their files; or one list of them, or one dictionary that names them.
        wbic: whether to sample each model again at temperature 1 / log(households). A run that
            was made at that temperature can be given too, and is then used for its model.
        simulated_dic: add the DIC of Tsang et al., from a simulated likelihood.
        seed: for WBIC and the simulated DIC; by default each run's own.
        executor: from `open_executor`; by default this machine's cores. It changes no result.
    """
    if seed is not None:
        check_count(seed, "--seed", 0, 2**63 - 1)
    given = _name(runs)
    observed = _same_observations(given)
    if simulated_dic and observed.followup is not None:
        raise InputError("The simulated DIC is not defined for a cohort. Use the exact one.")
    tasks, score = _pair(given), partial(_score, wbic=wbic, simulated_dic=simulated_dic, seed=seed)
    for task in tasks:
        if LONG_WAIT < (seconds := _affordable(task.run).log_likelihood_seconds()) < math.inf:
            text = f"{task.name} needs the exact likelihood, which will take {roughly(seconds)}."
            warn([Note(text, "slow")], 2)
    # One run's chains and draws can fill a few cores, with no wait for processes to start.
    filled = 1 if simulated_dic else FEW_CORES if wbic else math.inf
    if executor is None and min(len(tasks), available_cores()) <= filled:
        scores = []
        for number, task in enumerate(tasks, 1):
            with long_work(f"Model {number} of {len(tasks)}"):
                scores.append(score(task))
    else:
        scores = map_tasks(score, tasks, executor, "Comparing models")

    problem = given[tasks[0].name].problem
    frequency = problem.likelihood.frequency
    rows, households, notes = {}, {}, []
    for task, (pointwise, totals, remarks) in zip(tasks, scores, strict=True):
        run = given[task.name]
        # A merged table has other binomial coefficients than the table that was observed.
        shift = log_arrangements(observed) - log_arrangements(run.problem.prepared)
        shift = np.pad(shift, (0, len(frequency) - len(shift)))
        row = {"parameters": len(run.problem.parameters), **totals}
        if pointwise is not None:
            row |= _totals(pointwise, frequency, run)
            households[task.name] = pd.DataFrame(
                {"looic": -2 * (pointwise.elpd_loo + shift), "pareto_k": pointwise.pareto_k},
                index=pd.Index(run.problem.likelihood.labels, name="household"),
            ).assign(frequency=frequency)
            remarks += _on_pareto_k(households[task.name], run)
        for name in row.keys() & {"looic", "waic", "dic", "mean_deviance", "wbic", "simulated_dic"}:
            row[name] -= 2 * shift @ frequency
        if np.abs(shift).max() > 1e-9:
            remarks.append(
                f"It merges types, so {-2 * shift @ frequency:.2f} was added to put it on the "
                "table as observed. Its likelihood of the merged table is that much better."
            )
        rows[task.name] = row
        notes += [f"{task.name}: {remark}" for remark in remarks]
    return Comparison(_rank(rows, households, frequency), households, notes)


def _name(runs: tuple[Any, ...]) -> dict[str, Run]:
    """The runs by their given names, else by their files, else by what sets their models apart."""
    items: Any = runs[0] if len(runs) == 1 and isinstance(runs[0], list | tuple | Mapping) else runs
    if not items:
        raise InputError("Give the runs to compare.")
    sources = list(items.values() if isinstance(items, Mapping) else items)
    loaded = [as_run(source) for source in sources]
    models = [dataclasses.asdict(run.model) for run in loaded]
    names = []
    for source, model in zip(sources, models, strict=True):
        namesakes = [other for other in models if other["name"] == model["name"]]
        apart = [f"{k}={v}" for k, v in model.items() if any(m[k] != v for m in namesakes)]
        names.append(" ".join([model["name"], *apart]) if isinstance(source, Run) else str(source))
    names = [str(name) for name in items] if isinstance(items, Mapping) else names
    numbered = [f"{n} ({at})" if names.count(n) > 1 else n for at, n in enumerate(names, 1)]
    for name, run in zip(numbered, loaded, strict=True):
        if len(run.flat_coefficients()) < FEWEST_TO_COMPARE:
            raise InputError(f"{name} has fewer than {FEWEST_TO_COMPARE} draws. Sample longer.")
    return dict(zip(numbered, loaded, strict=True))


def _same_observations(runs: dict[str, Run]) -> Households:
    """The table, with its types apart, that every run's likelihood must be a probability of."""
    # One model may have named the types of a file that numbers them, and another not.
    each = (run.data.types for run in runs.values())
    types = next((own for own in each if not all(map(str.isdecimal, own))), ())
    (first_name, first), *_ = runs.items()
    seen = []
    for name, run in runs.items():
        data = run.data
        with suppress(InputError):  # names that do not fit: the data differ, as is said below
            data = named(Model(types=types), data)
        observed = restated(Model(primary=run.model.primary), data)
        conditioned = run.model.condition != "none" and (observed.count("index") == 0).any()
        seen.append((fingerprint(data), fingerprint(observed), conditioned))
        if seen[-1][0] != seen[0][0]:
            raise InputError(
                f"{first_name} and {name} were fitted to different data, so their criteria cannot "
                f"be compared. Fit both to one file, read in one way.\n  {first.data.describe()}\n"
                f"  {run.data.describe()}"
            )
        for position, option in [(1, "primary"), (2, "condition")]:
            if seen[-1][position] != seen[0][position]:
                raise InputError(
                    f"{first_name} has {option} {getattr(first.model, option)} and {name} has "
                    f"{getattr(run.model, option)}, so their likelihoods are of different "
                    f"observations and cannot be ranked. Fit both with one --{option}."
                )
    return observed


def _pair(runs: dict[str, Run]) -> list[_Task]:
    """Each ordinary run, with the tempered run of its model if that was given."""
    plain = {name: run for name, run in runs.items() if run.settings.temperature == 1}
    tempered: dict[str, Run] = {}
    for name, run in runs.items():
        if name in plain:
            continue
        wanted = wbic_temperature(run.problem)
        partners = [other for other in plain if plain[other].model == run.model]
        if not partners or not math.isclose(run.settings.temperature, wanted, rel_tol=1e-3):
            raise InputError(
                f"{name} was sampled at temperature {run.settings.temperature:.4g}, so it is no "
                f"posterior. For WBIC it must be at {wanted:.6f}, and come with an ordinary run "
                "of the same model."
            )
        tempered |= dict.fromkeys(partners, dataclasses.replace(run))
    # A copy of a run has no compiled plan, and so is small enough to send.
    return [_Task(name, dataclasses.replace(plain[name]), tempered.get(name)) for name in plain]


def _score(task: _Task, wbic: bool, simulated_dic: bool, seed: int | None) -> _Scores:
    """All that one run gives by itself. This is what a worker does."""
    run, tempered = task.run, task.tempered
    totals: dict[str, float] = {}
    notes: list[str] = [*run.notes, *([] if run.converged else [run.verdict()])]
    pointwise = None
    try:
        pointwise = criteria(fewer := _affordable(run))
        if fewer is not run:
            used = len(fewer.flat_coefficients())
            notes.append(f"Its exact likelihood is slow, so the criteria are from {used:,} draws.")
    except InputError as error:
        if not simulated_dic:
            raise InputError(
                f"{task.name} is past the limits of the exact likelihood, which these criteria "
                f"need. Use --simulated-dic. ({error})"
            ) from None
        notes.append("It is past the limits of the exact likelihood, so it has no other criteria.")
    if simulated_dic:
        dic, error_of_dic = simulate_dic(run, run.settings.seed if seed is None else seed)
        totals |= {"simulated_dic": dic, "simulated_dic_mcse": error_of_dic}
    if pointwise is not None and tempered is None and wbic:
        temperature = wbic_temperature(run.problem)
        seconds = exact_run_seconds(run.problem) if run.settings.sampler == "digraph" else 0
        if math.isnan(temperature):
            notes.append("WBIC needs at least 3 households.")
        elif seconds > 2 * LONG_WAIT:
            notes.append(
                f"It has no WBIC, since the exact likelihood would take {roughly(seconds)}. "
                f"To have it, add a run that was made with --temperature {temperature:.6f}."
            )
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FinalsizeWarning)  # they are in its notes
                try:
                    tempered = temper(run, seed)
                except InputError as error:
                    notes.append(f"It has no WBIC, as the tempered run failed. {error}")
    if pointwise is not None and tempered is not None:
        totals["wbic"], totals["wbic_mcse"] = mean_deviance(tempered)
        doubts: list[str] = [note for note in tempered.notes if note not in run.notes]
        doubts += [] if tempered.converged else [tempered.verdict()]
        notes += [f"In the tempered run for WBIC: {doubt}" for doubt in doubts]
    return _Scores(pointwise, totals, notes)


def _affordable(run: Run) -> Run:
    """The run, with fewer draws if the exact likelihood of all would take long."""
    step = len(run.flat_coefficients()) // FEWEST_WHEN_SLOW
    if step < 2 or run.log_likelihood_seconds() <= LONG_WAIT:
        return run
    fewer = dataclasses.replace(run, coefficients=run.coefficients[:, ::step])
    fewer.problem = run.problem
    return fewer


def _totals(each: Criteria, frequency: np.ndarray, run: Run) -> dict[str, float]:
    elpd, lppd, variance, mean, at_mean = (
        float(values @ frequency)
        for values in (each.elpd_loo, each.lppd, each.variance, each.mean, each.at_mean)
    )
    unreliable = each.pareto_k > largest_reliable_k(len(run.flat_coefficients()))
    return {
        "looic": -2 * elpd,
        "p_loo": lppd - elpd,
        "max_k": float(np.fmax.reduce(each.pareto_k)),
        "high_k": int(frequency @ unreliable),
        "waic": -2 * (lppd - variance),
        "p_waic": variance,
        "dic": -2 * (2 * mean - at_mean),
        "p_dic": 2 * (at_mean - mean),
        "mean_deviance": -2 * mean,
    }


def _on_pareto_k(households: pd.DataFrame, run: Run) -> list[str]:
    limit = largest_reliable_k(len(run.flat_coefficients()))
    high = households[households["pareto_k"] > limit].sort_values("pareto_k", ascending=False)
    if high.empty:
        return []
    return [
        f"Pareto k is above {limit:.2g} in {high['frequency'].sum():,} household(s) "
        f"({first_few(high.index, 8)}). The fit leans on "
        "them, so LOOIC and WAIC may be too low."
    ]


def _rank(
    rows: dict[str, dict[str, float]], households: dict[str, pd.DataFrame], frequency: np.ndarray
) -> pd.DataFrame:
    """The table, best first, with each model's distance from the best."""
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    table = table.sort_values("looic" if len(households) == len(rows) else "simulated_dic")
    if households:
        looic = {name: own["looic"].to_numpy() for name, own in households.items()}
        best = looic[table["looic"].idxmin()]
        table["se"] = pd.Series({n: _error_of_sum(v, frequency) for n, v in looic.items()})
        table["difference"] = table["looic"] - table["looic"].min()
        gaps = {name: _error_of_sum(values - best, frequency) for name, values in looic.items()}
        table["difference_se"] = pd.Series(gaps)
    return table[[column for column in CRITERIA_COLUMNS if column in table]]


def _error_of_sum(values: np.ndarray, frequency: np.ndarray) -> float:
    """sqrt(n var), over all n households."""
    return math.sqrt(frequency @ (values - np.average(values, weights=frequency)) ** 2)
