"""The digraph sampler's graphs against full enumeration, with the parameters held still.

Each of many copies of one household is its own chain, so their last graphs are independent.
"""

import math
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import finalsize as fs
from finalsize.inference.engines import make_engine
from finalsize.inference.settings import Settings
from samplers import digraph_blocks, digraph_moves
from samplers.target import Target

COMMUNITY, RATE, ADULT = 0.25, 0.7, 0.5
# In the order in which the sampler lists people. The community is person 0.
HOUSEHOLDS = {
    "three": ["case child", "case adult", "unknown child"],
    "three, with an index case": ["index adult", "case child", "case child"],
    "four": ["case child", "case adult", "unknown adult", "escaped child"],
    "four, two unknown": ["index child", "case adult", "unknown child", "unknown adult"],
    "four, no known case": ["unknown child", "unknown adult", "unknown adult", "escaped child"],
    "imperfect test": ["index adult", "case child", "unknown adult", "escaped child"],
    "false positives": ["case child", "case adult", "escaped child"],
    "false negatives": ["case child", "escaped adult", "escaped child"],
}
ACCURACY = {"imperfect test": (0.7, 0.8), "false positives": (1, 0.8), "false negatives": (0.7, 1)}


@cache
def enumerate_graphs(name):
    """The chance of each set of edges that leave the community and the infected."""
    members, (sensitivity, specificity) = HOUSEHOLDS[name], ACCURACY.get(name, (1, 1))
    results = {"case": (1 - specificity, sensitivity), "escaped": (specificity, 1 - sensitivity)}
    state, kind = (
        dict(enumerate(column, 1)) for column in zip(*map(str.split, members), strict=True)
    )
    roots = {0} | {p for p in state if state[p] == "index"}
    possible = [0] + [p for p in state if state[p] != "escaped" or sensitivity < 1]
    potential = [(j, k) for j in possible for k in possible if k != j and k not in roots]
    weights = {}
    for present in product([False, True], repeat=len(potential)):
        edges = frozenset(edge for edge, on in zip(potential, present, strict=True) if on)
        infected = set(roots)
        for _ in members:
            infected |= {k for j, k in edges if j in infected}
        seen = math.prod(results[state[p]][p in infected] for p in state if state[p] in results)
        if seen and {j for j, _ in edges} <= infected:
            weights[edges] = seen
            for j, k in product(infected, state.keys() - roots):
                hazard = (RATE if j else COMMUNITY) * (ADULT if kind[k] == "adult" else 1)
                escape = math.exp(-hazard) if j != k else 1
                weights[edges] *= 1 - escape if (j, k) in edges else escape
    total = sum(weights.values())
    return {edges: weight / total for edges, weight in weights.items()}


def sample_graphs(name, moves, copies, iterations, compiled=True):
    members, (sensitivity, specificity) = HOUSEHOLDS[name], ACCURACY.get(name, (1, 1))
    rows = [(copy, *member.split()) for copy in range(copies) for member in members]
    table = pd.DataFrame(rows, columns=["household", "state", "type"])
    state = table.pop("state")
    table["index"] = (state == "index") * 1
    table["infected"] = state.map(
        {"index": "yes", "case": "yes", "escaped": "no", "unknown": "unknown"}
    )
    options = {"susceptibility": "type", "reference": "child", "community": "constant"}
    problem = fs.Problem(table, **options, sensitivity=sensitivity, specificity=specificity)
    sampler = make_engine(problem, Settings("digraph", 1, 1, 0, iterations, 1, moves=moves)).sampler
    if not compiled:
        prior = sampler.target
        sampler.target = Target(lambda *arguments: prior.density(*arguments), prior.data)
    rng = np.random.default_rng(1)
    held = {"position": np.log([RATE, ADULT, COMMUNITY]), "step_size": np.zeros(3)}
    state = sampler.start(rng)._replace(**held)
    state = sampler.advance(state, rng, np.empty((1, 3)), np.empty((1, 2)), False)
    graphs = Counter()
    for row in state.edges.reshape(copies, -1).tolist():
        edges = {(j, k) for j in range(len(row)) for k in range(len(row)) if row[j] >> k & 1}
        infected = {0} | {k for k, member in enumerate(members, 1) if member[0] == "i"}
        for _ in members:
            infected |= {k for j, k in edges if j in infected}
        graphs[frozenset(edge for edge in edges if edge[0] in infected)] += 1
    return graphs


def agreement(graphs, exact):
    """Pearson's p-value, with the rare graphs pooled. An impossible graph makes it zero."""
    if graphs.keys() - exact.keys():
        return 0.0
    total = graphs.total()
    common = [edges for edges, chance in exact.items() if chance * total >= 8]
    observed, expected = [graphs[e] for e in common], [exact[e] * total for e in common]
    rest = max(total - sum(expected), 1e-6)
    return stats.chisquare([*observed, total - sum(observed)], [*expected, rest]).pvalue


@pytest.mark.parametrize(("moves", "iterations"), [("blocks", 20), ("sweep", 40), ("paper", 500)])
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * ("false" in n)) for n in HOUSEHOLDS]
)
def test_graph_frequencies(name, moves, iterations):
    graphs = sample_graphs(name, moves, 6000, iterations)
    assert agreement(graphs, enumerate_graphs(name)) > 1e-4


def has_an_incoming_edge(graph):
    return int(np.bitwise_or.reduce(graph.edges[: graph.possible])) | (1 << graph.index) - 1


@pytest.mark.parametrize(
    ("name", "fault", "planted"),
    [
        ("three", "reachable", has_an_incoming_edge),
        ("four", "reachable", has_an_incoming_edge),
        ("four", "log_support", lambda *_: 0.0),
        ("false negatives", "log_support", lambda *_: 0.0),
    ],
)
def test_the_frequencies_expose_the_traps(name, fault, planted, monkeypatch):
    exact, copies = enumerate_graphs(name), 700 if (name, fault) == ("four", "log_support") else 300
    assert agreement(sample_graphs(name, "sweep", copies, 8, compiled=False), exact) > 1e-4
    monkeypatch.setattr(digraph_moves, fault, planted)
    assert agreement(sample_graphs(name, "sweep", copies, 8, compiled=False), exact) < 1e-4


@pytest.mark.parametrize(
    ("edges", "person", "share"),
    [
        ([0b010, 0b100, 0b000], 1, 0.0),  # from the community only
        ([0b010, 0b100, 0b000], 2, 1.0),  # from a housemate only
        ([0b010, 0b100, 0b010], 1, 0.0),  # from both, but the only way in
        ([0b110, 0b100, 0b000], 2, 0.5),  # from both
    ],
)
def test_the_four_rules_of_attribution(edges, person, share):
    graph = digraph_moves.Graph(np.array(edges), np.zeros(3), np.zeros(3), np.zeros(1), 1, 1, 3, 3)
    assert digraph_moves.share_from_home(graph, 0b111, person) == share


def test_the_edges_that_are_not_counted_are_the_ones_that_are_drawn_afresh():
    """Everyone has a kind, and every pair a hazard, of their own. Person 5 escaped."""
    edges = np.array([0b00000, 0b00100, 0b01000, 0b00100, 0b01000, 0])
    graph = digraph_moves.Graph(edges, np.arange(6), np.zeros(6), np.arange(36), 6, 2, 3, 5)
    before, after = np.zeros((2, 36, 2), dtype=np.int64)
    digraph_blocks.tally_decisive(graph, before)
    certain = digraph_moves.Hazards(np.full(36, np.inf), np.zeros(36))
    digraph_blocks.redraw_indecisive(graph, certain, np.random.default_rng(1))
    digraph_blocks.tally_decisive(graph, after)
    assert (before == after).all()
    absent, present = before.reshape(6, 6, 2).T  # [from, to]
    assert np.argwhere(present).tolist() == [[1, 2], [2, 3]]
    for source, to in product(range(5), range(2, 5)):
        assert (edges[source] >> to & 1) == (source != to and not absent[source, to])
