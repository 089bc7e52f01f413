"""Compute tsang_expected.toml, the values that tsang.py must meet, without finalsize.

    python scripts/reproduce/tsang_expected.py DATA > scripts/reproduce/tsang_expected.toml

The chance of each set of cases comes from a recursion over sets, and the posterior from importance
sampling. A tolerance is four Monte Carlo errors of these draws and of 400 effective draws of the
fit. The five people of unknown age count as adults; only one of them has an outcome.
"""

import math
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import multivariate_t

HERE = Path(__file__).parent
FINAL_SIZES = HERE.parents[1] / "finalsize" / "data" / "bundled" / "kiddivax-final-sizes.csv"
SUBTYPES = [[1, 3, 5], [2, 4, 6]]
PROPOSALS, DRAWS, FIT_DRAWS = 4000, 1000, 400
EFFICACY = 0.7


class Homes(NamedTuple):
    """The households of one size in one epidemic. The arrays are [person, household, ...]."""

    epidemic: int
    covariates: np.ndarray
    child: np.ndarray
    infected: np.ndarray  # NaN if unknown

    def fits(self) -> np.ndarray:
        """[set, household]: whether that set of cases is as observed."""
        return ~(members(len(self.child))[..., None] == 1 - self.infected).any(axis=1)


class Part(NamedTuple):
    """Epidemics that share their parameters.

    A point has the logarithms of each epidemic's hazard from outside, of the rates in households
    of under four and of the rest, and of the effect of each covariate.
    """

    epidemics: list[int]
    homes: list[Homes]

    def hazards(self, points: np.ndarray) -> Iterator[tuple[Homes, np.ndarray, np.ndarray]]:
        """Each person's hazard from outside and from one case, as [person, household, point]."""
        first = len(self.epidemics)
        for homes in self.homes:
            susceptibility = np.exp(homes.covariates @ points[:, first + 2 :].T)
            columns = self.epidemics.index(homes.epidemic), first + (len(homes.child) >= 4)
            outside, inside = (susceptibility * np.exp(points[:, column]) for column in columns)
            yield homes, outside, inside

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        return sum(
            np.log(np.maximum(np.einsum("shd,sh->hd", chances(*both), homes.fits()), 1e-300)).sum(0)
            for homes, *both in self.hazards(points)
        )

    def log_posterior(self, points: np.ndarray) -> np.ndarray:
        """Hazards and rates are uniform on (0, 10), and the log effects normal with an sd of 3."""
        rates, effects = np.split(points, [len(self.epidemics) + 2], axis=1)
        prior = rates.sum(axis=1) - (effects**2).sum(axis=1) / 18
        return np.where((rates < math.log(10)).all(1), prior + self.log_likelihood(points), -np.inf)


def members(size: int) -> np.ndarray:
    """[set, person]: who is in each set. A set's number has a bit for each of its people."""
    return np.arange(2**size)[:, None] >> np.arange(size) & 1


def chances(outside: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """[set, ...]: the chance that just those people are infected.

    With F(A) the chance that all of A are infected if they live alone, and e(C, b) the chance that
    all of C escape the community and b cases,

        1 = sum over the subsets B of A of F(B) e(A - B, |B|).
    """
    sets = members(len(outside))
    from_outside, from_one = np.tensordot(sets, outside, 1), np.tensordot(sets, inside, 1)
    cases, numbers = sets.sum(axis=1)[:, None, None], np.arange(len(sets))
    alone = np.ones_like(from_outside)
    for whole in numbers[1:]:
        parts = numbers[numbers & whole == numbers][:-1]
        escape = np.exp(-from_outside[whole - parts] - cases[parts] * from_one[whole - parts])
        alone[whole] = 1 - (alone[parts] * escape).sum(axis=0)
    return alone * np.exp(-from_outside[::-1] - cases * from_one[::-1])


def make_part(people: pd.DataFrame, epidemics: list[int], covariates: list[str]) -> Part:
    people = people[people["epidemic"].isin(epidemics)].sort_values("household", kind="stable")
    sizes = people.groupby("household")["epidemic"].transform("size")
    homes = []
    for (epidemic, size), rows in people.groupby(["epidemic", sizes.to_numpy()]):
        values = rows[[*covariates, "child", "infected"]].to_numpy(dtype=float)
        values = values.reshape(len(rows) // size, size, -1).swapaxes(0, 1)
        homes.append(Homes(epidemic, values[..., :-2], values[..., -2] == 1, values[..., -1]))
    return Part(epidemics, homes)


def sample(part: Part, rng: np.random.Generator) -> np.ndarray:
    """Posterior draws, by importance sampling from a t distribution that is refitted twice."""
    start = np.r_[[-2.0] * (len(part.epidemics) + 2), [0.0] * part.homes[0].covariates.shape[2]]
    mode = minimize(lambda point: -part.log_posterior(point[None])[0], start, options={"gtol": 0.1})
    centre, covariance = mode.x, mode.hess_inv
    for count in (PROPOSALS // 4, PROPOSALS // 4, PROPOSALS):
        proposal = multivariate_t(centre, covariance, df=7, seed=rng)
        points = proposal.rvs(count)
        densities = np.concatenate([part.log_posterior(some) for some in np.split(points, 20)])
        weights = softmax(densities - proposal.logpdf(points))
        centre, covariance = weights @ points, np.cov(points.T, aweights=weights)
    if (effective := 1 / (weights**2).sum()) < DRAWS:
        raise RuntimeError(f"Epidemics {part.epidemics}: only {effective:.0f} effective draws.")
    return points[rng.choice(PROPOSALS, DRAWS, p=weights)]


def cases_by_source(homes: Homes, outside: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The expected cases given the data, and how many of them count as from the community.

    Those are the people whom the community hit, less half of the doubtful: who were hit by a
    housemate too, while someone else was hit by the community as well.
    """
    sets, fits = members(len(outside)), homes.fits()[..., None]
    cases = sets.sum(axis=1)[:, None, None]
    seen, community = chances(outside, inside) * fits, 0
    for person in range(len(outside)):
        certain = np.where(np.arange(len(outside)) == person, 50.0, 0.0)[:, None, None]
        if_hit = chances(outside + certain, inside)
        if_alone = chances(0 * outside + certain, inside) * np.exp(outside[person] - outside.sum(0))
        doubtful = -np.expm1(-(cases - 1) * inside[person]) * (if_hit - if_alone)
        community += -np.expm1(-outside[person]) * (if_hit - doubtful / 2) * fits
    return (np.array([(seen * cases).sum(axis=0), community.sum(axis=0)]) / seen.sum(0)).sum(axis=1)


def cases_in_contacts(homes: Homes, outside: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The expected cases among adults who live with a child, without and with its vaccination."""
    contacts = members(len(outside)) @ (~homes.child & homes.child.any(axis=0))
    factors = 1, 1 - EFFICACY * homes.child[..., None]
    return np.array(
        [np.einsum("shd,sh->d", chances(outside * f, inside * f), contacts) for f in factors]
    )


def error(draws: np.ndarray) -> np.ndarray:
    """Four Monte Carlo errors of the difference of two means. Resampling doubles our variance."""
    return 4 * draws.std(axis=-1) * math.sqrt(1 / FIT_DRAWS + 2 / DRAWS)


def median(draws: np.ndarray) -> tuple[float, float]:
    return np.median(draws), math.sqrt(math.pi / 2) * error(draws)


def dic(fits: list[tuple[Part, np.ndarray]]) -> tuple[float, float]:
    deviances = -2 * sum(part.log_likelihood(draws) for part, draws in fits)
    at_mean = -2 * sum(part.log_likelihood(draws.mean(axis=0)[None])[0] for part, draws in fits)
    return 2 * deviances.mean() - at_mean, 2 * error(deviances)


def from_people(path: Path, rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    """The name, value and tolerance of each result for the table of people."""
    people = pd.read_csv(path)
    for epidemic, outcomes in people.groupby("epidemic")["infected"]:
        yield f"epidemic {epidemic}: people", len(outcomes), 0
        yield f"epidemic {epidemic}: per cent infected", round(100 * outcomes.mean(), 1), 0
    ages = pd.get_dummies(people["age_group"].fillna("adult"))
    people = people.join(ages).assign(grown=~ages["child"])

    parts = [make_part(people, epidemics, ["adult", "older", "titre"]) for epidemics in SUBTYPES]
    main = [(part, sample(part, rng)) for part in parts]
    groups = [group for part, draws in main for group in part.hazards(draws)]
    cases, community = sum(cases_by_source(*group) for group in groups)
    yield "household share", *median(1 - community / cases)
    for epidemic in range(1, 7):
        before, after = sum(cases_in_contacts(*g) for g in groups if g[0].epidemic == epidemic)
        yield f"epidemic {epidemic}: relative risk", *median(after / before)
    yield "main model: DIC", *dic(main)
    parts = [make_part(people, [epidemic], ["grown", "titre"]) for epidemic in range(1, 7)]
    yield "sensitivity model: DIC", *dic([(part, sample(part, rng)) for part in parts])


def from_table_s2(rng: np.random.Generator) -> Iterator[tuple[str, float, float]]:
    """How many expected counts round into the printed intervals, give or take borderline ones."""
    printed = tomllib.loads((HERE / "tsang_tables.toml").read_text("utf-8"))
    table = pd.read_csv(FINAL_SIZES)
    households = table.loc[table.index.repeat(table["households"])].reset_index(drop=True)
    people = households.loc[households.index.repeat(households["size"])]
    infected = people.groupby(level=0).cumcount() < people["infected"]
    people = people.assign(household=people.index, infected=infected, child=False)
    for epidemics in SUBTYPES:
        part = make_part(people, epidemics, [])
        within, borderline = dict.fromkeys(epidemics, 0), dict.fromkeys(epidemics, 0)
        for homes, *both in part.hazards(sample(part, rng)):
            size = len(homes.child)
            counts = np.eye(size + 1)[members(size).sum(axis=1)].T @ chances(*both).sum(axis=1)
            _, lower, upper = np.transpose(printed[str(homes.epidemic)][str(size)])
            room = np.minimum(counts.mean(axis=1) - lower, upper - counts.mean(axis=1)) + 0.5
            within[homes.epidemic] += (room > 0).sum()
            borderline[homes.epidemic] += (abs(room) < error(counts)).sum()
        for epidemic in epidemics:
            yield f"epidemic {epidemic}: counts within", within[epidemic], borderline[epidemic]


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    print("# Written by tsang_expected.py, without finalsize: each value and its tolerance.")
    people_file = Path(sys.argv[1]) / "kiddivax_people.csv"
    for name, value, tolerance in [*from_people(people_file, generator), *from_table_s2(generator)]:
        print(f'"{name}" = [{value:.6g}, {tolerance:.2g}]')
