"""Proposals that ignore the current point, for the independence step of Tierney (1994).

A *leap* is centre + factor @ white, where white is a Student t. A chain sticks wherever the density
is far above that of the leaps, and a posterior often has a long tail in one parameter, such as the
log of a rate that may be zero. So some leaps are stretched in the direction of one parameter:

    q(white) = (1 - share) t(white) + share / (d stretch) x sum over k of t(white, unstretched in k)

References:
    Tierney (1994). Markov chains for exploring posterior distributions. doi:10.1214/aos/1176325750
"""

import math
from typing import NamedTuple

import numpy as np

from samplers.compiled import compilable
from samplers.elementary import log
from samplers.lanes import Real, widened

FREEDOM = 8  # of the t: its tails must be heavier than the density's
STRETCH = 3.0
STRETCHED_SHARE = 0.2


class Variates(NamedTuple):
    """The random numbers of some steps, with the steps on the last axis."""

    normal: np.ndarray  # a row for each parameter
    chi_square: np.ndarray
    for_axis: np.ndarray  # uniform: whether a leap is stretched, and which way
    for_kind: np.ndarray  # uniform: whether the step is a leap
    exponential: np.ndarray

    @classmethod
    def draw(cls, rng: np.random.Generator, steps: int, dimension: int) -> "Variates":
        """Every step takes equally many uniforms, so that blocks of any length make one stream."""
        from scipy.special import ndtri

        uniform = rng.random((steps, dimension + FREEDOM // 2 + 3)).T.copy()
        uniform[uniform == 0] = 0.5
        chi_square = -2 * np.log(math.prod(uniform[dimension:-3]))
        normal, exponential = ndtri(uniform[:dimension]), -np.log(uniform[-1])
        return cls(normal, chi_square, uniform[-3], uniform[-2], exponential)


class Leaps(NamedTuple):
    """The distribution of leaps."""

    centre: np.ndarray
    factor: np.ndarray  # lower triangular
    inverse: np.ndarray  # of the factor
    axes: np.ndarray  # row k is the unit vector of white that moves parameter k alone
    freedom: int
    stretched: float  # the share
    scratch: np.ndarray

    @classmethod
    def about(cls, centre: np.ndarray, factor: np.ndarray) -> "Leaps":
        """The leaps for a density that is roughly centre + factor @ standard normals."""
        inverse = np.ascontiguousarray(np.tril(np.linalg.inv(factor)))
        axes = np.ascontiguousarray((inverse / np.linalg.norm(inverse, axis=0)).T)
        return cls(centre, factor, inverse, axes, FREEDOM, STRETCHED_SHARE, np.empty(len(centre)))

    def made_from(self, variates: Variates) -> np.ndarray:
        """A leap for each step, as [parameter, step].

        Sums are taken a row at a time, since a matrix product rounds by the number of columns.
        """
        count = len(self.centre)
        white = variates.normal * np.sqrt(self.freedom / variates.chi_square)
        some = np.flatnonzero(variates.for_axis < self.stretched)
        axis = self.axes[(variates.for_axis[some] / self.stretched * count).astype(int) % count].T
        white[:, some] += (STRETCH - 1) * sum(axis * white[:, some]) * axis
        points = np.repeat(self.centre[:, None], white.shape[1], axis=1)
        for column in range(count):
            points[column:] += self.factor[column:, column, None] * white[column]
        return points

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        """`log_density` for each column of `points`."""
        return np.asarray(log_density(widened(self, points.shape[1:]), points))


@compilable
def log_density(leaps: Leaps, point: np.ndarray) -> Real:
    """log q, up to a constant. It takes one point, or NumPy rows."""
    white, count = leaps.scratch, len(leaps.centre)
    halves, spread = leaps.freedom + count, float(leaps.freedom)
    for row in range(count):
        white[row] = point[row] - leaps.centre[row]
    for row in range(count - 1, -1, -1):
        total = 0.0
        for column in range(row + 1):
            total += leaps.inverse[row, column] * white[column]
        white[row] = total
        spread += total * total
    # The density of a t is spread to the power -halves / 2.
    mixture = 1 - leaps.stretched
    for axis in range(count):
        along = 0.0
        for row in range(axis, count):
            along += leaps.axes[axis, row] * white[row]
        ratio = spread / (spread - (1 - 1 / (STRETCH * STRETCH)) * along * along)
        mixture += leaps.stretched / (count * STRETCH) * _raised(np.sqrt(ratio), halves)
    return log(mixture) - halves / 2 * log(spread)


@compilable
def _raised(base: Real, power: int) -> Real:
    result = 1.0
    while power:
        if power % 2:
            result = result * base
        base, power = base * base, power // 2
    return result


def acceptance_rate(log_weights: np.ndarray) -> float:
    """The share of leaps that a chain would accept, judged by log(density / q) at some leaps.

    It is the mean of min(w, w') over pairs of weights, divided by the mean weight.
    """
    if not math.isfinite(log_weights.max()):
        return 0.0
    weights = np.sort(np.exp(log_weights - log_weights.max()))[::-1]
    return float(2 * np.arange(len(weights)) @ weights / weights.sum() / (len(weights) - 1))
