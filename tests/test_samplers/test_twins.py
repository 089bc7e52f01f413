"""The plain samplers against the tuned ones, step by step from the same random numbers."""

import doctest
import inspect
import math
from itertools import combinations, product
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import stats

from finalsize.likelihood.reference import ball
from samplers import digraph_moves, edge_moves, random_walk
from samplers.edge_moves import COMMUNITY, ObservedHousehold
from samplers.leaps import STRETCH, STRETCHED_SHARE
from samplers.metropolis import Metropolis, MetropolisState
from samplers.start import Guess
from samplers.target import Target

CENTRE, SPREAD, WALK_SIZE, STEPS = np.array([1.0, 0.5]), np.array([1.5, 0.7]), 1.3, 400


def with_fault(module, right, wrong):
    source, names = inspect.getsource(module), {}
    assert source.count(right) == 1
    exec(source.replace(right, wrong), names)
    return SimpleNamespace(**names)


@pytest.mark.parametrize("module", [random_walk, edge_moves])
def test_the_examples_hold(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


@numba.njit
def bounded(position, gradient, data):
    """x is exponential, and y is normal about x."""
    return -position[0] - (position[1] - position[0]) ** 2 / 2 if position[0] > 0 else -math.inf


def log_density(position):
    return bounded.py_func(position, None, None)


def tuned_chain(leap_share):
    sampler = Metropolis(Target(bounded, np.zeros(1)), Guess(CENTRE, np.diag(SPREAD)))
    first = (CENTRE.copy(), log_density(CENTRE))
    state = MetropolisState(*first, *sampler.guess, WALK_SIZE, leap_share, 0)
    draws, statistics = np.empty((STEPS, 2)), np.empty((STEPS, 3))
    sampler.advance(state, np.random.default_rng(1), draws, statistics, False)
    return np.column_stack([draws, statistics])


def plain_chain(plain, leap_share):
    rng = np.random.default_rng(1)
    # Leaps are a mixture of three t distributions, of which two are stretched along an axis.
    stretches = np.array([[STRETCH, 1], [1, STRETCH], [1, 1]])
    shares = [STRETCHED_SHARE / 2, STRETCHED_SHARE / 2, 1 - STRETCHED_SHARE]
    parts = [stats.multivariate_t(CENTRE, np.diag(SPREAD * s) ** 2, df=8) for s in stretches]

    def log_q(point):
        return math.log(np.dot(shares, [part.pdf(point) for part in parts]))

    state, rows = plain.start(log_density, CENTRE), []
    for _ in range(STEPS):
        # The tuned sampler makes all its random numbers from uniform ones.
        pair, four, (part, kind, uniform) = np.split(rng.random(9), [2, 6])
        white = stats.norm.ppf(pair)
        same = SimpleNamespace(standard_normal=lambda _, w=white: w, random=lambda u=uniform: u)
        if leap := kind < leap_share:
            stretch = stretches[np.searchsorted(np.cumsum(shares), part)]
            point = CENTRE + math.sqrt(8 / (-2 * np.log(four).sum())) * SPREAD * stretch * white
            state, record = plain.independence_step(
                log_density, state, lambda _, p=point: p, log_q, same
            )
        else:
            state, record = plain.step(log_density, state, WALK_SIZE * SPREAD, same)
        rows.append([*state.position, state.log_density, record.accepted, record.accepted and leap])
    return np.array(rows)


@pytest.mark.parametrize("leap_share", [0.0, 0.5, 1.0])
def test_metropolis_takes_the_same_steps(leap_share):
    plain = plain_chain(random_walk, leap_share)
    assert 0.1 < plain[:, 3].mean() < 0.9
    assert plain == pytest.approx(tuned_chain(leap_share), abs=1e-12)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (" + hastings))", "))"),
        ("proposed.log_density - state.log_density))", "proposed.log_density))"),
        ("state.position + np.multiply", "np.multiply"),
    ],
)
def test_the_steps_expose_a_planted_fault(right, wrong):
    faulty = plain_chain(with_fault(random_walk, right, wrong), 0.5)
    assert faulty != pytest.approx(tuned_chain(0.5), abs=0.1)


def test_a_walk_refuses_nan_and_an_impossible_start():
    with pytest.raises(ValueError, match="zero at the start"):
        random_walk.start(log_density, [-1, 0])
    state = random_walk.start(log_density, CENTRE)
    with pytest.raises(ValueError, match="is nan"):
        random_walk.step(lambda x: math.nan, state, 1.0, np.random.default_rng(1))


def household(index, cases, unknown, escaped):
    """People are numbered from 1, as the tuned moves list them. Every pair has its own hazard."""
    ends = np.cumsum([1, index, cases, unknown, escaped]).tolist()
    hazard = np.random.default_rng(1).uniform(0.1, 0.9, (ends[-1], ends[-1]))  # [to, from]
    hazards = {(j or COMMUNITY, k): hazard[k, j] for k, j in np.ndindex(hazard.shape) if k}
    return ObservedHousehold(hazards, *map(range, ends, ends[1:])), hazard, ends


def first_difference(plain, *counts, tested=False):
    home, hazard, (_, index, known, possible, people) = household(*counts)
    evidence = np.zeros(people)
    if tested:
        results = {k: [(0.2, 0.7), (0.8, 0.3)][k % 2] for k in home.unknown}
        home = home._replace(results=results)
        evidence[known:possible] = [math.log(case / well) for well, case in results.values()]
    edges, bits = plain.start(home), np.zeros(people, dtype=np.int64)
    for j, k in edges:
        bits[0 if j == COMMUNITY else j] |= 1 << k
    numbers = (np.arange(people), evidence, np.arange(people**2))
    graph = digraph_moves.Graph(bits, *numbers, people, index, known, possible)
    hazards = digraph_moves.Hazards(hazard.ravel(), np.expm1(hazard.ravel()))
    infected = digraph_moves.reachable(graph)
    for seed in range(1500):
        edges, _ = plain.step(home, edges, np.random.default_rng(seed))
        infected = digraph_moves.add_or_delete(
            graph, hazards, infected, np.random.default_rng(seed)
        )
        pairs = product(range(people), repeat=2)
        tuned = {(j or COMMUNITY, k) for j, k in pairs if bits[j] >> k & 1}
        if edges != tuned or sum(1 << k for k in {0, *plain.infected(home, edges)}) != infected:
            return seed
    return None


@pytest.mark.parametrize("counts", [(1, 1, 0, 1), (0, 2, 1, 1), (2, 1, 2, 2), (0, 0, 3, 1)])
def test_the_digraph_makes_the_same_moves(counts):
    assert first_difference(edge_moves, *counts) is None


def test_the_digraph_makes_the_same_moves_with_an_imperfect_test():
    assert first_difference(edge_moves, 1, 0, 3, 1, tested=True) is None


def transitions(plain, home):
    """Every allowed graph's probability, and the exact chance of each move between them."""
    potential = plain.potential_edges(home)
    graphs = [frozenset(g) for n in range(len(potential) + 1) for g in combinations(potential, n)]
    chance = {g: p for g in graphs if (p := math.exp(plain.log_probability(home, g)))}
    moves = {}
    for graph in chance:
        for coin, choices in ((0.25, len(potential) - len(graph)), (0.75, len(graph))):
            for choice in range(choices):
                numbers = iter([coin, (choice + 0.5) / choices, 0.5])
                _, record = plain.step(home, graph, SimpleNamespace(random=numbers.__next__))
                moves[graph, graph ^ {record.edge}] = record.acceptance_probability / choices / 2
    return chance, moves


def is_exact(plain):
    """Whether the moves are in detailed balance with a distribution that sums to the likelihood."""
    home, hazard, _ = household(0, 2, 1, 1)
    chance, moves = transitions(plain, home)
    there = [chance[a] * move for (a, _), move in moves.items()]
    back = [chance.get(b, 0) * moves.get((b, a), 0) for a, b in moves]
    final = ball([0] * 4, [1] * 4, hazard[1:, 1:], escape=np.exp(-hazard[1:, 0]))
    likelihood = final[1, 1, 0, 0] + final[1, 1, 1, 0]
    return [*there, sum(chance.values())] == pytest.approx([*back, likelihood], rel=1e-9)


def test_the_moves_leave_the_exact_posterior_invariant():
    assert is_exact(edge_moves)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (" + math.log(hastings)", ""),
        ("b / (a - b + 1)", "b / (a - b + 2)"),
        ("for j, k in edges if j in reached}", "for j, k in edges}"),
        ("if edge not in edges]", "if edge not in edges and edge[0] in sources]"),
        ("for j in sources for k", "for j in [COMMUNITY, *home.cases] for k"),
    ],
)
def test_both_checks_of_the_moves_expose_a_planted_fault(right, wrong):
    faulty = with_fault(edge_moves, right, wrong)
    assert first_difference(faulty, 0, 2, 1, 1) is not None
    assert not is_exact(faulty)


@pytest.mark.parametrize(
    ("hazards", "cases", "message"),
    [
        ({("a", "b"): 0.1}, ["a"], "name of their own"),
        ({("a", "B"): 0.1}, ["b"], "not in the household"),
        ({("a", "b"): -0.1}, ["b"], "from 0"),
        ({("b", "a"): 0.1}, ["b"], "No hazard leads"),
    ],
)
def test_a_household_that_cannot_be_is_refused(hazards, cases, message):
    with pytest.raises(ValueError, match=message):
        edge_moves.start(ObservedHousehold(hazards, ["a"], cases))
