"""The digraph sampler's default moves. They keep the distribution that `edge_moves.py` defines.

Two things make them mix faster than moves of one edge.

All the edges into a person are drawn at once. Take them away, and let S be those who are still
infected. The person is infected if an edge comes from S, which has the odds

    (exp(H) - 1) x P(data | they and all whom they reach are infected) / P(data | only S is),

where H is the sum of the hazards from S. Given that, the edges follow their prior.

And the parameters are updated with most edges summed out. Follow the outbreak one source at a time.
An edge to someone who has been reached already changes nothing, so whatever the data, it follows
its prior. Only the others, the *decisive* edges, are counted, and the rest are then drawn afresh.
In a large household that leaves one present edge for each case, where there may be dozens, and so
the graph holds the parameters far less tightly.

Edges are drawn as the points of a Poisson process along their hazards laid end to end, which takes
a random number for each edge that is present and none for those that are absent.
"""

import math

import numpy as np

from samplers import digraph_moves as moves
from samplers.compiled import compilable, inlined
from samplers.digraph_moves import Graph, Hazards, has, hazard_number


@compilable
def _first(members: int) -> int:
    person = 0
    while not has(members, person):
        person += 1
    return person


@inlined
def tally_decisive(graph: Graph, counts: np.ndarray) -> None:
    """Add each decisive edge to `counts[hazard, absent or present]`."""
    reached, explored = (1 << graph.index) - 1, 0
    while explored != reached:
        source = _first(reached & ~explored)
        for to in range(graph.index, graph.possible):
            if not has(reached, to):
                counts[hazard_number(graph, to, source), (graph.edges[source] >> to) & 1] += 1
        for to in range(graph.possible, len(graph.kind)):
            counts[hazard_number(graph, to, source), 0] += 1
        explored |= 1 << source
        reached |= graph.edges[source]


@inlined
def redraw_indecisive(graph: Graph, hazards: Hazards, rng: np.random.Generator) -> None:
    """Draw from their prior all the edges that `tally_decisive` leaves out."""
    reached, explored, everyone = (1 << graph.index) - 1, 0, (1 << graph.possible) - 1
    wait = rng.standard_exponential()
    while explored != everyone:
        spreading = reached & ~explored != 0  # once the outbreak is over, no edge is decisive
        free = reached if spreading else everyone
        source = _first(free & ~explored)
        edges = graph.edges[source] & ~free
        for to in range(graph.index, graph.possible):
            if has(free, to) and to != source:
                wait -= hazards.value[hazard_number(graph, to, source)]
                if wait < 0:
                    edges |= 1 << to
                    wait = rng.standard_exponential()
        graph.edges[source] = edges
        explored |= 1 << source
        if spreading:
            reached |= edges


@inlined
def _draw_into(
    graph: Graph, hazards: Hazards, sources: int, to: int, wait: float, rng: np.random.Generator
) -> None:
    """Add edges from a set of sources. The first lies at `wait` along their hazards."""
    passed = 0.0
    for source in range(graph.possible):
        if has(sources, source):
            passed += hazards.value[hazard_number(graph, to, source)]
            if passed > wait:
                graph.edges[source] |= 1 << to
                passed, wait = 0.0, rng.standard_exponential()


@inlined
def sweep_people(graph: Graph, hazards: Hazards, infected: int, rng: np.random.Generator) -> int:
    """Give the edges into each person a joint Gibbs update. Returns the set of the infected."""
    required, everyone = (1 << graph.known) - 1, (1 << graph.possible) - 1
    for to in range(graph.index, graph.possible):
        for source in range(graph.possible):
            graph.edges[source] &= ~(1 << to)
        without = moves.reachable(graph) if has(infected, to) else infected
        if not has(infected, to):
            infected = moves.spread(graph, without | 1 << to)
        pressure = 0.0
        for source in range(graph.possible):
            if has(without, source):
                pressure += hazards.value[hazard_number(graph, to, source)]
        hit = -math.expm1(-pressure)
        if without & required == required:
            escape = np.exp(-pressure - moves.log_support(graph, hazards, infected ^ without))
            if not rng.random() * (hit + escape) < hit:
                infected = without
        if infected != without:
            # Rounding must not put the first edge past the last source.
            wait = min(-math.log1p(-hit * rng.random()), pressure * (1 - 1e-15))
            _draw_into(graph, hazards, without, to, wait, rng)
        others = everyone & ~without & ~(1 << to)
        if others != 0:
            _draw_into(graph, hazards, others, to, rng.standard_exponential(), rng)
    return infected
