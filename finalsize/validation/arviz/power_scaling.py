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

POWER_STEP = 0.01
NULL_SHIFTS = 6


class Movement(NamedTuple):
    """A sensitivity, and the size that Monte Carlo error alone would give it."""

    size: float = math.nan
    noise: float = math.nan


def normal_scores(draws: np.ndarray) -> np.ndarray:
    """The draws on the scale on which they are standard normal, whatever theirs was."""
    from scipy.special import ndtri

    _, group, counts = np.unique(draws, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((counts.cumsum() - counts / 2) / len(draws))[group])


def power_sensitivity(scores: np.ndarray, log_factor: np.ndarray) -> float:
    """The sensitivity of a result to a factor, from their values at the same draws."""
    from arviz_stats.base import array_stats

    if np.ptp(log_factor) == 0:
        return 0.0
    # Weights this close to equal need no Pareto smoothing, which fails on repeated draws.
    centred = log_factor - log_factor.mean()
    upper = 1 + POWER_STEP / max(1, np.abs(centred).max() * POWER_STEP)
    powers = 1 / upper, upper
    weights = (np.exp((power - 1) * centred)[None] for power in powers)
    return float(array_stats.power_scale_sense(scores[None], *weights, *powers))


def movement(scores: np.ndarray, log_factor: np.ndarray) -> Movement:
    """The noise is the sensitivity to the factor at distant draws, which can have no effect.

    Shifting the chains, end to end, keeps their autocorrelation.
    """
    order = np.argsort(scores)
    shifts = np.linspace(0, len(scores), NULL_SHIFTS + 2)[:-1].astype(int)
    size, *null = (power_sensitivity(scores[order], np.roll(log_factor, k)[order]) for k in shifts)
    return Movement(size, math.sqrt(np.mean(np.square(null))))
