"""Warnings for the two ways in which a covariate's origin can still change the answer."""

from contextlib import suppress

import numpy as np

from finalsize.errors import InputError
from finalsize.inference.engines import explore
from finalsize.inference.prior_density import to_coefficients
from finalsize.inference.routes import EVALUATIONS_TO_EXPLORE, SHORT_WAIT
from finalsize.likelihood.cost import exact_cost
from finalsize.likelihood.problem import Problem
from finalsize.model.basis import Basis
from finalsize.notes import Note
from samplers.target import DensityError

# A prior decides a slope if moving it changes the estimate by this many standard deviations,
# or the standard deviation by this factor.
SHIFT, NARROWING = 0.5, 1.5
FAR_FROM_ZERO = 3.0  # spreads between zero and the middle of a covariate


def origin_matters(problem: Problem) -> list[Note]:
    """Name the covariates for which another origin would be another model.

    That is so if a shift of the covariate changes log hazards in a way that no coefficients can.
    """
    design, typical, basis = problem.design, problem.typical, problem.quantities.standard
    people, notes = problem.patterns.people, []
    positions = [  # a category has the centre 0 and the spread 1
        k
        for k, variable in enumerate(design.coding.variables)
        if (typical.centre[k], typical.spread[k]) != (0, 1) and not variable.centred
    ]
    if not positions:
        return []
    table = problem.hazard_table
    pairs = np.array(list(table.rate), dtype=np.int64).reshape(-1, 2)
    pairs, exposed = pairs[:: len(pairs) // 5000 + 1], np.flatnonzero(table.community)
    exposed = exposed[:: len(exposed) // 5000 + 1] if not design.cohort else exposed[:0]

    def log_hazards(shift: np.ndarray) -> np.ndarray:
        hazards = design.log_hazards(people.table + shift, people.context[:, 0])
        rates = hazards.log_rate(pairs[:, 0], pairs[:, 1])
        return basis.weights(np.vstack([rates, hazards.outside[exposed]]))[:, :-1]

    before = log_hazards(np.zeros(len(typical.centre)))
    before = before / np.maximum(np.abs(before).max(axis=0, initial=0), 1)
    for position in positions if len(before) else []:
        after = log_hazards(np.eye(len(typical.centre))[position] * typical.spread[position])
        left = after - before @ np.linalg.lstsq(before, after, rcond=1e-12)[0]
        if (np.abs(left).max(axis=0) > 1e-9 * np.abs(after).max(axis=0) + 1e-4).any():
            variable = design.coding.variables[position]
            outside = typical.zero_outside[position]
            text = (
                f"This model takes some people or groups to be alike at {variable.zero()}"
                + (", which lies outside the data" if outside else "")
                + ", so its estimates depend on that origin. Choose the origin with "
                f"center({variable.text()}), or give an interaction its main effects, with * for :."
            )
            notes.append(Note(text, "origin_matters", "warning" if outside else "remark"))
    return notes


def distant_priors(problem: Problem, sparing: bool = False) -> list[Note]:
    """Name the priors that, by sitting at a zero outside the data, decide a slope.

    The test is to put the same priors on a typical person, and see whether the slope changes.
    If `sparing`, it is left out where the exact likelihood is slow.
    """
    design, typical, standard = problem.design, problem.typical, problem.quantities.standard
    unit = np.eye(len(design.parameters))
    distant = standard.mixed & ~problem.prior_basis.moved
    if not (distant.any() and typical.zero_outside.any()):
        return []
    centred = standard.forward / np.diag(standard.forward)[:, None]
    moved = Basis.of(np.where(distant[:, None], centred, problem.prior_basis.forward))
    slopes = (standard.forward * (1 - unit))[distant].any(axis=0)
    verb = "may decide"
    if not sparing or exact_cost(problem).of(2 * EVALUATIONS_TO_EXPLORE) < SHORT_WAIT:
        # These come from past the exact likelihood's limits, or those of any sampler.
        with suppress(InputError, DensityError):
            (now, now_sd), (then, then_sd) = (
                _roughly(problem, b) for b in (problem.prior_basis, moved)
            )
            slopes &= (np.abs(now - then) > SHIFT * then_sd) | (then_sd > NARROWING * now_sd)
            verb = "decides"
    if verb != "decides":
        remote = np.abs(typical.centre) > FAR_FROM_ZERO * typical.spread
        slopes &= (remote & typical.zero_outside).any()
    if not slopes.any():
        return []
    names = np.array(problem.parameters)
    culprits = names[distant & standard.forward[:, slopes].any(axis=1)]
    far = [v for v, out in zip(design.coding.variables, typical.zero_outside, strict=True) if out]
    zeros = ", ".join(variable.zero() for variable in far)
    text = (
        f"The prior on {', '.join(culprits)} is for {zeros}, outside the data, and so it {verb} "
        f"{', '.join(names[slopes])}. To put that prior on a typical person, write "
        f"{' and '.join(f'center({v.text()})' for v in far)} in the formula."
    )
    return [Note(text, "distant_prior")]


def _roughly(problem: Problem, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients' posterior mode and spread by Laplace's method, with priors in `basis`."""
    target, (mode, factor) = explore(problem, 1.0, basis)
    points = np.vstack([mode, mode + 1e-3 * factor.T])
    centre, *around = basis.coefficients(to_coefficients(points, target.data.priors))
    return centre, np.linalg.norm(np.array(around) - centre, axis=0) / 1e-3
