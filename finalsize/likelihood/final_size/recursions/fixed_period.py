"""Final-size probabilities for a fixed period, without a subtraction.

The plain twin is `reed_frost`, or with types `ball`, in `likelihood/reference.py`.

Let Q(s, J) be the chance that a source s starts an outbreak that infects all of the set J. Hold
one member v of J back, and let the outbreak run among the others. It infects some set K. All of J
is infected in the end if v was hit, and v then infects the rest R = J - K - v, who had escaped:

    Q(s, J) = sum over K of  Q(s, K) P(s and K hit v) P(R escapes s and K) Q(v, R).

The factors concern different pairs of people, and with a fixed period pairs are independent. The
first source is the community together with the index cases, and

    P(exactly J is infected) = Q(first, J) P(all others escape the first source and J).

Every term is positive and is carried as a logarithm, so nothing cancels and nothing underflows.
"""

import math
from typing import NamedTuple

import numpy as np

from finalsize.likelihood.final_size.recursions.outcomes import (
    Outcomes,
    Setting,
    Slopes,
    list_outcomes,
    list_parts,
    log_chance,
    log_choose,
    odds_of_escape,
)
from samplers.compiled import compilable, compilable_with_arrays


class FixedTables(NamedTuple):
    """The recursion's tables. Source k is one case of kind k; the last is the first source."""

    outcomes: Outcomes
    from_source: np.ndarray  # [source, kind]: the pressure of a source on one person
    from_cases: np.ndarray  # [outcome, kind]: the pressure of the cases in an outcome
    log_all: np.ndarray  # [source, outcome]: log Q
    log_probability: np.ndarray  # [outcome]


@compilable
def _held_back(outcomes: Outcomes, outcome: int) -> int:
    """The kind of v. As it is the last kind present, v never has to infect a later kind."""
    kind = len(outcomes.stride) - 1
    while outcomes.counts[outcome, kind] == 0:
        kind -= 1
    return kind


@compilable
def _log_terms(
    solution: FixedTables, source: int, outcome: int, parts: np.ndarray, terms: np.ndarray
) -> int:
    """Write each K of the sum for Q(source, outcome), and its log term. Returns how many."""
    outcomes, from_source, from_cases, log_all, _ = solution
    held = _held_back(outcomes, outcome)
    others = outcome - outcomes.stride[held]
    found = list_parts(outcomes, others, parts)
    for position in range(found):
        early = parts[position]
        rest = others - early
        term = log_choose(outcomes, others, early) + log_all[source, early] + log_all[held, rest]
        term += log_chance(-math.expm1(-from_source[source, held] - from_cases[early, held]))
        for kind in range(held + 1):
            pressure = from_source[source, kind] + from_cases[early, kind]
            term -= outcomes.counts[rest, kind] * pressure
        terms[position] = term
    return found


@compilable
def log_sum(terms: np.ndarray, count: int) -> float:
    """log(sum(exp(terms[:count])))."""
    largest = -math.inf
    for position in range(count):
        largest = max(largest, terms[position])
    if largest == -math.inf:
        return largest
    total = 0.0
    for position in range(count):
        total += math.exp(terms[position] - largest)
    return largest + math.log(total)


@compilable_with_arrays
def solve(setting: Setting) -> FixedTables:
    """Log probability of each outcome, with all of `setting.escaped` escaping."""
    outcomes = list_outcomes(setting.possible)
    total, kinds = outcomes.counts.shape
    from_source, from_cases = np.zeros((kinds + 1, kinds)), np.zeros((total, kinds))
    for kind in range(kinds):
        from_source[kinds, kind] = setting.community[kind]
        for case in range(kinds):
            rate = setting.rates[kind, case]
            from_source[case, kind] = rate
            from_source[kinds, kind] += setting.index[case] * rate
            for outcome in range(total):
                from_cases[outcome, kind] += outcomes.counts[outcome, case] * rate

    log_all = np.zeros((kinds + 1, total))
    solution = FixedTables(outcomes, from_source, from_cases, log_all, np.empty(total))
    parts, terms = np.empty(total, np.int64), np.empty(total)
    for outcome in range(total):
        if outcome > 0:
            for source in range(_held_back(outcomes, outcome), kinds + 1):
                found = _log_terms(solution, source, outcome, parts, terms)
                log_all[source, outcome] = log_sum(terms, found)
        log_probability = log_choose(outcomes, total - 1, outcome) + log_all[kinds, outcome]
        for kind in range(kinds):
            spared = setting.escaped[kind] + setting.possible[kind] - outcomes.counts[outcome, kind]
            log_probability -= spared * (from_source[kinds, kind] + from_cases[outcome, kind])
        solution.log_probability[outcome] = log_probability
    return solution


@compilable_with_arrays
def differentiate(setting: Setting, solution: FixedTables, weights: np.ndarray) -> Slopes:
    """Derivatives of sum(weights * log_probability), by running `solve` backwards."""
    outcomes, from_source, from_cases, log_all, _ = solution
    total, kinds = outcomes.counts.shape
    d_source, d_cases = np.zeros((kinds + 1, kinds)), np.zeros((total, kinds))
    d_all = np.zeros((kinds + 1, total))
    parts, terms = np.empty(total, np.int64), np.empty(total)
    for outcome in range(total - 1, -1, -1):
        d_all[kinds, outcome] += weights[outcome]
        for kind in range(kinds):
            spared = setting.escaped[kind] + setting.possible[kind] - outcomes.counts[outcome, kind]
            d_source[kinds, kind] -= weights[outcome] * spared
            d_cases[outcome, kind] -= weights[outcome] * spared
        for source in range(kinds + 1):
            if outcome == 0 or d_all[source, outcome] == 0.0:
                continue
            held = _held_back(outcomes, outcome)
            for position in range(_log_terms(solution, source, outcome, parts, terms)):
                share = math.exp(terms[position] - log_all[source, outcome])
                share *= d_all[source, outcome]
                if share == 0.0:
                    continue
                early = parts[position]
                rest = outcome - outcomes.stride[held] - early
                d_all[source, early] += share
                d_all[held, rest] += share
                for kind in range(held + 1):
                    slope = -share * outcomes.counts[rest, kind]
                    if kind == held:
                        pressure = from_source[source, held] + from_cases[early, held]
                        slope += share * odds_of_escape(pressure)
                    d_source[source, kind] += slope
                    d_cases[early, kind] += slope

    d_rates, d_community = np.zeros((kinds, kinds)), np.zeros(kinds)
    for kind in range(kinds):
        d_community[kind] = d_source[kinds, kind]
        for case in range(kinds):
            d_rates[kind, case] = d_source[case, kind] + setting.index[case] * d_community[kind]
            for outcome in range(total):
                d_rates[kind, case] += outcomes.counts[outcome, case] * d_cases[outcome, kind]
    return Slopes(d_rates, d_community, 0.0)
