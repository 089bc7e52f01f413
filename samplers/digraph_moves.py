"""Moves on one household's graph. Read `edge_moves.py` first: it has the paper's move, plainly.

An edge from j to k means that k is infected if j is. With a fixed infectious period, edges are
independent, each present with probability 1 - exp(-hazard). The infected are those who can be
reached from the community or an index case, and a graph is allowed if they include every known
case. Only people who may have been infected have edges; sets of them are bits of an integer.

A graph's probability counts the edges, present or absent, from the community and the infected.
The edges from an uninfected person of unknown outcome do not count, but they say what a move that
infects that person would bring about. So they are drawn afresh from their prior before the moves.

An imperfect test proves nothing, so its subject is listed among the unknowns, with the *evidence*
log P(result | infected) - log P(result | escaped), which counts whenever they are infected.

References:
    Tsang et al. (2022). Indirect protection from vaccinating children against influenza A virus
    infection in households, supplement, section 1.2.2. doi:10.3390/v14102097
"""

import math
from typing import NamedTuple

import numpy as np

from samplers.compiled import compilable, inlined

MOST_POSSIBLE = 62
CERTAIN_EDGE = 500.0  # a hazard at which the odds of an edge are still finite
# The columns of `StudyArrays.household`. In a household the community is person 0. Then come the
# index cases, the known cases, the unknowns and the escaped. Each column is where a part ends.
START, INDEX_COUNT, KNOWN, POSSIBLE, PEOPLE_COUNT, TABLE, KINDS = range(7)
# A household is one of VERSIONS versions, whose chances begin at FIRST_VERSION. Each version has
# a slot for each person, and the slots begin at SLOT.
SLOT, FIRST_VERSION, VERSIONS = range(7, 10)
COLUMNS = 10


class StudyArrays(NamedTuple):
    """Households as plain arrays."""

    household: np.ndarray  # [household, COLUMNS]
    # From TABLE on, a household has a KINDS x KINDS matrix [to, from] of hazard numbers.
    table: np.ndarray
    option_start: np.ndarray  # by slot: a person's possible kinds run to the next one's start
    option_kind: np.ndarray
    option_cumulative: np.ndarray  # probability
    version_cumulative: np.ndarray
    evidence: np.ndarray  # by person


class Graph(NamedTuple):
    """One household: views of a `StudyArrays` and of a chain's state."""

    edges: np.ndarray  # by person: the set that they point at
    kind: np.ndarray
    evidence: np.ndarray
    table: np.ndarray
    kinds: int
    index: int  # type: ignore[assignment]
    known: int
    possible: int


class Hazards(NamedTuple):
    """By hazard number."""

    value: np.ndarray
    odds: np.ndarray  # of an edge: exp(value) - 1


@compilable
def edge_odds(hazard: float) -> float:
    """The odds that an edge is present."""
    return math.expm1(min(hazard, CERTAIN_EDGE))


@compilable
def hazard_number(graph: Graph, to: int, source: int) -> int:
    """Which hazard acts on one person from another."""
    return graph.table[graph.kind[to] * graph.kinds + graph.kind[source]]


@compilable
def has(members: int, person: int) -> bool:
    """Whether a set holds a person."""
    return (members >> person) & 1 == 1


@inlined
def spread(graph: Graph, reached: int) -> int:
    """A set of people, and all whom they reach."""
    before = 0
    while before != reached:
        before = reached
        for person in range(graph.possible):
            reached |= graph.edges[person] * has(reached, person)  # a branch would be slower
    return reached


@inlined
def reachable(graph: Graph) -> int:
    """The community, the index cases and all whom they reach.

    An incoming edge is not enough: two cases can point at each other and be cut off.
    """
    return spread(graph, (1 << graph.index) - 1)


@inlined
def log_support(graph: Graph, hazards: Hazards, doubtful: int) -> float:
    """What the log probability of the data gains if a set of people in doubt are infected.

    Their test results count for or against it, and the escaped must have escaped them too.
    """
    total = 0.0
    for source in range(graph.known, graph.possible):
        if has(doubtful, source):
            total += graph.evidence[source]
            for person in range(graph.possible, len(graph.kind)):
                total -= hazards.value[hazard_number(graph, person, source)]
    return total


@inlined
def flip(
    graph: Graph, hazards: Hazards, infected: int, source: int, to: int, threshold: float
) -> int:
    """Add or delete an edge if that multiplies the graph's probability by more than `threshold`.

    Returns the set of the infected.
    """
    adding = not has(graph.edges[source], to)
    odds = hazards.odds[hazard_number(graph, to, source)]
    ratio = odds if adding else (1 / odds if odds > 0 else math.inf)
    graph.edges[source] ^= 1 << to
    after = infected
    if has(infected, source) and not (adding and has(infected, to)):
        after = reachable(graph)
    if after != infected:
        required = (1 << graph.known) - 1
        support = log_support(graph, hazards, after ^ infected)
        ratio *= np.exp(support if adding else -support) if after & required == required else 0.0
    if ratio > threshold:
        return after
    graph.edges[source] ^= 1 << to
    return infected


@compilable
def redraw_idle_edges(
    graph: Graph, hazards: Hazards, infected: int, rng: np.random.Generator
) -> None:
    """Draw the edges from uninfected people from their prior."""
    for source in range(graph.known, graph.possible):
        if not has(infected, source):
            graph.edges[source] = 0
            for to in range(graph.index, graph.possible):
                odds = hazards.odds[hazard_number(graph, to, source)]
                if to != source and rng.random() * (1 + odds) > 1:
                    graph.edges[source] |= 1 << to


@compilable
def add_or_delete(graph: Graph, hazards: Hazards, infected: int, rng: np.random.Generator) -> int:
    """The paper's move: toss a coin, then add one of the absent edges or delete one of the present.

    With A potential edges of which B are present, an addition is accepted with probability
    (A - B) / (B + 1) times the ratio of probabilities, a deletion with B / (A - B + 1) times it.
    """
    potential, present = (graph.possible - graph.index) * (graph.possible - 1), 0
    for source in range(graph.possible):
        for to in range(graph.index, graph.possible):
            present += has(graph.edges[source], to)
    adding = rng.random() < 0.5
    choices = potential - present if adding else present
    remaining = int(rng.random() * choices)
    for source in range(graph.possible):
        for to in range(graph.index, graph.possible):
            if to != source and has(graph.edges[source], to) != adding:
                if remaining == 0:
                    threshold = rng.random() * (potential - choices + 1) / choices
                    return flip(graph, hazards, infected, source, to, threshold)
                remaining -= 1
    return infected


@compilable
def sweep(graph: Graph, hazards: Hazards, infected: int, rng: np.random.Generator) -> int:
    """Give each potential edge a Gibbs update: flip it with probability ratio / (1 + ratio)."""
    for source in range(graph.possible):
        for to in range(graph.index, graph.possible):
            if to != source:
                uniform = rng.random()
                infected = flip(graph, hazards, infected, source, to, uniform / (1 - uniform))
    return infected


@compilable
def tally(graph: Graph, infected: int, counts: np.ndarray) -> None:
    """Add each edge that counts to `counts[hazard, absent or present]`."""
    for source in range(graph.possible):
        if has(infected, source):
            for to in range(graph.index, len(graph.kind)):
                if to != source:
                    present = to < graph.possible and has(graph.edges[source], to)
                    counts[hazard_number(graph, to, source), 1 if present else 0] += 1


@compilable
def share_from_home(graph: Graph, infected: int, person: int) -> float:
    """How much of a case is put down to the household, by the paper's rules (section 1.5)."""
    if not has(graph.edges[0], person):
        return 1.0
    from_home = False
    for source in range(1, graph.possible):
        from_home = from_home or (has(infected, source) and has(graph.edges[source], person))
    # The only way into a household cannot itself have come from inside.
    only_way_in = graph.index == 1 and graph.edges[0] == 1 << person
    return 0.5 if from_home and not only_way_in else 0.0
