"""A local minimum by BFGS, with Powell's damping and a backtracking line search.

These are the steps that SciPy's SLSQP takes when it has no constraints, and a test holds the two
equal. An estimate needs hundreds of short descents, in which SciPy's wrappers would cost more than
the likelihood.

The columns of S, the *strides*, are such that S Sᵀ approximates the inverse of the Hessian. In
their terms Newton's step is minus the gradient. After a step s that changed the gradient by y,

    S ← S + S s (s / √(s·s s·y) - y / s·y)ᵀ,

which is BFGS in a form that rounding cannot make indefinite.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

MOST_BACKTRACKS = 10
ENOUGH_FALL = 0.1  # the share that a step must give of the fall that the slope promises
LEAST_CURVATURE = 0.2  # that a step may teach, as a share of what was expected


def descend(
    depth: Callable[[np.ndarray], tuple[float, np.ndarray]],
    point: np.ndarray,
    strides: np.ndarray,
    tolerance: float,
) -> Iterator[np.ndarray]:
    """The point after each step along `strides`, until one would gain less than `tolerance`.

    `depth` gives the function's value and its gradient.
    """
    value, gradient = depth(point)
    while True:
        slope = gradient @ strides
        if not tolerance <= (steepness := float(slope @ slope)) < math.inf:
            return
        way, length, before = strides @ slope, 1.0, value
        for backtracks in range(MOST_BACKTRACKS + 1):
            value, gradient = depth(reached := point - length * way)
            fall, promised = before - value, length * steepness
            if fall >= ENOUGH_FALL * promised or backtracks == MOST_BACKTRACKS:
                break
            length *= max(promised / (2 * (promised - fall)), 0.1)  # the least of a parabola
        if abs(fall) < tolerance:
            return
        yield (point := reached)

        step, change = -length * slope, gradient @ strides - slope
        expected, found = length * promised, float(step @ change)
        if found < LEAST_CURVATURE * expected:
            share = (1 - LEAST_CURVATURE) * expected / (expected - found)
            change, found = share * change + (1 - share) * step, LEAST_CURVATURE * expected
        lesson = step / (math.sqrt(expected) * math.sqrt(found)) - change / found
        strides = strides - (length * way)[:, None] * lesson
