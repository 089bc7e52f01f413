"""Final-size probabilities for a gamma period, without a subtraction.

The plain twin is `ball` in `likelihood/reference.py`.

The final size does not depend on the order in which cases act. So the community acts first, then
each index case, then the other cases one at a time. The state is a pair (cases who have acted,
everyone infected), and the outbreak ends when the two are equal. Probability only ever moves
from state to state, by the tables of `one_case`.

People known to have escaped need no states. That they escape a case whose total rate on them is
x has probability (1 + x/a)^-a, for shape a. Given that they did, the case's period is still
gamma with shape a, but with mean a / (a + x): as if its other rates were that much lower.
"""

import math
from typing import NamedTuple

import numpy as np

from finalsize.likelihood.final_size.recursions.one_case import (
    Pairs,
    differentiate_table,
    exposure_slopes,
    list_pairs,
    tabulate,
)
from finalsize.likelihood.final_size.recursions.outcomes import (
    Outcomes,
    Setting,
    Slopes,
    expose,
    list_outcomes,
    list_parts,
    log_chance,
)
from samplers.compiled import compilable, compilable_with_arrays

# Probabilities are carried times this, which doubles the range below 1 before they underflow.
SCALE = 1e290


class GammaTables(NamedTuple):
    """The recursion's tables."""

    outcomes: Outcomes
    pairs: Pairs
    on_escaped: np.ndarray  # [case]: x
    rates: np.ndarray  # [case, kind], lowered for those who escaped
    tables: np.ndarray  # [case, pair]
    founded: np.ndarray  # [index cases who have acted, outcome]
    states: np.ndarray  # [pair]
    log_probability: np.ndarray  # [outcome]


@compilable
def _act(
    solution: GammaTables, case: int, infected: int, mass: float, hits: np.ndarray, out: np.ndarray
) -> None:
    """One case acts: share `mass` over `out[second[after]]`."""
    first, second, _ = solution.pairs
    table = solution.tables[case, first[infected] :]
    for hit in hits:
        out[second[infected + hit]] += mass * table[second[infected + hit]]


@compilable
def _act_backwards(
    solution: GammaTables,
    case: int,
    infected: int,
    mass: float,
    hits: np.ndarray,
    d_out: np.ndarray,
    d_tables: np.ndarray,
) -> float:
    """Run `_act` backwards: add to `d_tables`, and return the derivative by `mass`."""
    first, second, _ = solution.pairs
    d_mass = 0.0
    for hit in hits:
        after = second[infected + hit]
        d_mass += d_out[after] * solution.tables[case, first[infected] + after]
        d_tables[case, first[infected] + after] += mass * d_out[after]
    return d_mass


@compilable
def _next_case(outcomes: Outcomes, acted: int, infected: int) -> int:
    case = 0
    while outcomes.counts[acted, case] == outcomes.counts[infected, case]:
        case += 1
    return case


@compilable_with_arrays
def solve(setting: Setting) -> GammaTables:
    """Log probability of each outcome, with all of `setting.escaped` escaping."""
    outcomes = list_outcomes(setting.possible)
    pairs = list_pairs(outcomes)
    first, second, _ = pairs
    total, kinds = outcomes.counts.shape
    shape = setting.shape

    on_escaped, rates = np.zeros(kinds), np.zeros((kinds, kinds))
    tables = np.zeros((kinds, pairs.total))
    founders = 0
    for case in range(kinds):
        founders += setting.index[case]
        for kind in range(kinds):
            on_escaped[case] += setting.escaped[kind] * setting.rates[kind, case]
        for kind in range(kinds):
            rates[case, kind] = setting.rates[kind, case] * shape / (shape + on_escaped[case])
        if setting.index[case] + setting.possible[case] > 0:
            tabulate(outcomes, pairs, rates[case], shape, tables[case])

    founded, states = np.zeros((founders + 1, second[-1] + 1)), np.zeros(pairs.total)
    solution = GammaTables(
        outcomes, pairs, on_escaped, rates, tables, founded, states, np.empty(total)
    )
    hits, parts, chance = np.empty(total, np.int64), np.empty(total, np.int64), np.empty(total)

    expose(outcomes, total - 1, setting.community, 1.0, chance)
    for infected in range(total):
        founded[0, second[infected]] = SCALE * chance[infected]
    turn = 0
    for case in range(kinds):
        for _ in range(setting.index[case]):
            for infected in range(total):
                found = list_parts(outcomes, total - 1 - infected, hits)
                mass = founded[turn, second[infected]]
                _act(solution, case, infected, mass, hits[:found], founded[turn + 1])
            turn += 1

    for infected in range(total):
        states[second[infected]] = founded[founders, second[infected]]
        found = list_parts(outcomes, total - 1 - infected, hits)
        for position in range(list_parts(outcomes, infected, parts) - 1):
            acted = parts[position]
            case = _next_case(outcomes, acted, infected)
            mass = states[first[acted] + second[infected]]
            out = states[first[acted + outcomes.stride[case]] :]
            _act(solution, case, infected, mass, hits[:found], out)

        log_probability = log_chance(states[first[infected] + second[infected]]) - math.log(SCALE)
        for kind in range(kinds):
            cases = setting.index[kind] + outcomes.counts[infected, kind]
            log_probability -= cases * shape * math.log1p(on_escaped[kind] / shape)
            log_probability -= setting.escaped[kind] * setting.community[kind]
        solution.log_probability[infected] = log_probability
    return solution


@compilable_with_arrays
def differentiate(setting: Setting, solution: GammaTables, weights: np.ndarray) -> Slopes:
    """Derivatives of sum(weights * log_probability), by running `solve` backwards."""
    outcomes, pairs, on_escaped, rates, tables, founded, states, _ = solution
    first, second, _ = pairs
    total, kinds = outcomes.counts.shape
    shape = setting.shape
    d_tables, d_founded = np.zeros(tables.shape), np.zeros(founded.shape)
    d_states, d_community, cases = np.zeros(pairs.total), np.zeros(kinds), np.zeros(kinds)
    hits, parts = np.empty(total, np.int64), np.empty(total, np.int64)

    turn = len(founded) - 1
    for infected in range(total - 1, -1, -1):
        if weights[infected] != 0.0:
            ended = first[infected] + second[infected]
            d_states[ended] = weights[infected] / states[ended]
        for kind in range(kinds):
            cases[kind] += weights[infected] * (
                setting.index[kind] + outcomes.counts[infected, kind]
            )
            d_community[kind] -= weights[infected] * setting.escaped[kind]
        found = list_parts(outcomes, total - 1 - infected, hits)
        for position in range(list_parts(outcomes, infected, parts) - 2, -1, -1):
            acted = parts[position]
            case = _next_case(outcomes, acted, infected)
            state = first[acted] + second[infected]
            d_out = d_states[first[acted + outcomes.stride[case]] :]
            d_states[state] = _act_backwards(
                solution, case, infected, states[state], hits[:found], d_out, d_tables
            )
        d_founded[turn, second[infected]] = d_states[second[infected]]

    for case in range(kinds - 1, -1, -1):
        for _ in range(setting.index[case]):
            turn -= 1
            for infected in range(total):
                found = list_parts(outcomes, total - 1 - infected, hits)
                mass = founded[turn, second[infected]]
                d_founded[turn, second[infected]] = _act_backwards(
                    solution, case, infected, mass, hits[:found], d_founded[turn + 1], d_tables
                )
    shares = np.empty(total)
    for infected in range(total):
        shares[infected] = d_founded[0, second[infected]] * founded[0, second[infected]]
    exposure_slopes(outcomes, setting.community, 1.0, shares, d_community)

    d_rates, d_shape = np.zeros((kinds, kinds)), 0.0
    for case in range(kinds):
        if setting.index[case] + setting.possible[case] == 0:
            continue
        d_lowered = np.zeros(kinds)
        d_shape += differentiate_table(
            outcomes, pairs, rates[case], shape, d_tables[case], d_lowered
        )
        mean = shape / (shape + on_escaped[case])
        d_log_mean = 0.0
        for kind in range(kinds):
            d_log_mean += d_lowered[kind] * rates[case, kind]
        d_on_escaped = -cases[case] * mean - d_log_mean * mean / shape
        d_shape += cases[case] * (1 - mean + math.log(mean)) + d_log_mean * (1 - mean) / shape
        for kind in range(kinds):
            d_rates[kind, case] = d_lowered[kind] * mean + setting.escaped[kind] * d_on_escaped
    return Slopes(d_rates, d_community, d_shape)
