"""The log hazard ratios of vaccinated to unvaccinated people, as weights on the coefficients.

Each is the difference of the model's own log rates between two pairs of people, who differ in
nothing but vaccination. So no coding of a formula can change it.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from finalsize.errors import InputError
from finalsize.likelihood.problem import Problem
from finalsize.model.people import TYPE, as_text
from finalsize.model.variables import class_names, number_text
from finalsize.prediction.vaccine_levels import HOUSEHOLD_FORMULAS, Level, VaccineLevels, acting

MEASURES = ("susceptibility", "infectiousness", "total")
OUTSIDE = "outside"
MOST_CONTRASTS = 300
# Who is vaccinated in the pair that is compared with two unvaccinated people: (contact, case).
_VACCINATED = {"susceptibility": (1, 0), "infectiousness": (0, 1), "total": (1, 1)}


class Contrast(NamedTuple):
    """The log ratio is `weights` times the coefficients."""

    measure: str
    label: str
    words: str
    weights: np.ndarray


class Subgroup(NamedTuple):
    """People among whom the vaccine has one effect."""

    person: np.ndarray  # one row of a table of people
    size: int
    rows: np.ndarray  # which of the study's members are in it
    names: list[str]
    held: list[str]  # the numbers that were set to typical values


def find_contrasts(problem: Problem, levels: VaccineLevels) -> tuple[list[Contrast], list[str]]:
    """Every contrast that the model estimates, and sentences on those that need care."""
    notes: list[str] = []
    found = {measure: list(_contrasts(problem, levels, measure, notes)) for measure in MEASURES}
    if not any(found.values()):
        raise InputError(
            " ".join([f"The model estimates no effect of '{levels.column}' on one person.", *notes])
            + " Fit it with that column as a term of its own in --susceptibility or --infectivity."
        )
    if found["susceptibility"] and problem.model.community != "none":
        within, outside = found["susceptibility"], list(_contrasts(problem, levels, OUTSIDE, []))
        if not outside:
            notes.append("In this model the vaccine does not act on infection from outside.")
        elif not _same(within, outside):
            found["susceptibility"] = [
                *(_from(each, "household", "a housemate") for each in within),
                *(_from(each, OUTSIDE, OUTSIDE) for each in outside),
            ]
    return [each for measure in MEASURES for each in found[measure]], list(dict.fromkeys(notes))


def _same(first: list[Contrast], second: list[Contrast]) -> bool:
    return len(first) == len(second) and all(
        np.allclose(one.weights, other.weights) for one, other in zip(first, second, strict=True)
    )


def _from(contrast: Contrast, label: str, source: str) -> Contrast:
    label = ",".join(filter(None, [contrast.label, label]))
    words = f"{contrast.words}, infection from {source}"
    return Contrast("susceptibility", label, words, contrast.weights)


def _contrasts(
    problem: Problem, levels: VaccineLevels, measure: str, notes: list[str]
) -> Iterator[Contrast]:
    design, data = problem.design, problem.prepared
    if measure == OUTSIDE:
        formulas, used = design.acting_outside, set(levels.positions)
    else:
        sides = [side for side in HOUSEHOLD_FORMULAS if measure in (side, "total")]
        formulas = [HOUSEHOLD_FORMULAS[side] for side in sides]
        used = set(levels.positions) & set().union(*(acting(problem, side) for side in sides))
    if not used:
        return
    table = design.coding.encode(data)
    distinct = {levels.name(level, list(used)): level for level in levels.vaccinated}
    none = levels.name(levels.unvaccinated, list(used))
    subgroups = list(_subgroups(problem, levels, formulas, table))
    if len(distinct) * len(subgroups) > MOST_CONTRASTS:
        raise InputError(
            f"The effect of '{levels.column}' differs among {len(subgroups):,} groups of people, "
            "which is too many to list. Fit it with fewer interactions."
        )

    def having(level: Level) -> np.ndarray:
        codes = np.array(level.codes)[[position in used for position in levels.positions]]
        return np.asarray((table[:, sorted(used)] == codes).all(axis=1))

    for (name, level), subgroup in product(distinct.items(), subgroups):
        words = f"{name} vs {none}"
        words += f", among {' and '.join(subgroup.names)}" * bool(subgroup.names)
        weights = _log_ratios(problem, levels, level, subgroup)
        arms = [subgroup.rows & having(each) for each in (level, levels.unvaccinated)]
        if not all(arm.any() for arm in arms):
            notes.append(f"Left out, as the study has nobody on one side: {words}.")
        elif measure == "total" and not all(weights[side].any() for side in HOUSEHOLD_FORMULAS):
            continue
        elif not weights[measure].any():
            notes.append(f"The model assumes no effect on {measure} for {words}.")
        else:
            notes += _uninformed(problem, measure, arms, words)
            words += f", at {' and '.join(subgroup.held)}" * bool(subgroup.held)
            label = [name] * (len(distinct) > 1) + subgroup.names * (len(subgroups) > 1)
            yield Contrast(measure, ",".join(label), words, weights[measure])


def _uninformed(problem: Problem, measure: str, arms: list[np.ndarray], words: str) -> list[str]:
    """A warning if one side has nobody who could show the effect."""
    needed = {
        "susceptibility": ("contact with a known outcome", ["infected", "escaped"]),
        "infectiousness": ("known case", ["index", "infected"]),
    }
    if measure not in needed:
        return []
    who, states = needed[measure]
    if all(problem.prepared.people(*states)[arm].any() for arm in arms):
        return []
    return [f"Warning: for {words}, one side has no {who}, so the prior decides {measure}."]


def _log_ratios(
    problem: Problem, levels: VaccineLevels, level: Level, subgroup: Subgroup
) -> dict[str, np.ndarray]:
    pair = np.vstack([levels.given(subgroup.person, each) for each in (levels.unvaccinated, level)])
    hazards = problem.design.log_hazards(pair, np.full(2, subgroup.size))
    rates = hazards.log_rate(np.arange(2)[:, None], np.arange(2)[None, :])
    ratios = {measure: rates[who] - rates[0, 0] for measure, who in _VACCINATED.items()}
    ratios[OUTSIDE] = hazards.outside[1] - hazards.outside[0]
    return {measure: weights[:-1] for measure, weights in ratios.items()}


def _modifiers(problem: Problem, levels: VaccineLevels, formulas: list[str]) -> list[int]:
    """The positions of the variables with which the vaccine's effect changes."""
    design, found = problem.design, set()
    for terms, _, columns in (design.effects[name] for name in formulas):
        for term in terms:
            factors = {columns[variable] for variable, _ in term}
            found |= factors if factors & set(levels.positions) else set()
    if design.group is not None:
        found.add(design.coding.variables.index(design.group))
    return sorted(found - set(levels.positions))


def _subgroups(
    problem: Problem, levels: VaccineLevels, formulas: list[str], table: np.ndarray
) -> Iterator[Subgroup]:
    """One for each combination of categories that modify the effect, with numbers at the median."""
    design, data = problem.design, problem.prepared
    coding, people = design.coding, data.people()
    modifiers = _modifiers(problem, levels, formulas)
    known = ~np.isnan(table)
    split = [
        position
        for position in modifiers
        if coding.variables[position] in coding.levels
        or len(np.unique(table[known[:, position], position])) <= 2
    ]
    sizes = data.count()[data.members["household"].to_numpy()]
    typed = TYPE in [coding.variables[position] for position in levels.positions]
    breaks = problem.model.size_breaks() if typed and problem.model.pairs != "none" else []
    keys = np.column_stack([table[:, split], np.searchsorted(breaks, sizes, side="right")])

    def value(position: int, row: int) -> str:
        column = coding.variables[position].column
        return f"{column}={as_text(pd.Series([data.column(column)[row]]))[0]}"

    for key in np.unique(keys[~np.isnan(keys).any(axis=1)], axis=0):
        rows = (keys == key).all(axis=1)
        first, person = int(rows.argmax()), np.zeros((1, len(coding.variables)))
        person[0, split] = key[:-1]
        names = [
            coding.label(variable, int(table[first, position]))
            if (variable := coding.variables[position]) in coding.levels
            else value(position, first)
            for position in split
        ]
        names += [class_names("size", breaks)[int(key[-1])]] if breaks else []
        held = []
        for position in sorted(set(modifiers) - set(split)):
            # Within the subgroup where it has values, so that an age suits its age group.
            variable, inside = coding.variables[position], rows & known[:, position]
            inside = inside if inside.any() else known[:, position]
            numbers = data.column(variable.column).to_numpy(dtype=float)
            median = np.quantile(
                numbers[inside], 0.5, weights=people[inside], method="inverted_cdf"
            )
            person[0, position] = variable.apply(np.array([median]))[0]
            held.append(f"{variable.column}={number_text(median)}")
        yield Subgroup(person, int(sizes[first]), rows, names, list(dict.fromkeys(held)))
