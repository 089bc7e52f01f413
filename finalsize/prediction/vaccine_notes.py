"""What has to be said beside a vaccine's fitted effect."""

import pandas as pd

from finalsize.errors import flag
from finalsize.likelihood.problem import Problem
from finalsize.model.formula import Formula
from finalsize.model.people import TYPE
from finalsize.model.sharing import differs_within
from finalsize.prediction.contrasts import Contrast
from finalsize.prediction.vaccine_levels import HOUSEHOLD_FORMULAS, VaccineLevels, as_term
from finalsize.prediction.vaccine_records import suggests_vaccine


def absences(problem: Problem, levels: VaccineLevels, found: list[Contrast]) -> list[str]:
    """The effects that the model leaves out, and the option that would estimate each."""
    notes = []
    for measure, option in HOUSEHOLD_FORMULAS.items():
        if all(each.measure != measure for each in found):
            had = getattr(problem.model, option)
            terms = [had] * bool(Formula.parse(had, option).variables) + [_term(problem, levels)]
            notes.append(
                f"The model assumes no effect on {measure}. To estimate that, and with it the "
                f"total, fit with {flag(f'--{option}', ' + '.join(terms))}."
            )
    return notes


def remarks(problem: Problem, levels: VaccineLevels) -> list[str]:
    """What the model assumes of the effects that it has."""
    coding, notes = problem.design.coding, []
    own = [coding.variables[position] for position in levels.positions]
    if len(levels.vaccinated) > 1 and any(variable not in coding.levels for variable in own):
        notes.append(
            f"The model takes '{levels.column}' as a number, so its levels follow one trend. For "
            f"an estimate at each value, write C({as_term(levels.column)}) in the formula."
        )
    columns = dict.fromkeys(each.column for each in problem.design.in_formulas if each not in own)
    if others := [
        f"'{column}'" for column in columns if suggests_vaccine(problem.prepared, column)
    ]:
        notes.append(
            f"The people compared are alike in {', '.join(others)}, so any effect of vaccination "
            "that the model puts there is left out."
        )
    return notes


def legend(problem: Problem, levels: VaccineLevels, found: list[Contrast]) -> list[str]:
    """Sentences without which a row could be misread."""
    own, notes = [problem.design.coding.variables[position] for position in levels.positions], []
    if any(", at " in each.words for each in found):
        notes.append("The effect changes with a number, which is held at a typical value.")
    if any(each.measure == "total" and ", among " in each.words for each in found):
        notes.append("A total among some people is for a case and a contact who are both of them.")
    if TYPE in own and problem.model.pairs != "none":
        notes.append(
            "Pairs have their own rates, so the first two measures are with an unvaccinated "
            "housemate, and the total does not follow from them."
        )
    return notes


def cautions(problem: Problem, levels: VaccineLevels) -> list[str]:
    """Reasons why the data may not tell the effect at all."""
    if differs_within(problem.prepared, levels.column).any():
        return []
    return [
        f"Housemates never differ in '{levels.column}', so transmission between them cannot tell "
        "an effect on susceptibility from one on infectiousness."
    ]


def _term(problem: Problem, levels: VaccineLevels) -> str:
    """The vaccine as the model's other formula has it."""
    variable = problem.design.coding.variables[levels.positions[0]]
    as_it_is = variable == TYPE or (
        not variable.steps
        and not pd.api.types.is_numeric_dtype(problem.prepared.column(variable.column))
    )
    return as_term(variable.column) if as_it_is else variable.text()
