"""Household compositions as arrays, and how much work on them can be afforded."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from finalsize.inference.runs.run import Run
from finalsize.likelihood.final_size import pmf
from finalsize.likelihood.final_size.arguments import nested_pairs, nested_triples
from finalsize.prediction.compositions import INDEX_CASE, TESTED, Compositions
from finalsize.simulation.checks import check_count

SMALL_HOUSEHOLD = 8  # households up to this size are listed person by person
# Work is counted in steps of about a nanosecond, and never timed, so that results repeat.
BUDGET = 1e10
DRAWS_FLOOR = 200


@dataclass(frozen=True)
class Batch:
    """Compositions whose groups of interchangeable people have the same sizes and roles."""

    people: np.ndarray  # [group]
    role: np.ndarray  # [group], rising
    kind: np.ndarray  # [composition, group]
    vaccine: np.ndarray  # [composition, group]
    owner: np.ndarray  # [composition]: the household that may have it
    chance: np.ndarray  # [composition]
    repeats: np.ndarray  # [composition]: outbreaks to simulate for each draw, where that is needed
    exact: bool = True

    @property
    def at_risk(self) -> np.ndarray:
        """People other than index cases, by group."""
        return np.where(self.role == INDEX_CASE, 0, self.people)

    @property
    def tested(self) -> int:
        return int(self.people[self.role == TESTED].sum())

    @property
    def small(self) -> bool:
        return bool(self.people.sum() <= SMALL_HOUSEHOLD)

    def part(self, rows: slice) -> "Batch":
        names = ("kind", "vaccine", "owner", "chance", "repeats")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


class GroupHazards(NamedTuple):
    """The hazards within some compositions at some draws."""

    rates: np.ndarray  # [composition, draw, to, from]
    outside: np.ndarray  # [composition, draw, to]
    shapes: np.ndarray  # [composition, draw]

    def flat(self) -> "GroupHazards":
        """With one axis for composition and draw."""
        return GroupHazards(*(each.reshape(-1, *each.shape[2:]) for each in self))


def make_batches(households: Sequence[Compositions], repeats: np.ndarray) -> list[Batch]:
    """Gather compositions by layout. `repeats[household]` is shared among its compositions."""
    layouts: dict[Any, list[Any]] = defaultdict(list)
    for owner, possible in enumerate(households):
        for groups, chance in possible.chances.items():
            if sum(count for _, count in groups) <= SMALL_HOUSEHOLD:
                groups = tuple((member, 1) for member, count in groups for _ in range(count))
            layout = tuple((count, member.role) for member, count in groups)
            layouts[layout].append(([member for member, _ in groups], owner, chance))
    batches = []
    for layout, rows in layouts.items():
        members, owners, chances = (np.array(column) for column in zip(*rows, strict=True))
        people, role = np.array(layout).T
        times = np.ceil(repeats[owners] * chances).astype(np.int64)
        batches.append(
            Batch(people, role, members[..., 1], members[..., 2], owners, chances, times)
        )
    return batches


def afford(
    run: Run, batches: list[Batch], draws: int | None, most: int, passes: int = 1
) -> tuple[list[Batch], np.ndarray]:
    """The batches, with those that are too large marked for simulation; and the draws to use.

    Unless `draws` is given, they are cut from `most` to `DRAWS_FLOOR` before exactness is given
    up. `passes` is how often each composition will be solved for each draw.
    """
    if draws is not None:
        check_count(draws, "--draws", 2)
    fixed = run.problem.design.shape == math.inf
    exact = np.array([_exact_work(batch, fixed) for batch in batches]) * passes
    simulated = np.array([_simulated_work(batch) for batch in batches]) * passes
    work = np.where(np.isinf(exact), simulated, exact)
    for dearest in np.argsort(simulated - work):
        affordable = work.sum() * min(draws or most, DRAWS_FLOOR) <= BUDGET
        if not affordable and not batches[dearest].small:
            work[dearest] = min(work[dearest], simulated[dearest])
    marked = [replace(b, exact=bool(w == e)) for b, w, e in zip(batches, work, exact, strict=True)]
    draws = draws or int(np.clip(BUDGET / work.sum(), DRAWS_FLOOR, most))
    return marked, run.flat_coefficients(draws)


def _exact_work(batch: Batch, fixed: bool) -> float:
    possible, groups = batch.at_risk.tolist(), len(batch.people)
    pairs, triples = nested_pairs(possible), nested_triples(possible)
    each: float
    if batch.small:
        each = 300 + groups * (pairs + (0 if fixed else 30 * 2**groups))
    elif fixed:
        each = 5e4 + 100 * pairs if pairs <= pmf.MOST_PMF_PAIRS else math.inf
    else:
        allowed = pairs * groups <= pmf.MOST_TABLE_ENTRIES and triples <= pmf.MOST_TRIPLES
        each = 1e5 + 200 * pairs * groups + 3 * triples if allowed else math.inf
    return float(each * len(batch.owner))


def _simulated_work(batch: Batch) -> float:
    groups = len(batch.people)
    outbreak = batch.people.sum() * (40 + groups)
    return float(batch.repeats.sum() * outbreak + 20 * groups**2 * len(batch.owner))


def steps_a_draw(run: Run, batch: Batch) -> int:
    """The work of solving a batch once, by its own route."""
    fixed = run.problem.design.shape == math.inf
    return math.ceil(_exact_work(batch, fixed) if batch.exact else _simulated_work(batch))
