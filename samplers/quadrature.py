"""A density of up to three dimensions on a grid: its moments and quantiles with no random error.

Each axis is centre + width x sinh(t) for evenly spaced t, so the grid is fine near the mode and
reaches far into the tails. For a smooth density the trapezoid rule in t converges exponentially.
"""

import math
from typing import NamedTuple

import numpy as np

from samplers.start import Guess
from samplers.target import DensityError, Target
from samplers.threads import by_rows, for_each_thread

POINTS = {1: 4001, 2: 401, 3: 121}  # an axis, by dimension
NEGLIGIBLE = 1e-11  # the share of the mass that a face of the grid may hold
FARTHEST = 7.0  # in t: 550 widths


class Grid(NamedTuple):
    """Points and their shares of the mass."""

    ticks: np.ndarray  # t, [axis, tick]
    guess: Guess
    weights: np.ndarray  # an array with an axis a dimension; sums to 1
    log_integral: float

    def points(self) -> np.ndarray:
        """The positions, in the order of `weights.ravel()`."""
        return _place(_mesh(self.ticks), self.guess)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Independent draws: a cell by its weight, then a point within it."""
        cells = rng.choice(self.weights.size, count, p=self.weights.ravel())
        steps = self.ticks[:, 1] - self.ticks[:, 0]
        inside = steps * rng.uniform(-0.5, 0.5, (count, len(steps)))
        return _place(_mesh(self.ticks)[cells] + inside, self.guess)


def integrate(target: Target, guess: Guess) -> Grid:
    """Find how far the density reaches on a coarse grid, then cover it with a fine one."""
    dimension = len(guess.centre)
    reach = np.full((dimension, 2), 2.5)
    while True:
        coarse = _fill(target, guess, reach, 25)
        faces = np.array(
            [[coarse.weights.take(end, axis).sum() for end in (0, -1)] for axis in range(dimension)]
        )
        if (faces < NEGLIGIBLE).all():
            return _fill(target, guess, reach, POINTS[dimension])
        reach += 0.5 * (faces >= NEGLIGIBLE)
        if reach.max() > FARTHEST:
            raise DensityError("The density does not die away, so it has no integral.")


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, levels: list[float]) -> np.ndarray:
    """Quantiles of a function of the grid's points, each of which stands for a cell around it."""
    from scipy.special import ndtr, ndtri

    distinct, which = np.unique(values, return_inverse=True)
    mass = np.bincount(which.ravel(), weights.ravel())
    # The mass up to halfway between two values is a midpoint rule. On the normal scale the
    # distribution function is nearly straight, so interpolating there adds little error.
    below = np.clip(np.cumsum(mass)[:-1], ndtr(-8), ndtr(8))
    halfway = (distinct[:-1] + distinct[1:]) / 2
    if not len(halfway):
        return np.full(len(levels), distinct[0])
    return np.asarray(np.interp(ndtri(levels), ndtri(below), halfway))


def _fill(target: Target, guess: Guess, reach: np.ndarray, count: int) -> Grid:
    from scipy.special import logsumexp

    ticks = np.array([np.linspace(-below, above, count) for below, above in reach])
    mesh = _mesh(ticks)
    cell = math.prod((ticks[:, 1] - ticks[:, 0]) * _widths(guess))
    target.foresee(len(mesh))
    own = for_each_thread(target, Target.copy)
    log_density = by_rows(lambda points: own().values(points), _place(mesh, guess), "Integrating")
    log_mass = log_density + np.log(np.cosh(mesh)).sum(axis=1)
    total = float(logsumexp(log_mass))
    weights = np.exp(log_mass - total).reshape((count,) * len(ticks))
    return Grid(ticks, guess, weights, total + math.log(cell))


def _mesh(ticks: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(ticks))


def _widths(guess: Guess) -> np.ndarray:
    return 2 * np.linalg.norm(guess.factor, axis=1)


def _place(mesh: np.ndarray, guess: Guess) -> np.ndarray:
    return np.asarray(guess.centre + _widths(guess) * np.sinh(mesh))
