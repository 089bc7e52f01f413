"""Proposals that ignore the current point, for the independence step of Tierney (1994).

A *leap* is centre + factor @ white, where white is a Student t. A chain sticks wherever the density
is far above that of the leaps, and a posterior often has a long tail in one parameter, such as the
log of a rate that may be zero. So some leaps are stretched in the direction of one parameter:

    q(white) = (1 - share) t(white) + share / (d stretch) x sum over k of t(white, unstretched in k)

References:
    Tierney (1994). Markov chains for exploring posterior distributions. doi:10.1214/aos/1176325750
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from samplers.compiled import compilable
from samplers.elementary import log
from samplers.lanes import Real, widened

STRETCH = 3.0
STRETCHED_SHARE = 0.2


class Leaps(NamedTuple):
    """The distribution of leaps."""

    centre: np.ndarray
    factor: np.ndarray  # lower triangular
    inverse: np.ndarray  # of the factor
    axes: np.ndarray  # row k is the unit vector of white that moves parameter k alone
    freedom: int  # of the t. With the dimension it makes an even number, to spare a square root
    stretched: float  # the share
    scratch: np.ndarray

    @classmethod
    def about(cls, centre: np.ndarray, factor: np.ndarray) -> "Leaps":
        """The leaps for a density that is roughly centre + factor @ standard normals."""
        inverse = np.ascontiguousarray(np.tril(np.linalg.inv(factor)))
        axes = np.ascontiguousarray((inverse / np.linalg.norm(inverse, axis=0)).T)
        freedom = 8 - len(centre) % 2
        return cls(centre, factor, inverse, axes, freedom, STRETCHED_SHARE, np.empty(len(centre)))

    @property
    def normals(self) -> int:
        """How many standard normals make a leap."""
        return len(self.centre) + self.freedom + 1

    def made_from(self, normals: np.ndarray) -> np.ndarray:
        """A leap for each column of `normals`, as [parameter, leap].

        Sums are taken a row at a time, since a matrix product rounds by the number of columns.
        """
        count = len(self.centre)
        chi_square = sum(row * row for row in normals[count:-1])
        white = normals[:count] * np.sqrt(self.freedom / chi_square)
        cuts = [NormalDist().inv_cdf(STRETCHED_SHARE * (k + 1) / count) for k in range(count)]
        stretched = np.flatnonzero(normals[-1] < cuts[-1])
        axis = self.axes[np.searchsorted(cuts, normals[-1, stretched])].T
        white[:, stretched] += (STRETCH - 1) * sum(axis * white[:, stretched]) * axis
        points = np.repeat(self.centre[:, None], white.shape[1], axis=1)
        for column in range(count):
            points[column:] += self.factor[column:, column, None] * white[column]
        return points

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        """`log_density` for each column of `points`."""
        with np.errstate(invalid="ignore"):  # in the side of a `where` that is not taken
            return np.asarray(log_density(widened(self, points.shape[1:]), points))


@compilable
def log_density(leaps: Leaps, point: np.ndarray) -> Real:
    """log q, up to a constant. It runs in lanes."""
    white, count = leaps.scratch, len(leaps.centre)
    power, spread = (leaps.freedom + count) // 2, float(leaps.freedom)
    for row in range(count):
        white[row] = point[row] - leaps.centre[row]
    for row in range(count - 1, -1, -1):
        total = 0.0
        for column in range(row + 1):
            total += leaps.inverse[row, column] * white[column]
        white[row] = total
        spread += total * total
    # The density of a t is spread to the minus power.
    mixture = 1 - leaps.stretched
    for axis in range(count):
        along = 0.0
        for row in range(axis, count):
            along += leaps.axes[axis, row] * white[row]
        ratio = spread / (spread - (1 - 1 / (STRETCH * STRETCH)) * along * along)
        mixture += leaps.stretched / (count * STRETCH) * _raised(ratio, power)
    return log(mixture) - (leaps.freedom + count) / 2 * log(spread)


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
