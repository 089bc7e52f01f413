"""The digraph sampler's updates of missing covariates, given a household's graph.

A person's *kind* is what their covariates make of their hazards. A new one is proposed from its
prior, and accepted by the ratio of the probabilities of the edges that count.
"""

import numpy as np

from samplers.compiled import compilable, inlined
from samplers.digraph_moves import Graph, Hazards, StudyArrays, edge_odds, has, hazard_number


@compilable
def _log_edge(graph: Graph, hazards: Hazards, source: int, to: int) -> float:
    hazard = hazards.value[hazard_number(graph, to, source)]
    present = to < graph.possible and has(graph.edges[source], to)
    return (np.log(edge_odds(hazard)) if present else 0.0) - hazard


@compilable
def _log_edges_of(graph: Graph, hazards: Hazards, infected: int, person: int) -> float:
    total = 0.0
    is_case = person < graph.possible and has(infected, person)
    for other in range(len(graph.kind)):
        if other != person:
            if person >= graph.index and other < graph.possible and has(infected, other):
                total += _log_edge(graph, hazards, other, person)
            if is_case and other >= graph.index:
                total += _log_edge(graph, hazards, person, other)
    return total


@compilable
def change_kind(
    graph: Graph, hazards: Hazards, infected: int, person: int, kind: int, rng: np.random.Generator
) -> None:
    """A Metropolis-Hastings update of missing covariates, proposed from their prior."""
    old, before = graph.kind[person], _log_edges_of(graph, hazards, infected, person)
    graph.kind[person] = kind
    if not rng.standard_exponential() > before - _log_edges_of(graph, hazards, infected, person):
        graph.kind[person] = old


@compilable
def log_edges(graph: Graph, hazards: Hazards, infected: int) -> float:
    """The log probability of the edges that count."""
    total = 0.0
    for source in range(graph.possible):
        if has(infected, source):
            for to in range(graph.index, len(graph.kind)):
                if to != source:
                    total += _log_edge(graph, hazards, source, to)
    return total


@compilable
def draw_between(cumulative: np.ndarray, first: int, end: int, rng: np.random.Generator) -> int:
    """A position from `first` to before `end`, by its probability."""
    if first < end - 1:
        uniform = rng.random()
        while first < end - 1 and cumulative[first] < uniform:
            first += 1
    return first


@inlined
def change_kinds(
    study: StudyArrays,
    graph: Graph,
    hazards: Hazards,
    infected: int,
    slot: int,
    rng: np.random.Generator,
) -> None:
    """Update each person's missing covariates, within the version that begins at `slot`."""
    for person in range(len(graph.kind)):
        first, end = study.option_start[slot + person], study.option_start[slot + person + 1]
        if first < end - 1:
            option = draw_between(study.option_cumulative, first, end, rng)
            change_kind(graph, hazards, infected, person, study.option_kind[option], rng)


@compilable
def draw_kinds(study: StudyArrays, slot: int, kind: np.ndarray, rng: np.random.Generator) -> None:
    """Fill `kind` with everyone's, drawn from the version that begins at `slot`."""
    for person in range(len(kind)):
        first, end = study.option_start[slot + person], study.option_start[slot + person + 1]
        kind[person] = study.option_kind[draw_between(study.option_cumulative, first, end, rng)]


@compilable
def change_all_kinds(
    graph: Graph, hazards: Hazards, infected: int, kind: np.ndarray, rng: np.random.Generator
) -> bool:
    """As `change_kind`, for the whole household at once. True if the proposal is accepted."""
    proposed = Graph(
        graph.edges,
        kind,
        graph.evidence,
        graph.table,
        graph.kinds,
        graph.index,
        graph.known,
        graph.possible,
    )
    log_ratio = log_edges(proposed, hazards, infected) - log_edges(graph, hazards, infected)
    accept = rng.standard_exponential() > -log_ratio
    if accept:
        for person in range(len(kind)):
            graph.kind[person] = kind[person]
    return accept
