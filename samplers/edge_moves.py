"""Add or delete one edge of a household's graph. It is the plain twin of `samplers.digraph_moves`.

Who infected whom is not seen, so Tsang et al. (2022) sample it with the parameters. An edge (j, k)
means that k is infected if j is. With a fixed infectious period, edges are independent, and each
is present with probability 1 - exp(-hazard). The infected are all who can be reached from the
community or an index case. Only those who may have been infected have *potential* edges, and

    P(G, data) = prod over potential edges of  (1 - exp(-hazard) if present, else exp(-hazard))
               x prod over infected j and escaped k of  exp(-hazard of (j, k)),

if the graph G reaches every known case, and otherwise 0. Its sum over G is the likelihood.
Whoever had an imperfect test is of unknown outcome, and adds a factor: the chance of their result,
given whether G reaches them.

A move tosses a coin, and proposes to add an absent edge or to delete a present one, picked at
random. With A potential edges of which B are present, it is accepted with probability

    min(1, P(G', data) / P(G, data) x (A - B) / (B + 1))    to add,
    min(1, P(G', data) / P(G, data) x B / (A - B + 1))      to delete.

    >>> hazards = {(j, k): 0.3 for j in ("mother", "son", "father") for k in ("son", "father")}
    >>> home = ObservedHousehold(hazards, index_cases=["mother"], cases=["son"], unknown=["father"])
    >>> rng, edges = np.random.default_rng(1), start(home)
    >>> for _ in range(100):
    ...     edges, record = step(home, edges, rng)
    >>> "son" in infected(home, edges)
    True

Two things differ from the paper's wording. A case needs a path from outside, and not just an
incoming edge, since two cases can point at each other. And the edges from an uninfected person of
unknown outcome stay in the product, since a move can infect that person. Summing them out gives
the paper's L(G), but the ratio of that alone would not leave the posterior invariant.

References:
    Tsang et al. (2022). Indirect protection from vaccinating children against influenza A virus
    infection in households, supplement, sections 1.1 and 1.2.2. doi:10.3390/v14102097
"""

import math
from collections.abc import Hashable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

COMMUNITY = "community"
Edge = tuple[Any, Any]  # from, to


class ObservedHousehold(NamedTuple):
    """People by what was seen of them, under any names, and the hazards between them.

    Attributes:
        hazards: by (from, to), where `from` may be `COMMUNITY`. A pair left out has none.
        index_cases: those who were infected at the start.
        cases: the others who are known to have been infected.
        unknown: those without an outcome.
        escaped: those who are known not to have been infected.
        results: for any of the unknown who had an imperfect test, the chances of its result had
            they escaped, and had they been infected.
    """

    hazards: Mapping[Edge, float]
    index_cases: Sequence[Hashable] = ()
    cases: Sequence[Hashable] = ()
    unknown: Sequence[Hashable] = ()
    escaped: Sequence[Hashable] = ()
    results: Mapping[Hashable, tuple[float, float]] = {}


class EdgeRecord(NamedTuple):
    """What happened in one move. `edge` is None if there was none to add, or none to delete."""

    adding: bool
    edge: Edge | None
    acceptance_probability: float
    accepted: bool


def potential_edges(home: ObservedHousehold) -> list[Edge]:
    """The edges that a graph may have.

    Args:
        home: the household.
    """
    targets = [*home.cases, *home.unknown]
    return [(j, k) for j in [COMMUNITY, *home.index_cases, *targets] for k in targets if j != k]


def infected(home: ObservedHousehold, edges: Set[Edge]) -> set[Hashable]:
    """The index cases, and all who can be reached from them or from the community.

    Args:
        home: the household.
        edges: the edges that are present.
    """
    reached = {COMMUNITY, *home.index_cases}
    while further := {k for j, k in edges if j in reached} - reached:
        reached |= further
    return reached - {COMMUNITY}


def log_probability(home: ObservedHousehold, edges: Set[Edge]) -> float:
    """log P(G, data).

    Args:
        home: the household.
        edges: the edges that are present.
    """
    sources = {COMMUNITY} | infected(home, edges)
    present = [home.hazards.get(edge, 0) for edge in edges]
    if not sources >= set(home.cases) or 0 in present:
        return -math.inf
    absent = [edge for edge in potential_edges(home) if edge not in edges]
    absent += [(j, k) for j in sources for k in home.escaped]
    escapes = [-home.hazards.get(edge, 0) for edge in absent]
    tests = [math.log(chances[k in sources]) for k, chances in home.results.items()]
    return math.fsum(escapes + tests + [math.log(-math.expm1(-hazard)) for hazard in present])


def start(home: ObservedHousehold) -> frozenset[Edge]:
    """The paper's first graph: every potential edge that has a hazard.

    Args:
        home: the household.
    """
    names = [COMMUNITY, *home.index_cases, *home.cases, *home.unknown, *home.escaped]
    if len(set(names)) < len(names):
        raise ValueError(f"Everyone needs a name of their own, other than '{COMMUNITY}'.")
    for name, chances in home.results.items():
        if name not in home.unknown or not all(0 < chance <= 1 for chance in chances):
            raise ValueError(f"To have a result, {name} must be unknown, with chances above 0.")
    for edge, hazard in home.hazards.items():
        if not set(edge) <= set(names):
            raise ValueError(f"The hazard for {edge} names someone who is not in the household.")
        if not 0 <= hazard < math.inf:
            raise ValueError(f"The hazard for {edge} is {hazard}. It must be finite, from 0.")
    edges = frozenset(edge for edge in potential_edges(home) if home.hazards.get(edge, 0) > 0)
    if log_probability(home, edges) == -math.inf:
        raise ValueError("No hazard leads to some case from the community or an index case.")
    return edges


def step(
    home: ObservedHousehold, edges: frozenset[Edge], rng: np.random.Generator
) -> tuple[frozenset[Edge], EdgeRecord]:
    """One move: the next graph, and a record of what happened.

    Args:
        home: the household.
        edges: from `start`, or from the last move.
        rng: the source of random numbers.
    """
    potential = potential_edges(home)
    a, b = len(potential), len(edges)
    adding = rng.random() < 0.5
    choices = [edge for edge in potential if (edge not in edges) == adding]
    if not choices:
        return edges, EdgeRecord(adding, None, 0.0, False)
    edge = choices[int(rng.random() * len(choices))]
    proposal = edges | {edge} if adding else edges - {edge}
    hastings = (a - b) / (b + 1) if adding else b / (a - b + 1)
    log_ratio = log_probability(home, proposal) - log_probability(home, edges) + math.log(hastings)
    probability = math.exp(min(0, log_ratio))
    accepted = rng.random() < probability
    return proposal if accepted else edges, EdgeRecord(adding, edge, probability, accepted)
