"""Observed against expected final sizes, as in Table S2 of Tsang et al. (2022)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from finalsize.errors import InputError
from finalsize.inference.runs.run import Run, RunSource, as_run
from finalsize.model.missing import number_rows
from finalsize.model.options import Model
from finalsize.prediction.batches import Batch, GroupHazards, afford, make_batches
from finalsize.prediction.compositions import DistinctHouseholds, distinct_households, with_levels
from finalsize.prediction.infections import solve
from finalsize.prediction.pieces import CELLS_AT_ONCE, Workload
from finalsize.simulation.checks import random_source
from samplers.progress import Stage
from samplers.threads import long_work

CHECK_DRAWS = 2000
# A household too large to solve is simulated this often for each of its like in the data. The
# predictive variance is then too large by at most one part in this many.
REPEATS_PER_HOUSEHOLD, MOST_REPEATS = 10, 20_000


def check_fit(
    run: RunSource, *, by: str | None = None, draws: int | None = None, seed: int = 0
) -> pd.DataFrame:
    """How many households of each size had each number of cases, and how many the fit expects.

    The study is repeated under each posterior draw with the same people, index cases, untested
    members, test errors and condition for being included.

    Args:
        run: a fitted run, or the path of its file.
        by: a column of the data with one value a household, such as "epidemic".
        draws: posterior draws to use; by default from 200 to 2,000, as the work allows.
        seed: for the repeated studies.

    Returns:
        A row for each `size` (all members) and number `infected` (members who tested positive,
        index cases aside). `observed` and `expected` count households, and `lower` and `upper`
        are the 95% predictive interval. `exact` is false where `expected` rests on simulation.
        `attrs["notes"]` says how many counts lie outside their intervals.
    """
    repeat = Repeat.of(run, by, draws, seed)
    study, data, coefficients = repeat.study, repeat.run.problem.prepared, repeat.coefficients

    size, tested = np.zeros((2, len(study.compositions)), dtype=np.int64)
    size[study.of_household] = data.count()
    tested[study.of_household] = data.count("infected", "escaped")
    stratum, example = number_rows(np.column_stack([study.level, size]))
    lengths = pd.Series(tested).groupby(stratum).max().to_numpy() + 1
    starts = np.cumsum(lengths) - lengths
    first_row, rows = starts[stratum], lengths.sum()

    expected, repeated = np.zeros(rows), np.zeros((rows, len(coefficients)), dtype=np.int64)
    with long_work("Checking the fit") as stage:
        for owners, some, chances in repeat.positives(stage):
            households = study.households[owners, None]
            cells = first_row[owners, None] + np.arange(chances.shape[2])
            np.add.at(expected, cells, households * chances.sum(axis=1) / len(coefficients))
            drawn = repeat.rng.multinomial(households, chances)
            np.add.at(repeated[:, some], cells, drawn.swapaxes(1, 2))

    seen = first_row[study.of_household] + data.count("infected")
    lower, upper = np.quantile(repeated, [0.025, 0.975], axis=1, method="inverted_cdf")
    table = pd.DataFrame(
        {
            "size": np.repeat(size[example], lengths),
            "infected": np.arange(rows) - np.repeat(starts, lengths),
            "observed": np.bincount(seen, data.frequency, rows).astype(np.int64),
            "expected": expected,
            "lower": lower,
            "upper": upper,
            "exact": np.repeat(np.bincount(stratum, ~repeat.exact()) == 0, lengths),
        }
    )
    table.attrs["notes"] = [
        "Households by size and by the number who tested positive, index cases aside.",
        f"{misfits(table).sum()} of {rows} counts are outside their 95% predictive intervals.",
        *["Some households are too large to solve, and were simulated."] * (not table.exact.all()),
    ]
    return with_levels(table, by, study, np.repeat(study.level[example], lengths))


def misfits(table: pd.DataFrame) -> pd.Series:
    """Which rows of a check of fit lie outside their interval."""
    return (table["observed"] < table["lower"]) | (table["observed"] > table["upper"])


class Repeat(NamedTuple):
    """A run's study, ready to be repeated under some of its posterior draws."""

    run: Run
    study: DistinctHouseholds
    batches: list[Batch]
    coefficients: np.ndarray
    rng: np.random.Generator

    @classmethod
    def of(
        cls, run: RunSource, by: str | None, draws: int | None, seed: int, most: int = CHECK_DRAWS
    ) -> "Repeat":
        """The arguments are those of `check_fit`. Without `draws`, it takes up to `most`."""
        run = as_run(run)
        rng = random_source(seed)
        study = distinct_households(run, by, rng)
        repeats = np.minimum(REPEATS_PER_HOUSEHOLD * study.households, MOST_REPEATS)
        batches, coefficients = afford(run, make_batches(study.compositions, repeats), draws, most)
        return cls(run, study, batches, coefficients, rng)

    def exact(self) -> np.ndarray:
        """For each of the study's distinct households, whether nothing in it is simulated."""
        exact = np.array([each.exact for each in self.study.compositions])
        for batch in self.batches:
            exact[batch.owner] &= batch.exact
        return exact

    def positives(self, stage: Stage) -> Iterator[tuple[np.ndarray, slice, np.ndarray]]:
        """Some households, some draws, and [household, draw, k]: the chance of k positive tests.

        It is the chance given that the household is in the study.
        """
        run, study, batches, coefficients, rng = self
        stage.expect(Workload(run, study.kinds, batches, coefficients).steps)
        needs_case = np.zeros(len(study.compositions), dtype=bool)
        if run.model.condition != "none":
            needs_case[study.of_household] = run.problem.prepared.count("index") == 0
        for tested in sorted({batch.tested for batch in batches}):
            alike = [batch for batch in batches if batch.tested == tested]
            owners = np.unique(np.concatenate([batch.owner for batch in alike]))
            errors = _test_errors(tested, run.model)
            at_once = max(1, CELLS_AT_ONCE // (len(owners) * (tested + 1)))
            for first in range(0, len(coefficients), at_once):
                some = coefficients[first : first + at_once]
                chances = np.zeros((len(owners), len(some), tested + 1))
                workload = Workload(run, study.kinds, alike, some)
                for part, draws, sizes in workload.solved(_sizes, rng, stage):
                    where = np.searchsorted(owners, part.owner)
                    np.add.at(chances[:, draws], where, part.chance[:, None, None] * sizes)
                chances = chances @ errors
                chances[needs_case[owners], :, 0] = 0
                chances /= chances.sum(axis=2, keepdims=True)
                yield owners, slice(first, first + at_once), chances

    def outcomes(self) -> np.ndarray:
        """[draw, household]: the positive tests in one repeat of the study under each draw.

        A row of the data that stands for several households gives an outcome for each of them.
        """
        distinct = self.study.of_household.repeat(self.run.problem.prepared.frequency)
        outcomes = np.zeros((len(distinct), len(self.coefficients)), dtype=np.int32)
        with np.errstate(invalid="ignore"), long_work("Repeating the study") as stage:
            for owners, some, chances in self.positives(stage):
                if not np.isfinite(chances).all():
                    raise InputError(
                        "Under some draws a positive test is too rare in a household to repeat it "
                        "given that it had one. A prior that keeps the community hazard away "
                        "from zero avoids this."
                    )
                households = np.flatnonzero(np.isin(distinct, owners))
                owner = np.searchsorted(owners, distinct[households])
                levels = self.rng.random((len(households), chances.shape[1]))
                for at_most in np.moveaxis(chances.cumsum(axis=2), 2, 0)[:-1]:
                    outcomes[households, some] += levels >= at_most[owner]
        return outcomes.T


def _sizes(batch: Batch, scenarios: list[GroupHazards], seeds: list[int]) -> np.ndarray:
    return solve(batch, scenarios[0], *seeds).sizes


def _test_errors(tested: int, model: Model) -> np.ndarray:
    """[infected, positive]: true positives and false ones are independent binomials."""
    if model.sensitivity == model.specificity == 1:
        return np.eye(tested + 1)
    true, false = [np.ones(1)], [np.ones(1)]
    for _ in range(tested):
        true.append(np.convolve(true[-1], [1 - model.sensitivity, model.sensitivity]))
        false.append(np.convolve(false[-1], [model.specificity, 1 - model.specificity]))
    return np.array([np.convolve(*pair) for pair in zip(true, false[::-1], strict=True)])
