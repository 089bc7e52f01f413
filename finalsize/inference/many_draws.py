"""A likelihood at many draws: on all cores, with progress, and the same on any number."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from samplers.threads import by_rows

if TYPE_CHECKING:
    from finalsize.likelihood.problem import Problem

DRAWS_A_PIECE = 256  # of a cohort


def over_draws(
    problem: "Problem",
    method: Callable[[np.ndarray], np.ndarray],
    coefficients: np.ndarray,
    *,
    most: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """`method(coefficients)`, for a method of the problem's likelihood such as `pointwise`.

    `most` and `out` are as for `by_rows`.
    """
    # A cohort's follow-up is a product of matrices, whose rounding depends on their shapes.
    if steady := problem.prepared.followup is not None:
        most = min(most or DRAWS_A_PIECE, DRAWS_A_PIECE)
    label = "Computing log-likelihoods"
    return by_rows(method, coefficients, label, most, steady=steady, out=out)
