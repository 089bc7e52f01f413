"""The part of the likelihood that comes from following people until they are infected.

It is the survival likelihood of van Boven et al. (2023). The hazard from outside on day t is
r h(t), where r depends on a person's type. Someone who is followed from day u to day v, with d = 1
if infected from outside on day v and d = 0 if not, adds to the log-likelihood

    d log(r h(v)) - r (h(u) + ... + h(v - d)).

Summed over people, that needs only totals by day and type. Every total is an *exposure*: a fixed
weighted sum of the daily hazards. So is the sum of h over an outbreak's days, which gives its
members the chance exp(-r sum) of escaping infection from outside while it lasts.
"""

from typing import NamedTuple

import numpy as np

from finalsize.data.households import FollowUp
from finalsize.likelihood.sparse import Sparse, add_row, row_times
from finalsize.model.spline import HazardCurve
from samplers.compiled import compilable
from samplers.elementary import exp, log
from samplers.lanes import Real, at_once, fill


class CohortScratch(NamedTuple):
    """Room for the steps of `find_exposures`, and for their derivatives."""

    weight: np.ndarray
    unit: np.ndarray
    exposure: np.ndarray
    d_weight: np.ndarray
    d_unit: np.ndarray
    d_exposure: np.ndarray

    @classmethod
    def of(cls, weights: int, units: int, exposures: int) -> "CohortScratch":
        """Room for this many of each."""
        return cls(*(np.zeros(size) for size in (weights, units, exposures) * 2))


class Cohort(NamedTuple):
    """Exposures are `outer @ exp(inner @ weights)`. Exposure 0 is always 1."""

    start: int  # as in `HazardCurve`
    inner: Sparse
    outer: Sparse
    # The last hazards are those of the follow-up.
    survived: np.ndarray  # how often each of them enters as -hazard
    struck: np.ndarray  # and how often as log(hazard)
    scratch: CohortScratch


def person_days(followup: FollowUp, rows: np.ndarray, count: int, days: int) -> np.ndarray:
    """Days escaped, [row, day - 1], with each person added to their entry of `rows`."""
    people = followup.people
    changes = np.zeros((count, days + 1))
    np.add.at(changes, (rows, people["start"].to_numpy() - 1), 1)
    np.add.at(changes, (rows, people["end"].to_numpy() - people["infected"].to_numpy(int)), -1)
    return changes.cumsum(axis=1)[:, :days]


def plan_cohort(
    curve: HazardCurve, followup: FollowUp, windows: np.ndarray, relative: np.ndarray
) -> tuple[Cohort, np.ndarray, np.ndarray]:
    """The cohort, and the weights and exposure of each hazard that it adds to the table.

    `relative` holds the weights of each type's log relative hazard.
    """
    people, types, days = followup.people, len(relative), curve.outer.shape[0]
    cases = people[people["infected"].astype(bool)]
    case_days, cases_by_day = np.unique(cases["end"], return_counts=True)
    total = np.cumsum(np.vstack([np.zeros(curve.outer.shape[1]), _dense(curve.outer)]), axis=0)
    # Where a B-spline has ended its running total is constant, so these are exactly sparse.
    outer = np.vstack(
        [
            np.zeros(curve.outer.shape[1]),
            total[windows[:, 1]] - total[windows[:, 0] - 1],
            person_days(followup, people["type"].to_numpy(), types, days) @ curve.outer,
            _dense(curve.outer[case_days - 1]),
        ]
    )
    # Three blocks: time at risk by type, the day of each case, and the type of each case.
    weights = np.vstack([relative, np.zeros((len(case_days), relative.shape[1])), relative])
    exposure = np.append(np.arange(1 + len(windows), len(outer)), np.zeros(types, dtype=np.int64))
    struck = np.r_[np.zeros(types), cases_by_day, np.bincount(cases["type"], minlength=types)]
    cohort = Cohort(
        curve.start,
        Sparse.of(curve.inner),
        Sparse.of(outer),
        (np.arange(len(weights)) < types).astype(float),
        struck.astype(float),
        CohortScratch.of(curve.inner.shape[1], curve.inner.shape[0], len(outer)),
    )
    return cohort, weights, exposure


def no_cohort() -> Cohort:
    """What stands in a plan without follow-up."""
    empty, none = Sparse.of(np.zeros((0, 0))), np.zeros(0)
    return Cohort(-1, empty, empty, none, none, CohortScratch.of(0, 0, 0))


def _dense(matrix: np.ndarray) -> np.ndarray:
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


@compilable
def find_exposures(cohort: Cohort, coefficients: np.ndarray) -> None:
    """Fill the weights, units and exposures."""
    weight, unit, exposure = cohort.scratch.weight, cohort.scratch.unit, cohort.scratch.exposure
    weight[0] = coefficients[cohort.start]
    if len(weight) > 1:
        sd = exp(coefficients[cohort.start + 1] / 2)
        for knot in range(1, len(weight)):
            weight[knot] = weight[knot - 1] + sd * coefficients[cohort.start + 1 + knot]
    for row in range(len(unit)):
        unit[row] = row_times(cohort.inner, row, weight)
    for row in at_once(unit):
        unit[row] = exp(unit[row])
    exposure[0] = 1.0
    for row in range(1, len(exposure)):
        exposure[row] = row_times(cohort.outer, row, unit)


@compilable
def differentiate_exposures(cohort: Cohort, coefficients: np.ndarray, gradient: np.ndarray) -> None:
    """Pass the derivatives of the exposures back to `gradient`."""
    room = cohort.scratch
    d_weight, d_unit, d_exposure = room.d_weight, room.d_unit, room.d_exposure
    fill(d_weight, 0.0)
    fill(d_unit, 0.0)
    for row in range(1, len(d_exposure)):
        add_row(cohort.outer, row, d_exposure[row], d_unit)
    for row in range(len(d_unit)):
        add_row(cohort.inner, row, d_unit[row] * room.unit[row], d_weight)
    later = 0.0  # a step moves all the weights after it
    if len(d_weight) > 1:
        sd = exp(coefficients[cohort.start + 1] / 2)
        for knot in range(len(d_weight) - 1, 0, -1):
            later += d_weight[knot]
            gradient[cohort.start + 1 + knot] += sd * later
            gradient[cohort.start + 1] += sd * later * coefficients[cohort.start + 1 + knot] / 2
    gradient[cohort.start] += later + d_weight[0]


@compilable
def log_strikes(cohort: Cohort, hazard: np.ndarray) -> Real:
    """The follow-up's terms in log(hazard)."""
    total, own = 0.0, hazard[len(hazard) - len(cohort.struck) :]
    for term in range(len(own)):
        if cohort.struck[term] > 0:
            total += cohort.struck[term] * log(own[term])
    return total
