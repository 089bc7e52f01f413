"""Data augmentation over who could have infected whom. Read `edge_moves.py` first.

An iteration updates each parameter in turn (`digraph_parameters.py`), then every household's graph
(`digraph_blocks.py` or `digraph_moves.py`) and missing covariates (`digraph_kinds.py`). The
target's density is the log prior, and fills its second argument with coefficients, in which log
hazards are linear.

References:
    Tsang et al. (2022). Indirect protection from vaccinating children against influenza A virus
    infection in households, supplement, section 1.2. doi:10.3390/v14102097
"""

import math
from typing import Any, NamedTuple

import numpy as np

from samplers import digraph_blocks as blocks
from samplers import digraph_kinds as kinds
from samplers import digraph_moves as moves
from samplers.compiled import compilable, inlined
from samplers.digraph_moves import (
    FIRST_VERSION,
    INDEX_COUNT,
    KINDS,
    KNOWN,
    PEOPLE_COUNT,
    POSSIBLE,
    SLOT,
    START,
    TABLE,
    VERSIONS,
    Graph,
    StudyArrays,
)
from samplers.digraph_parameters import (
    DigraphScratch,
    Effects,
    set_hazards,
    set_odds,
    update_parameter,
)
from samplers.kernels import hot_kernel
from samplers.sampler import Sampler
from samplers.start import Guess
from samplers.target import Density, DensityError, Target, assign

MOVES = ("blocks", "sweep", "paper")
BLOCKS, SWEEP, PAPER = range(3)
MOST_ROUNDS = 4  # of updates of the parameters in an iteration; more gain little


class DigraphState(NamedTuple):
    position: np.ndarray
    step_size: np.ndarray
    edges: np.ndarray  # by person
    kind: np.ndarray
    attributed: np.ndarray  # [person, 2]: sums over draws of being a case, and of being so at home
    tuned: int
    version: np.ndarray  # by person: that of their household


class DigraphStatistics(NamedTuple):
    """What is recorded with a draw."""

    acceptance_rate: float  # of the parameters' updates
    household_share: float  # of the cases, index cases apart


@inlined
def graph_of(study: StudyArrays, state: DigraphState, household: int) -> Graph:
    """One household's part of the arrays."""
    row = study.household[household]
    people = slice(row[START], row[START] + row[PEOPLE_COUNT])
    table = study.table[row[TABLE] :]
    return Graph(
        state.edges[people],
        state.kind[people],
        study.evidence[people],
        table,
        row[KINDS],
        row[INDEX_COUNT],
        row[KNOWN],
        row[POSSIBLE],
    )


@compilable
def _tally(graph: Graph, infected: int, counts: np.ndarray, move: int) -> None:
    if move == BLOCKS:
        blocks.tally_decisive(graph, counts)
    else:
        moves.tally(graph, infected, counts)


@inlined
def _update_household(
    study: StudyArrays,
    state: DigraphState,
    scratch: DigraphScratch,
    household: int,
    move: int,
    rng: np.random.Generator,
) -> None:
    graph, infected = graph_of(study, state, household), scratch.infected[household]
    if move == BLOCKS:
        blocks.redraw_indecisive(graph, scratch.hazards, rng)
        infected = blocks.sweep_people(graph, scratch.hazards, infected, rng)
    else:
        moves.redraw_idle_edges(graph, scratch.hazards, infected, rng)
        if move == SWEEP:
            infected = moves.sweep(graph, scratch.hazards, infected, rng)
        else:
            infected = moves.add_or_delete(graph, scratch.hazards, infected, rng)
    row = study.household[household]
    if row[VERSIONS] > 1:
        first = row[FIRST_VERSION]
        version = kinds.draw_between(study.version_cumulative, first, first + row[VERSIONS], rng)
        version -= first
        kind = scratch.kind[: row[PEOPLE_COUNT]]
        kinds.draw_kinds(study, row[SLOT] + version * row[PEOPLE_COUNT], kind, rng)
        if kinds.change_all_kinds(graph, scratch.hazards, infected, kind, rng):
            state.version[row[START] : row[START] + row[PEOPLE_COUNT]] = version
    slot = row[SLOT] + state.version[row[START]] * row[PEOPLE_COUNT]
    kinds.change_kinds(study, graph, scratch.hazards, infected, slot, rng)
    _tally(graph, infected, scratch.counts, move)
    scratch.infected[household] = infected


@compilable
def _attribute(study: StudyArrays, state: DigraphState, scratch: DigraphScratch) -> float:
    """Add this draw to `attributed`. Returns the household share of cases, index cases apart."""
    cases = at_home = 0.0
    for household in range(len(study.household)):
        graph, infected = graph_of(study, state, household), scratch.infected[household]
        for person in range(graph.index, graph.possible):
            if moves.has(infected, person):
                share = moves.share_from_home(graph, infected, person)
                state.attributed[study.household[household, START] + person, 0] += 1
                state.attributed[study.household[household, START] + person, 1] += share
                cases, at_home = cases + 1, at_home + share
    return at_home / cases if cases else math.nan


@hot_kernel
def _advance(
    prior: Density,
    data: Any,
    study: StudyArrays,
    effects: Effects,
    movable: np.ndarray,
    state: DigraphState,
    scratch: DigraphScratch,
    rng: np.random.Generator,
    settings: tuple[int, bool, int, int],
    draws: np.ndarray,
    statistics: np.ndarray,
) -> int:
    thin, warming, move, rounds = settings
    position, tuned = state.position, state.tuned
    log_prior = prior(position, scratch.coefficients, data)
    set_hazards(effects, scratch)
    for household in range(len(study.household)):
        graph = graph_of(study, state, household)
        scratch.infected[household] = moves.reachable(graph)
        _tally(graph, scratch.infected[household], scratch.counts, move)
        if not movable[household]:
            _tally(graph, scratch.infected[household], scratch.fixed_counts, move)

    for draw in range(len(draws)):
        accepted = 0
        for _ in range(thin):
            tuned += warming
            set_odds(scratch, False)
            for update in range(rounds * len(position)):
                row = update % len(position)
                step = state.step_size[row]
                moved, log_prior = update_parameter(
                    prior, data, effects, position, scratch, row, step, log_prior, rng
                )
                accepted += moved
                if warming:
                    state.step_size[row] *= math.exp((moved - 0.44) / (3 + tuned) ** 0.6)
            set_hazards(effects, scratch)
            if move != BLOCKS:
                set_odds(scratch, True)
            for number in range(len(scratch.counts)):
                scratch.counts[number, 0] = scratch.fixed_counts[number, 0]
                scratch.counts[number, 1] = scratch.fixed_counts[number, 1]
            for household in range(len(study.household)):
                if movable[household]:
                    _update_household(study, state, scratch, household, move, rng)
        assign(draws[draw], position)
        rate = accepted / (thin * rounds * max(len(position), 1))
        share = math.nan if warming else _attribute(study, state, scratch)
        assign(statistics[draw], DigraphStatistics(rate, share))
    return tuned


class Digraph(Sampler[DigraphState]):
    """`move` is one of `MOVES`: a person's edges at once, each edge in turn, or just one edge."""

    state_type = DigraphState
    statistics = DigraphStatistics._fields

    def __init__(
        self,
        prior: Target,
        guess: Guess,
        thin: int,
        study: StudyArrays,
        effects: Effects,
        move: str,
    ) -> None:
        super().__init__(prior, guess, thin)
        self.study, self.effects, self.move = study, effects, MOVES.index(move)
        _, index, known, possible, people, _, _, slot, _, versions = study.household.T
        options = study.option_start[slot + people * versions] - study.option_start[slot]
        # One known case with one possible source has just one graph.
        fixed = (possible == index) | ((possible == 2) & (known == 2))
        self.movable = ~fixed | (options > people)
        # While the graphs take longer than the parameters, it pays to update those again.
        ratio = int((possible * people)[self.movable].sum()) // (
            2 * len(effects.affected) + 5 * len(effects.directions) ** 2 + 1
        )
        self.rounds = min(max(ratio, 1), MOST_ROUNDS) if self.move == BLOCKS else 1

    def start(self, rng: np.random.Generator) -> DigraphState:
        """Every potential edge is present, unless its hazard is zero or it meets a negative test.

        A chain that began with everyone infected could long take all negatives for false ones.
        """
        study, (centre, factor) = self.study, self.guess
        position = centre + factor @ rng.standard_normal(len(centre))
        if self.target.value_and_gradient(position)[0] == -math.inf:
            raise DensityError("The prior is zero at the starting point.")
        start, slot, people = study.household[:, [START, SLOT, PEOPLE_COUNT]].T
        slots = np.repeat(slot - start, people) + np.arange(people.sum())
        kind = study.option_kind[study.option_start[slots]]
        edges, version = np.zeros((2, len(kind)), dtype=np.int64)
        steps, attributed = np.full(len(centre), 0.3), np.zeros((len(kind), 2))
        state = DigraphState(position, steps, edges, kind, attributed, 0, version)
        _connect(study, state, np.isfinite(self.effects.weights[:, -1]))
        return state

    def advance(
        self,
        state: DigraphState,
        rng: np.random.Generator,
        draws: np.ndarray,
        statistics: np.ndarray,
        warming: bool,
    ) -> DigraphState:
        current, proposed = np.zeros((2, 2, len(self.effects.weights)))
        coefficients, position, proposed_coefficients, shift = np.zeros((4, len(state.position)))
        scratch = DigraphScratch(
            coefficients,
            position,
            proposed_coefficients,
            shift,
            moves.Hazards(*current),
            moves.Hazards(*proposed),
            self.effects.settled_counts.copy(),
            self.effects.settled_counts.copy(),
            np.zeros(len(self.study.household), dtype=np.int64),
            np.zeros(self.study.household[:, PEOPLE_COUNT].max(initial=0), dtype=np.int64),
        )
        fixed = (self.study, self.effects, self.movable)
        settings = (self.thin, warming, self.move, self.rounds)
        tuned = self.target.run(_advance, *fixed, state, scratch, rng, settings, draws, statistics)
        return state._replace(tuned=tuned)


@hot_kernel
def _connect(study: StudyArrays, state: DigraphState, positive: np.ndarray) -> None:
    for household in range(len(study.household)):
        graph = graph_of(study, state, household)
        for source in range(graph.possible):
            for to in range(graph.index, graph.possible):
                has_hazard = positive[moves.hazard_number(graph, to, source)]
                if to != source and has_hazard and graph.evidence[to] >= 0:
                    graph.edges[source] |= 1 << to
