"""What a vaccine scenario says about the vaccination that a fit already holds.

A scenario's vaccine multiplies the fitted hazards. If those belong to vaccinated people, the two
effects are stacked, and the baseline is not an unvaccinated population.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from finalsize.errors import FinalsizeWarning, flag
from finalsize.inference.runs.run import Run
from finalsize.prediction.fitted_vaccine import FITTED, FittedVaccine
from finalsize.prediction.vaccine_levels import uses_vaccine
from finalsize.prediction.vaccine_records import VaccineRecord, find_records
from finalsize.spelling import spelled

WARNING = "Warning"
STACKED = (
    "The scenario's vaccine acts on top of that, so the baseline is not an unvaccinated population."
)
MAYBE_STACKED = (
    "The scenario's vaccine acts on top of that, so the baseline may not be unvaccinated."
)
AVERAGED = "The model leaves that out, so its rates already hold those people's protection."


class Caveats(NamedTuple):
    """`scope` is always said, and the rest where people are marked as vaccinated."""

    scope: str
    cautions: list[str]
    advice: list[str]

    def caption(self) -> list[str]:
        """The sentences for a plot."""
        return [*(f"{WARNING}: {caution}" for caution in self.cautions), self.scope]

    def notes(self) -> list[str]:
        """The sentences below a table."""
        *cautions, scope = self.caption()
        return [scope, *cautions, *self.advice]

    def warn(self) -> None:
        """Give each caution as a warning, at the line that asked for the prediction."""
        for caution in self.cautions:
            warnings.warn(" ".join([caution, *self.advice]), FinalsizeWarning, stacklevel=3)


def household_caveats(
    run: Run, table: np.ndarray, people: np.ndarray, doses: np.ndarray, fitted: FittedVaccine | None
) -> Caveats:
    """For one household.

    Args:
        table: the covariates of its entries, as `encode_entries` gives them.
        people, doses: how many of each entry there are, and how many on average get the vaccine.
        fitted: the scenario's vaccine, if it is the model's own.
    """
    cautions, advice = list(fitted.cautions if fitted else []), []
    for record in _records(run, fitted):
        if not (record.fitted and record.yes):
            cautions.append(_study_caution(record, record.in_study()))
            continue
        marked, unclear = _marked(run, record, table)
        if marked.any():
            clause = record.marks(people @ marked, f"the {people.sum()} members")
            twice = f"{doses @ marked:.3g}" if doses @ marked else "none"
            twice += " of them" + " on average" * bool(round(doses @ marked, 9) % 1)
            cautions.append(f"{clause}, and the scenario vaccinates {twice}. {STACKED}")
        elif unclear.any():
            clause = f"{record.name} does not say whether {people @ unclear} of the members are"
            cautions.append(f"{clause} already vaccinated. {MAYBE_STACKED}")
        if marked.any() or unclear.any():
            advice += _advice(record, "", "" if fitted else _offer(run, record))
    return Caveats(_scope(run, fitted), list(map(_sentence, cautions)), advice)


def study_caveats(run: Run, types: Sequence[int], fitted: FittedVaccine | None) -> Caveats:
    """For a study's own households, where the strategies pick among people of these `types`."""
    cautions, advice = list(fitted.cautions if fitted else []), []
    everyone = set(types) >= set(range(len(run.problem.design.types)))
    for record in _records(run, fitted):
        clause = record.in_study()
        if record.yes and not everyone and record.data is run.problem.prepared:
            reached = record.people(record.yes, types)
            clause += f"; the strategies can pick {reached:,} of those"
        cautions.append(_study_caution(record, clause))
        offer = "" if fitted or record.column == "type" else _offer(run, record)
        advice += _advice(record, "predict one household in place of the study, and ", offer)
    return Caveats(_scope(run, fitted), list(map(_sentence, cautions)), advice)


def report_caveats(run: Run) -> list[str]:
    """For the report of a run, whose reader may go on to predict."""
    return [
        _sentence(_study_caution(record, record.in_study())).replace(
            "The scenario's vaccine", "A vaccine in a prediction"
        )
        for record in find_records(run)
    ]


def _records(run: Run, fitted: FittedVaccine | None) -> list[VaccineRecord]:
    """Those that a scenario leaves as they are."""
    return [each for each in find_records(run) if not (fitted and each.column in fitted.columns)]


def _scope(run: Run, fitted: FittedVaccine | None) -> str:
    if fitted:
        return fitted.scope
    columns = dict.fromkeys(variable.column for variable in run.problem.design.coding.variables)
    effects = f"effects of {', '.join(map(repr, columns))}" if columns else "rates"
    return (
        f"The vaccine acts on top of the fitted {effects}. Any vaccination that these reflect "
        "stays in the baseline."
    )


def _offer(run: Run, record: VaccineRecord) -> str:
    if not (record.fitted and record.yes and uses_vaccine(run.problem, record.column)):
        return ""
    given = flag("--efficacy", f"{FITTED}:{record.column}")
    return f"To use the effect that the model estimated, and only that, give {given}. "


def _study_caution(record: VaccineRecord, clause: str) -> str:
    ending = STACKED if record.yes else MAYBE_STACKED
    return " ".join([f"{clause}.", *[AVERAGED] * (not record.fitted), ending])


def _marked(run: Run, record: VaccineRecord, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which entries are vaccinated, and of which that cannot be told."""
    coding = run.problem.design.coding
    position = [variable.column for variable in coding.variables].index(record.column)
    variable = coding.variables[position]
    category = variable in coding.levels
    yes, no = (
        np.isin(
            table[:, position],
            coding.encode_values(variable, pd.Series(labels).astype(object if category else float)),
        )
        for labels in (record.yes, record.no)
    )
    # A number of doses need not be one that the study has.
    return (yes, ~yes & ~no) if category else (~no, np.zeros(len(table), dtype=bool))


def _advice(record: VaccineRecord, first: str, offer: str) -> list[str]:
    if not (record.fitted and record.no):
        return []
    if record.column == "type":
        types = ", ".join(record.no)
        how = f"name only these types in --household, --index and --vaccinate: {types}"
    else:
        given = flag("--covariate", f"{record.column}={record.no[0]}")
        how = (
            f"give {given}, and no other value for vaccination there or in --household and --index"
        )
    return [spelled(f"{offer}To start from unvaccinated people, {first}{how}.")]


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
