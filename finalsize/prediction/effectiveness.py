"""Vaccine effectiveness from a fitted model (Halloran, Struchiner and Longini 1997).

With r(contact, case) the rate of infection between two housemates, who are vaccinated (1) or not
(0) and otherwise alike,

    against susceptibility   VE_S = 1 - r(1, 0) / r(0, 0)
    against infectiousness   VE_I = 1 - r(0, 1) / r(0, 0)
    in total                 VE_T = 1 - r(1, 1) / r(0, 0) = 1 - (1 - VE_S) (1 - VE_I)

The last equality fails only where the types record vaccination and pairs have their own rates.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from finalsize.inference.runs.run import Run, RunSource, as_run
from finalsize.likelihood.problem import Problem
from finalsize.model.parameters import Link, labelled
from finalsize.notes import only
from finalsize.output.result import Result
from finalsize.prediction.contrasts import MEASURES, Contrast, find_contrasts
from finalsize.prediction.vaccine_levels import (
    read_levels,
    uses_vaccine,
)
from finalsize.prediction.vaccine_notes import absences, cautions, legend, remarks
from finalsize.prediction.vaccine_records import likely_vaccine
from finalsize.spelling import spelled

__all__ = ["Effectiveness", "check_vaccine", "effectiveness", "likely_vaccine", "uses_vaccine"]

WARNED = "Warning: "
DEFINITIONS = {
    "susceptibility": "Effectiveness against susceptibility is 1 minus the hazard ratio of a "
    "vaccinated to an unvaccinated contact.",
    "infectiousness": "Effectiveness against infectiousness is 1 minus the ratio of the rates of "
    "transmission from a vaccinated and from an unvaccinated case.",
    "total": "Total effectiveness is 1 minus the ratio of the rates between two vaccinated and "
    "between two unvaccinated people.",
}


@dataclass(eq=False, repr=False)
class Effectiveness(Result):
    """The result of `effectiveness`. Its figures are fractions, and are negative for harm.

    Attributes:
        posterior: the draws of each result, [chain, draw].
        contrasts: for each result its measure (`susceptibility`, `infectiousness` or `total`), and
            who is compared with whom.
        absent: the measures that the model does not estimate.
        vaccine: the column's name in the data.
        unvaccinated: the level that the others are compared with.
    """

    posterior: dict[str, np.ndarray]
    contrasts: dict[str, tuple[str, str]]
    absent: list[str]
    vaccine: str
    unvaccinated: str
    # The rest serves the package, and is not part of the public interface.
    notes: list[str]  # what `describe` says after the definitions, with flags
    remarks: list[str]  # the notes, but for what is not estimated and how it was computed
    exact: dict[str, list[float]]  # the first figures of a row, where quadrature gave them

    def summary(self) -> pd.DataFrame:
        """For each result its posterior median, 95% interval and mean."""
        rows = []
        for name, draws in self.posterior.items():
            row = [*np.quantile(draws, [0.5, 0.025, 0.975]), draws.mean()]
            exact = self.exact.get(name, [])
            rows.append(exact + row[len(exact) :])
        names = pd.Index(list(self.posterior), name="result")
        return pd.DataFrame(rows, names, ["estimate", "lower", "upper", "mean"])

    def brief(self, everything: bool = False) -> pd.DataFrame:
        return self.summary().assign(contrast=[words for _, words in self.contrasts.values()])

    def describe(self) -> list[str]:
        """The definitions, who counts as unvaccinated, and what the model does not estimate."""
        defined = [DEFINITIONS[measure] for measure in MEASURES if measure not in self.absent]
        return [*defined, *map(spelled, self.notes)]

    def to_dict(self) -> dict[str, Any]:
        """The results with their contrasts, and the notes."""
        results = self.summary().to_dict(orient="index")
        for name, (measure, words) in self.contrasts.items():
            results[name] |= {"measure": measure, "contrast": words}
        about = {"vaccine": self.vaccine, "unvaccinated": self.unvaccinated}
        return about | {"results": results, "absent": self.absent, "notes": self.describe()}


def effectiveness(
    run: RunSource, vaccine: str, *, unvaccinated: str | None = None
) -> Effectiveness:
    """A vaccine's effectiveness against susceptibility, against infectiousness and in total.

    There is a row for each vaccinated level, and for each category with which the vaccine
    interacts. A measure is estimated only if the vaccine is in its formula.

    Args:
        run: a fitted run, or the path of its file.
        vaccine: the column that records each person's vaccination.
        unvaccinated: its level for the unvaccinated. It is needed where the values do not say, as
            with 1 and 2, or A and B.
    """
    run = as_run(run)
    levels = read_levels(run.problem, vaccine, unvaccinated)
    found, said = find_contrasts(run.problem, levels)
    named = {labelled(f"effectiveness_{each.measure}", each.label): each for each in found}
    posterior = {
        name: -np.expm1((run.coefficients * each.weights).sum(axis=-1))
        for name, each in named.items()
    }
    absent = [measure for measure in MEASURES if all(each.measure != measure for each in found)]
    exact = {name: row for name, each in named.items() if (row := _by_quadrature(run, each))}
    about = [*levels.notes, *remarks(run.problem, levels), *only("remark", said)]
    about += legend(run.problem, levels, found)
    about += [WARNED + text for text in [*only("warning", said), *cautions(run.problem, levels)]]
    notes = about + absences(run.problem, levels, found)
    if len(exact) == len(named):
        notes.append("Medians and 95% intervals by quadrature.")
    else:
        draws = run.coefficients[..., 0].size
        notes.append(f"Medians and 95% intervals over {draws:,} posterior draws.")
    contrasts = {name: (each.measure, each.words) for name, each in named.items()}
    none = levels.name(levels.unvaccinated)
    return Effectiveness(posterior, contrasts, absent, levels.column, none, notes, about, exact)


def check_vaccine(problem: Problem, vaccine: str, unvaccinated: str | None = None) -> None:
    """Raise, before any fit, what `effectiveness` would raise after it."""
    find_contrasts(problem, read_levels(problem, vaccine, unvaccinated))


def _by_quadrature(run: Run, contrast: Contrast) -> list[float]:
    """The figures without Monte Carlo error, if the hazard ratio is a power of a run's result."""
    for name, figures in (run.exact_summary or {}).items():
        result = run.problem.quantities.linear.get(name)
        if result is not None and result.link is Link.EXP and result.weights[:-1].any():
            weights = np.append(contrast.weights, 0)
            power = weights @ result.weights / (result.weights @ result.weights)
            if np.allclose(weights, power * result.weights, rtol=1e-12, atol=0):
                median, *ends = 1 - np.array(figures[:3]) ** power
                return [median, *sorted(ends), *[1 - figures[3]] * bool(power == 1)]
    return []
