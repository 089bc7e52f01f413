"""Information criteria of one run, from the exact likelihood. All are on the scale of deviance.

A household is one observation. Identical households are computed once and weighted. With L_h the
likelihood of household h, and E and var over the posterior:

    LOOIC = -2 Σ log E_(-h)[L_h]               E_(-h) leaves h out, by Pareto-smoothed weights 1/L_h
    WAIC  = -2 Σ (log E[L_h] - var[log L_h])
    DIC   = 2 E[D] - D(E[coefficients])        D = -2 Σ log L_h
    WBIC  = E[D], with the likelihood to the power 1 / log(households)

LOOIC and WAIC are as in Vehtari, Gelman and Gabry (2017), Statistics and Computing 27, 1413-1432.
DIC is from Spiegelhalter et al. (2002), JRSS B 64, 583-639, and WBIC from Watanabe (2013), Journal
of Machine Learning Research 14, 867-897.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from finalsize.inference.fitting import fit_problem
from finalsize.inference.many_draws import over_draws
from finalsize.inference.runs.run import Run
from finalsize.likelihood.final_size.likelihood import FinalSizes
from finalsize.likelihood.problem import Problem
from finalsize.model.patterns import log_arrangements
from samplers.diagnostics import effective_size
from samplers.progress import Stage
from samplers.threads import in_threads

MOST_HELD = 30_000_000  # log-likelihoods in memory at once: 240 MB
MOST_AT_ONCE = 2_000_000
MANY_DRAWS = 20_000  # with fewer, smoothing is mostly Python, which threads only slow


class Criteria(NamedTuple):
    """Each array has an entry for each of the likelihood's `labels`."""

    elpd_loo: np.ndarray
    pareto_k: np.ndarray
    lppd: np.ndarray  # log of the mean likelihood
    variance: np.ndarray  # of the log-likelihood, which is WAIC's penalty
    mean: np.ndarray  # of the log-likelihood
    at_mean: np.ndarray  # the log-likelihood at the mean of the coefficients


def criteria(run: Run) -> Criteria:
    """What PSIS-LOO, WAIC and DIC are summed from."""
    problem, likelihood, flat = run.problem, run.problem.likelihood, run.flat_coefficients()
    evaluate: Callable[[np.ndarray], np.ndarray]
    if isinstance(likelihood, FinalSizes) and problem.prepared.followup is None:
        evaluate, column = likelihood.by_pattern, problem.patterns.of_household
        constant = log_arrangements(problem.prepared)
    else:
        evaluate, column = likelihood.pointwise, np.arange(len(likelihood.labels))
        constant = np.zeros(len(column))
    at_mean = evaluate(flat.mean(axis=0, keepdims=True))[0]
    efficiency = _efficiency(run)
    each, rows = in_threads if len(flat) >= MANY_DRAWS else map, []
    for block in _blocks(problem, evaluate, flat, len(at_mean)):
        with Stage("Leaving households out") as stage:
            for row in each(lambda draws: _one(draws, efficiency), block):
                rows.append(row)
                stage.update(len(rows), len(at_mean))
    elpd, k, lppd, variance, mean = np.array(rows)[column].T
    return Criteria(
        elpd + constant, k, lppd + constant, variance, mean + constant, at_mean[column] + constant
    )


def largest_reliable_k(draws: int) -> float:
    """Vehtari et al. (2024), Pareto smoothed importance sampling."""
    return min(1 - 1 / math.log10(draws), 0.7)


def wbic_temperature(problem: Problem) -> float:
    """1 / log n (Watanabe 2013), with n the number of households; NaN if that is no tempering."""
    households = int(problem.likelihood.frequency.sum())
    return 1 / math.log(households) if households > 2 else math.nan


def temper(run: Run, seed: int | None) -> Run:
    """The run's model sampled again, with the likelihood to the power of `wbic_temperature`."""
    settings = run.settings
    given = {"seed": settings.seed if seed is None else seed}
    if settings.sampler not in ("digraph", "reflecting"):
        same = ["sampler", "chains", "draws", "warmup", "thin"]
        same += ["target_accept"] * (settings.sampler == "nuts")
        given |= {name: getattr(settings, name) for name in same}
    return fit_problem(run.problem, given | {"temperature": wbic_temperature(run.problem)})


def mean_deviance(run: Run) -> tuple[float, float]:
    """The mean of -2 log-likelihood over a run, and its Monte Carlo error. Tempered, it is WBIC."""
    totals = over_draws(run.problem, run.problem.likelihood.totals, run.flat_coefficients())
    deviance = -2 * totals.reshape(run.coefficients.shape[:2])
    size = effective_size(deviance, run.walkers, "mean")
    return float(deviance.mean()), float(deviance.std() / math.sqrt(size))


def _blocks(
    problem: Problem, evaluate: Callable[[np.ndarray], np.ndarray], flat: np.ndarray, count: int
) -> Iterator[np.ndarray]:
    """`evaluate(flat)` as [column, draw], in as many blocks as the memory requires."""
    width, step = max(MOST_HELD // len(flat), 1), max(MOST_AT_ONCE // count, 1)
    block = np.empty((min(width, count), len(flat)))
    for first in range(0, count, width):
        held, chosen = block[: count - first], partial(_some, evaluate, slice(first, first + width))
        over_draws(problem, chosen, flat, most=step, out=held.T)
        yield held


def _some(
    evaluate: Callable[[np.ndarray], np.ndarray], columns: slice, coefficients: np.ndarray
) -> np.ndarray:
    return evaluate(coefficients)[:, columns]


def _efficiency(run: Run) -> float:
    """Effective draws for each draw, which sets how long a tail is smoothed."""
    parameters = np.moveaxis(run.coefficients, -1, 0)
    sizes = np.array([effective_size(draws, run.walkers, "mean") for draws in parameters])
    known = sizes[np.isfinite(sizes)]
    return min(float(known.mean()) / parameters[0].size, 1.0) if known.size else 1.0


def _one(log_likelihood: np.ndarray, efficiency: float) -> tuple[float, ...]:
    """The first five of `Criteria`, for one household."""
    from arviz_stats.base import array_stats

    log_count = math.log(len(log_likelihood))
    lppd = logsumexp(log_likelihood) - log_count
    elpd, k = lppd, math.nan  # a household with nobody at risk has no weights to smooth
    if np.ptp(log_likelihood) > 1e-10:
        try:
            with np.errstate(all="ignore"):
                elpd, k, _ = array_stats.loo(log_likelihood[None], r_eff=efficiency)
        except ValueError:
            elpd = math.nan
        if not np.isfinite(elpd + k):  # a tail of repeated draws has no shape
            elpd, k = log_count - logsumexp(-log_likelihood), math.inf
    return float(elpd), float(k), lppd, log_likelihood.var(ddof=1), log_likelihood.mean()
