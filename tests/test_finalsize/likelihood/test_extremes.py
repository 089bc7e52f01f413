"""Plain Python raises where compiled code overflows, and a sampler may propose any position."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd

import finalsize as fs
from finalsize.inference.posterior import posterior
from finalsize.inference.prior_density import plan_priors
from finalsize.likelihood.protocol import density_of

FEW = pd.DataFrame({"index": [1, 0, 0, 1], "susceptible": [2, 3, 2, 4], "infected": [1, 3, 1, 4]})
STUDIES = [
    (FEW, {"condition": "any-infected", "size_scaling": "power"}),
    (FEW, {"period": "gamma", "sensitivity": 0.9, "priors": {"transmission": "beta(1, 1)"}}),
    ("simulated-cohort", {"model": "cokids-cohort", "knots": 4}),
]


def far_and_wide():
    """Log posteriors at positions up to thousands from zero."""
    rng, heights = np.random.default_rng(1), []
    for data, options in STUDIES:
        problem = fs.Problem(data, **options)
        target = posterior(density_of(problem.likelihood), plan_priors(problem.design))
        size = len(problem.parameters)
        for scale in [1, 10, 50, 300, 1000] * (12 if data is FEW else 3):
            position = rng.normal(size=size) * np.where(rng.random(size) < 0.5, scale, 1)
            heights.append(target.value_and_gradient(position)[0])
    return heights


def test_uncompiled_code_gives_the_same_at_extreme_positions(always_compiled):
    printed = subprocess.check_output(
        [sys.executable, "-W", "ignore", __file__], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    compiled = far_and_wide()
    assert 0.2 < np.isfinite(compiled).mean() < 0.9
    assert json.loads(printed) == compiled


if __name__ == "__main__":
    print(json.dumps(far_and_wide()))
