"""`Record`: what a run holds, and so what its file must keep."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from finalsize.data.households import Households
from finalsize.errors import InputError
from finalsize.inference.many_draws import over_draws
from finalsize.inference.settings import Settings
from finalsize.model.options import Model
from finalsize.notes import Note

if TYPE_CHECKING:
    from finalsize.likelihood.problem import Problem


@dataclass(eq=False, repr=False, kw_only=True)
class Record:
    """The draws, and all that is needed to read and repeat them. `Run` explains the fields."""

    posterior: dict[str, np.ndarray]
    sample_stats: dict[str, np.ndarray]
    data: Households
    model: Model
    settings: Settings
    notes: list[Note]
    versions: dict[str, str]
    command: str
    log_marginal_likelihood: float | None = None

    # The rest serves the package, and is not part of the public interface.
    coefficients: np.ndarray  # [chain, draw, parameter]
    headlines: list[str]
    walkers: int = 1
    exact_summary: dict[str, list[float]] | None = None
    attributed: np.ndarray | None = None  # [member row, 2]: mean cases, and mean cases at home
    snapshot: dict[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def problem(self) -> "Problem":
        """The data and the model, for evaluating the likelihood."""
        from finalsize.likelihood.problem import Problem

        return Problem(self.data, self.model)

    @property
    def complete(self) -> bool:
        """Whether every draw that was asked for has been made."""
        return self.coefficients.shape[1] == self.settings.draws

    def log_likelihood(self) -> np.ndarray:
        """The log-likelihood, [chain, draw, household], recomputed from the draws."""
        problem = self.problem
        pointwise = over_draws(problem, problem.likelihood.pointwise, self.flat_coefficients())
        by_household = np.repeat(pointwise, problem.likelihood.frequency, axis=1)
        return by_household.reshape(*self.coefficients.shape[:2], -1)

    def log_likelihood_seconds(self) -> float:
        """What the exact likelihood of every draw would cost a run that was made without it.

        It is 0 for any other run, which has borne that cost, and infinite past the limits.
        """
        from finalsize.likelihood.cost import exact_cost

        draws = self.coefficients[..., 0].size
        return exact_cost(self.problem).of(draws) if self.settings.sampler == "digraph" else 0.0

    def flat_coefficients(self, most: int | None = None) -> np.ndarray:
        """[draw, parameter], for all draws or for at most `most` of them, evenly spaced."""
        flat = self.coefficients.reshape(-1, self.coefficients.shape[-1])
        if not len(flat):
            raise InputError("This run has no draws yet. Finish it with fit --resume.")
        if most is None or most >= len(flat):
            return flat
        return flat[np.linspace(0, len(flat) - 1, most).round().astype(int)]
