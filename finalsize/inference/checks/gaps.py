"""Notes on what the data leave unknown, and on what the model did about it."""

import numpy as np

from finalsize.inference.checks.columns import nearly_households, taken_as_households
from finalsize.likelihood.problem import Problem
from finalsize.model.prepare import TIED, restated
from finalsize.notes import Note, counted, remark

# Shares of missing values differ clearly if they are this far apart, and by Fisher's test too.
CLEAR_GAP, CLEAR_P = 0.05, 0.01


def gaps(problem: Problem) -> list[Note]:
    """Every note on missing covariates and on co-primary cases."""
    design, notes = problem.design, _ties(problem)
    columns = {variable.column for variable in design.coding.variables}
    unfilled = restated(problem.model, problem.data)
    lacking = {
        name: unfilled.type_codes() < 0
        if name == "type"
        else unfilled.column(name).isna().to_numpy()
        for name in columns
    }
    if not any(lacks.any() for lacks in lacking.values()):
        return notes
    recorded = problem.recorded
    for column in sorted(name for name in columns if lacking[name].any()):
        own = np.array([variable.column == column for variable in design.coding.variables])
        if shared := bool(recorded.shared[own].any()):
            notes += taken_as_households(problem, column, unfilled)
        missing = np.isnan(recorded.table[:, own]).any(axis=1)
        matters = recorded.concerned[:, own].sum(axis=1) > 0
        notes += _summed(problem, column, missing, matters, shared)
        if (missing & matters).any():
            notes += _unequal(problem, column, shared)
            decided = column.casefold() in map(str.casefold, problem.model.listed("person_columns"))
            notes += [] if shared or decided else nearly_households(unfilled, column)
    return notes + _tilted(problem)


def _ties(problem: Problem) -> list[Note]:
    data = problem.prepared
    if TIED not in data.members or not data.members[TIED].any():
        return []
    households = data.frequency[np.unique(data.members["household"][data.members[TIED]])].sum()
    text = (
        f"In {counted(households, 'household')}, several co-primary cases have the same type. Each "
        "is taken to be the one index case with equal chance."
    )
    return [remark(text, "tied_primaries")]


def _summed(
    problem: Problem, column: str, missing: np.ndarray, matters: np.ndarray, shared: bool
) -> list[Note]:
    data, model, people = problem.prepared, problem.model, problem.patterns.people
    recorded, household = problem.recorded, data.members["household"].to_numpy()
    summed, idle = np.zeros((2, len(household)), dtype=bool)
    summed[recorded.source[missing & matters]] = True
    idle[recorded.source[missing]] = True
    if shared:
        summed = np.isin(household, household[summed])
    idle &= ~summed

    notes = []
    if summed.any():
        who, donors = counted(data.people()[summed].sum(), "person"), "people"
        by = [name for name in model.listed("missing_by") if name != "type" or len(data.types) > 1]
        if shared:
            households = data.frequency[np.unique(household[summed])].sum()
            who = f"{counted(households, 'household')} ({who}), one unknown for each"
            named = zip(model.listed("missing_by"), recorded.shared_matching, strict=True)
            donors, by = "households", [name for name, whole in named if whole]
        by = [name for name in by if name.casefold() != column.casefold()]
        text = f"{column} is missing for {who}. It is summed over the values of other {donors}"
        text += f" of the same {' and '.join(by)}" if by else ""
        if not shared and model.missing_rule != "pooled" and data.members["index"].any():
            text += ", index cases and contacts apart"
        if column in people.approximated:
            text += (
                f", reduced to at most {model.missing_points} weighted points (--missing-points)"
            )
        notes.append(remark(text + ".", "missing_summed"))
    if idle.any():
        who = counted(data.people()[idle].sum(), "person")
        text = f"{column} is missing for {who} for whom it cannot matter."
        notes.append(remark(text, "missing_idle"))
    if summed.any() and column in people.scarce:
        takers, givers = people.scarce[column]
        text = (
            f"The {column} of {takers:,} {donors} is drawn from that of only {givers:,}, as if "
            "those showed its true distribution, so the estimates may be far off. Check whether "
            "it is recorded on the rows that you meant, or leave it out of the model."
        )
        notes.append(Note(text, "missing_few_donors"))
    if summed.any() and column in people.borrowed:
        text = (
            f"{column} is recorded only for index cases or only for contacts, at least among "
            "people who are otherwise alike, so one sort was given the other's values. If they "
            "differ, the estimates are biased."
        )
        notes.append(Note(text, "missing_borrowed"))
    return notes


def _unequal(problem: Problem, column: str, shared: bool) -> list[Note]:
    """Compare how often a column is missing in cases and in those who escaped."""
    design, data = problem.design, problem.prepared
    acts_on_contacts = {"type"}
    for name in ("susceptibility", "relative_hazard"):
        acts_on_contacts |= {variable.column for variable in design.formulas[name].variables}
    if design.community_group:
        acts_on_contacts.add(design.community_group.column)
    missing = data.column(column).isna().to_numpy()
    if shared:
        missing = np.bincount(data.members["household"], missing) > 0
        struck = data.count("infected") > 0
        weights = np.array([struck, ~struck & (data.count("escaped") > 0)]) * data.frequency
        cases, others = "households with a case besides any index case", "the others"
    elif column in acts_on_contacts:
        weights = np.array([data.people("infected"), data.people("escaped")])
        cases, others = "infected contacts", "those who escaped"
    else:
        return []
    table = np.column_stack([weights[:, missing].sum(axis=1), weights[:, ~missing].sum(axis=1)])
    shares = table[:, 0] / np.maximum(table.sum(axis=1), 1)
    if not table.sum(axis=1).all() or np.ptp(shares) < CLEAR_GAP:
        return []
    from scipy.stats import fisher_exact

    if fisher_exact(table).pvalue >= CLEAR_P:
        return []
    text = (
        f"{column} is missing in {shares[0]:.0%} of {cases}, but in {shares[1]:.0%} of {others}. "
        "Its recorded values, which stand in for the missing ones, are then not typical of "
        "everyone, and the estimates may be biased. Compare them with a fit in which "
        f"{column} is left out."
    )
    return [Note(text, "missing_by_outcome")]


def _tilted(problem: Problem) -> list[Note]:
    if problem.model.condition == "none":
        return []
    mixed = any(len(kinds) > 1 for kinds in problem.patterns.people.mixtures)
    unknown = any(
        len(versions) > 1 and not any(group.index_cases for group in versions[0].groups)
        for versions in problem.patterns.versions
    )
    if not (mixed or unknown):
        return []
    text = (
        "Missing covariates are drawn from households that were found through a case, who are more "
        "susceptible than the population. If many are missing, this biases the estimates; "
        "`finalsize calibrate --plan` (`plan_study` in Python) shows by how much."
    )
    return [Note(text, "missing_tilted")]
