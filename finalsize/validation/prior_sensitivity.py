"""Whether the data or the priors decide each result of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from finalsize.errors import InputError
from finalsize.inference.many_draws import over_draws
from finalsize.inference.runs.run import Run, RunSource, as_run
from finalsize.output.result import Result
from finalsize.validation.arviz.power_scaling import Movement, movement, normal_scores
from finalsize.validation.arviz.priors import log_priors

DATA_DECIDE = "data decide"
PRIOR_MATTERS = "prior matters"
PRIOR_DECIDES = "prior decides"
NOT_JUDGED = "not judged"
PRIOR_VERDICTS = (DATA_DECIDE, PRIOR_MATTERS, PRIOR_DECIDES, NOT_JUDGED)

SENSITIVE = 0.05  # the threshold of Kallioinen et al.
FEWEST_TO_SCALE = 400
LIKELIHOOD_SECONDS = 5.0


@dataclass(eq=False, repr=False)
class PriorSensitivity(Result):
    """The result of `prior_sensitivity`."""

    table: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """For each result its sensitivity to the `prior` and the `likelihood`, and a `verdict`."""
        return self.table.copy()

    def named(self, verdict: str) -> list[str]:
        """The results that have this verdict."""
        return list(self.table.index[self.table["verdict"] == verdict])

    def describe(self) -> list[str]:
        lines = [
            "Each number is how far a result moves when the priors, or the likelihood, are raised "
            f"to a power near 1 (Kallioinen et al. 2024). The data decide if it is below "
            f"{SENSITIVE} for the priors and above that for the likelihood."
        ]
        openings = {
            PRIOR_DECIDES: "Warning: the prior, more than the data, decides",
            PRIOR_MATTERS: "Warning: the prior matters for",
            NOT_JUDGED: "Not judged:",
        }
        for verdict, opening in openings.items():
            if names := self.named(verdict):
                lines.append(f"{opening} {', '.join(names)}.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"threshold": SENSITIVE}


def prior_sensitivity(
    run: RunSource, extra: Mapping[str, np.ndarray] | None = None
) -> PriorSensitivity:
    """Find which results rest on the priors, by power scaling and without fitting again.

    Args:
        run: a result of `fit`, or its file.
        extra: further results by name, each as draws [chain, draw] computed from the run's.
    """
    run = as_run(run)
    if run.settings.temperature != 1:
        raise InputError("Power scaling needs the posterior itself. Fit without a temperature.")
    flat = run.flat_coefficients()
    if len(flat) < FEWEST_TO_SCALE:
        raise InputError(f"Power scaling needs {FEWEST_TO_SCALE} draws. Fit with more --draws.")
    densities = log_priors(run.problem, flat)
    top = [each for name, each in densities.items() if not name.startswith("hazard_step")]
    log_prior, log_likelihood = sum(top, np.zeros(len(flat))), _log_likelihood(run)
    rows = {}
    for name, draws in ({n: run.posterior[n] for n in run.headlines} | dict(extra or {})).items():
        prior = likelihood = Movement()
        if not np.isnan(draws).any() and draws.min() < draws.max():
            scores = normal_scores(draws.ravel())
            prior = movement(scores, log_prior)
            if log_likelihood is not None:
                likelihood = movement(scores, log_likelihood)
        rows[name] = prior.size, likelihood.size, _verdict(prior.size, likelihood.size)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "likelihood", "verdict"])
    return PriorSensitivity(table.rename_axis("parameter"))


def _log_likelihood(run: Run) -> np.ndarray | None:
    if run.log_likelihood_seconds() > LIKELIHOOD_SECONDS:
        return None
    return over_draws(run.problem, run.problem.likelihood.totals, run.flat_coefficients())


def _verdict(prior: float, likelihood: float) -> str:
    if likelihood < SENSITIVE:
        return PRIOR_DECIDES
    if prior >= SENSITIVE:
        return PRIOR_MATTERS
    return DATA_DECIDE if likelihood >= SENSITIVE else NOT_JUDGED
