"""The density that samplers explore, for any likelihood:

log posterior(position) = log prior(position) + temperature * log-likelihood(coefficients)
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from finalsize.inference.prior_density import Priors, log_prior, pull_back
from samplers.compiled import compilable
from samplers.lanes import Real, everywhere, where
from samplers.target import Density, Target

PRIOR_SECONDS = 30e-9  # for each parameter, compiled


class Posterior(NamedTuple):
    """The data of `log_posterior`."""

    priors: Priors
    temperature: float
    likelihood: Any  # the likelihood's own data
    scratch: np.ndarray  # the coefficients


def posterior(likelihood: Target, priors: Priors, temperature: float = 1.0) -> Target:
    """Join a likelihood to priors. The result compiles and has lanes if the likelihood does."""
    count = len(priors.table)
    data = Posterior(priors, float(temperature), likelihood.data, np.zeros(count))
    density = (_compilable if likelihood.compilable else _joined)(likelihood.density)
    return Target(density, data, likelihood.seconds + count * PRIOR_SECONDS, likelihood.lanes)


def _joined(log_likelihood: Density) -> Density:
    def log_posterior(position: np.ndarray, gradient: Any, data: Posterior) -> Real:
        """The log density of a sampler's position, up to a constant."""
        prior = log_prior(position, data.scratch, data.priors)
        if everywhere(prior == -math.inf):
            return prior
        total = prior + data.temperature * log_likelihood(data.scratch, gradient, data.likelihood)
        if gradient is None:
            return where(prior == -math.inf, prior, total)
        for row in range(len(gradient)):
            gradient[row] *= data.temperature
        pull_back(data.priors, gradient)
        return total

    return log_posterior


@cache
def _compilable(log_likelihood: Density) -> Density:
    density = _joined(log_likelihood)
    density.__qualname__ += f".{log_likelihood.__qualname__}"  # the cache tells them apart by name
    return compilable(density)
