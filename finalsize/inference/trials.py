"""Short trial runs of the digraph sampler, to find where a posterior lies and how fast it mixes.

Their seed is fixed and their draws are thrown away, so what they find depends on the problem alone.
"""

import math
from typing import Any

import numpy as np

from finalsize.inference.routes import iteration_seconds, iterations_per_draw
from finalsize.likelihood.problem import Problem
from samplers.chains import Chains
from samplers.diagnostics import effective_size
from samplers.progress import Stage
from samplers.sampler import Sampler

FEWEST_FOR_TRIAL = 2000  # draws; a run with fewer would be shorter than its trial
DEFAULT_LENGTH = 4 * 2400  # draws of a default run, with warm-up
SLOWEST_TRIED = 0.01  # seconds for an iteration
# A default run is to give about 2,000 effective draws, or 1,400 if that would be a long run.
AMPLE, ENOUGH = 4, 5.5  # draws for an effective one
BRIEF_RUN, LONG_RUN, LONGEST_RUN = 0.5, 20.0, 100.0  # seconds


def rough_centre(sampler: Sampler[Any]) -> np.ndarray:
    """A position in the bulk of the posterior."""
    chains = _trial(sampler, 1, 200, 100, 1, 1)
    return np.asarray(np.median(chains.positions[0, chains.kept], axis=0))


def digraph_thinning(problem: Problem, sampler: Sampler[Any], cores: int | None) -> int:
    """The iterations for each draw with which a run of the default length should converge."""
    iteration, expected = iteration_seconds(problem), iterations_per_draw(problem)
    unthinned = DEFAULT_LENGTH * iteration
    most = min(max(LONGEST_RUN / unthinned, expected / AMPLE), 500)
    needed, thin = expected, 1
    for _ in range(3 if iteration < SLOWEST_TRIED else 0):
        needed = _autocorrelation_time(_trial(sampler, 2, 200, 600, thin, cores)) * thin
        if needed < 15 * thin or 2 * thin >= most:  # else the trial was too short to tell
            break
        thin = math.ceil(min(needed / 8, most / 2))
    wanted = needed / (AMPLE if needed / AMPLE * unthinned < LONG_RUN else ENOUGH)
    return math.ceil(max(min(wanted, most), min(BRIEF_RUN / unthinned, 8)))


def _trial(
    sampler: Sampler[Any], count: int, warmup: int, draws: int, thin: int, cores: int | None
) -> Chains:
    twin = sampler.copy()
    twin.thin = thin
    chains = Chains(twin, count, warmup, draws, seed=0)
    with Stage("Trial run"):
        chains.run(cores=cores)
    return chains


def _autocorrelation_time(chains: Chains) -> float:
    """Of the slowest parameter or statistic, among those that vary."""
    recorded = np.concatenate([chains.positions, chains.statistics], axis=2)[:, chains.kept]
    varying = [draws for draws in np.moveaxis(recorded, 2, 0) if np.ptp(draws) > 0]
    times = np.array([draws.size / effective_size(draws) for draws in varying])
    return float(times[np.isfinite(times)].max(initial=1.0))
