"""Profile-likelihood limits, each checked before it is believed.

The profile of an axis is the greatest log-likelihood among points of a given level. A 95% interval
holds the levels at which it is within 1.92 of the peak. A limit is found by a `Walk` out from the
peak, and must then survive three challenges:

1. Fresh climbs at that level, from other starts, find nothing higher.
2. Unless the peak is sharp, nor do climbs from the points that other walks have met.
3. No point met in any walk lies beyond the limit and within 1.92 of the peak.

A failed challenge resumes the walk from the better point. A point above the peak ends all walks.
Walks go in rounds, and learn of each other only between rounds and in a fixed order. So they can
share the cores, and the limits are the same on any number.
"""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product

import numpy as np

from finalsize.inference.maximum.axes import Axis
from finalsize.inference.maximum.peaks import DROP, Peak
from finalsize.inference.maximum.walk import Ground, Limit, Station, Walk

MOST_BORROWED = 200  # points of other walks that are tried at a limit
CLIMBS_A_WALK = 2  # roughly what one costs, for the time left

Jobs = Mapping[Walk, Callable[[], Limit]]


class Profiles:
    """The limits of some axes about one peak. With `strict`, it may raise `HigherPoint`."""

    def __init__(self, peak: Peak, strict: bool) -> None:
        self.peak, self.surface = peak, peak.surface
        self.rough, self.live = self.surface.strained(peak.point), self.surface.live(peak.point)
        self._ground = Ground(peak, strict, self.rough, self.live)
        # Points known to be within 1.92 of the peak, with their drops.
        self._inside = [(spot.point, peak.height - spot.height) for spot in peak.others]
        self._inside = [(point, drop) for point, drop in self._inside if drop < DROP]

    def limits(self, axes: list[Axis]) -> dict[Axis, list[Limit]]:
        """The lower and upper limit of each axis."""
        ends = enumerate(product(axes, (-1, 1)))
        walks = [Walk(self._ground, axis, side, number) for number, (axis, side) in ends]
        found = self._round({walk: walk.from_peak for walk in walks}, CLIMBS_A_WALK)
        if self.peak.grade > 0 and not self.rough:
            some = self._inside[:: len(self._inside) // MOST_BORROWED + 1]
            borrowed = [point for point, _ in some]
            found = self._round({w: partial(w.defend, found[w], borrowed) for w in walks})
        checked = 0
        for last_round in (False, False, False, True):
            points, checked = self._inside[checked:], len(self._inside)
            beyond = {walk: _beyond(walk, found[walk], points) for walk in walks if points}
            again = {walk: partial(walk.outward, start) for walk, start in beyond.items() if start}
            for walk, limit in self._round(again).items():
                found[walk] = limit._replace(verified=limit.verified and not last_round)
        return {axis: [found[walk] for walk in walks if walk.axis is axis] for axis in axes}

    def _round(self, jobs: Jobs, counted: int = 0) -> dict[Walk, Limit]:
        """Do a job of each of some walks, and gather the points that they meet.

        `counted` is how many steps the stage already expects of each.
        """
        stage, found = self.surface.stage, {}
        stage.expect(0 if counted else len(jobs))
        known = {walk: len(walk.inside) for walk in jobs}
        for walk, limit in self.surface.each(lambda w: (w, jobs[w]()), list(jobs), self.peak.point):
            found[walk] = limit
            self._inside += walk.inside[known[walk] :]
            stage.advance(counted or 1)
        return found


def _beyond(walk: Walk, limit: Limit, points: list[tuple[np.ndarray, float]]) -> Station | None:
    """The furthest of some points inside the interval, if it is past the supposed limit."""
    levels = np.array([walk.axis.level(point) for point, _ in points])
    furthest = int(np.argmax(walk.side * levels))
    past = walk.side * (levels[furthest] - limit.level) > 1e-6 * (1 + abs(limit.level))
    return Station(levels[furthest], *points[furthest]) if past else None
