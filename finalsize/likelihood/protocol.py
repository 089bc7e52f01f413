"""`Likelihood`: all that inference asks of a likelihood.

A likelihood is a function of a model's *coefficients*, one for each parameter. It meets most of
them through its hazards, whose logarithms are linear in them:

    log hazard[h] = log_hazards[h, :-1] @ coefficients + log_hazards[h, -1]

Samplers and the optimiser change that matrix, to centre covariates and to reach a boundary. Any
other coefficient, such as the log shape of the period or a test's accuracy, a likelihood reads at
its own position and uses as it likes. Priors and tempering are added by `inference/posterior.py`.

To add a likelihood, write a class with these members and return it from `Problem.likelihood`.
"""

from typing import Protocol

import numpy as np

from finalsize.errors import InputError
from finalsize.likelihood.sparse import Sparse
from finalsize.model.basis import Basis
from finalsize.spelling import spelled
from samplers.target import Target

# Beyond these, a hazard or shape is of no interest, and the log-likelihood is minus infinity.
LARGEST_HAZARD = 1e80
LARGEST_LOG_SHAPE = 14.0


class PastExactLimitError(InputError):
    """The exact likelihood would take too long. A sampler that does without it may still work."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(cause, advice)
        self.cause, self.advice = cause, advice

    def __str__(self) -> str:
        return spelled(f"{self.cause} {self.advice}")


class Likelihood(Protocol):
    """The data are independent rows, each of which stands for some identical households.

    The methods may raise `PastExactLimitError`; the properties may not. Several threads may call
    them at once.
    """

    @property
    def labels(self) -> np.ndarray:
        """A name for each row."""

    @property
    def frequency(self) -> np.ndarray:
        """The number of households of each row."""

    @property
    def log_hazards(self) -> np.ndarray:
        """The matrix above, [hazard, coefficient + 1], for the hazards that these data meet."""

    def density(self, weights: Sparse, constant: np.ndarray) -> Target:
        """The log-likelihood of x and its gradient, if the log hazards are weights @ x + constant.

        It may be compiled or plain Python. The coefficients come first in x, which may be longer.
        """

    def totals(self, coefficients: np.ndarray) -> np.ndarray:
        """The log-likelihood for each draw of `coefficients[draw, parameter]`."""

    def pointwise(self, coefficients: np.ndarray) -> np.ndarray:
        """The log-likelihood of one household of each row, [draw, row]."""


def density_of(likelihood: Likelihood, basis: Basis | None = None) -> Target:
    """The log-likelihood as a function of the coefficients, or of those of a `basis`."""
    matrix = basis.weights(likelihood.log_hazards) if basis else likelihood.log_hazards
    return likelihood.density(Sparse.of(matrix[:, :-1]), matrix[:, -1].copy())
