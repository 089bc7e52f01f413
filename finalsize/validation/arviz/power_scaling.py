"""How far a result's distribution moves when one factor of the posterior is raised to a power.

Raising the prior or the likelihood f to the power a gives each draw the weight f^(a - 1). The
sensitivity is the cumulative Jensen-Shannon distance that this moves a result, for each doubling
of a, near a = 1. For a normal posterior it is about 0.09 if f alone sets the width, and about 0.15
for each standard deviation by which f pulls the centre.

Kallioinen, Paananen, Buerkner and Vehtari (2024), Detecting and diagnosing prior and likelihood
sensitivity with power-scaling. Statistics and Computing 34, 57.
"""

import math
from typing import NamedTuple

import numpy as np

SENSITIVE = 0.05  # the threshold of Kallioinen et al.
POWER_STEP = 0.01
ERROR_BATCHES = 40
# To first order, the sensitivity to an unrelated factor has a root mean square of
# sqrt(log(2) / 8) times the standard error of its covariance with the normal scores.
NOISE_PER_ERROR = math.sqrt(math.log(2) / 8)


class Movement(NamedTuple):
    """A sensitivity, and the size that Monte Carlo error alone would give it.

    One that is neither `large` nor `small` is unknown, or is lost in the noise.
    """

    size: float = math.nan
    noise: float = math.nan

    @property
    def large(self) -> bool:
        return self.size >= SENSITIVE and self.size > 2 * self.noise

    @property
    def small(self) -> bool:
        return self.size < SENSITIVE and 2 * self.noise < SENSITIVE


def normal_scores(draws: np.ndarray) -> np.ndarray:
    """The draws on the scale on which they are standard normal, whatever theirs was."""
    from scipy.special import ndtri

    _, group, counts = np.unique(draws, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((counts.cumsum() - counts / 2) / len(draws))[group])


def movement(scores: np.ndarray, log_factor: np.ndarray) -> Movement:
    """The sensitivity of a result to a factor, from their values along the chains, end to end."""
    from arviz_stats.base import array_stats

    if np.ptp(log_factor) == 0:
        return Movement(0.0, 0.0)
    # Weights this close to equal need no Pareto smoothing, which fails on repeated draws.
    centred = log_factor - log_factor.mean()
    upper = 1 + POWER_STEP / max(1, np.abs(centred).max() * POWER_STEP)
    powers = 1 / upper, upper
    # In order, the library's sorts are quick.
    order = np.argsort(scores, kind="stable")
    weaker, stronger = (np.exp((power - 1) * centred[order])[None] for power in powers)
    size = array_stats.power_scale_sense(scores[order][None], weaker, stronger, *powers)

    batches = [batch.mean() for batch in np.array_split(scores * centred, ERROR_BATCHES)]
    error = np.std(batches, ddof=1) / math.sqrt(ERROR_BATCHES)
    return Movement(float(size), float(NOISE_PER_ERROR * error))
