"""Each model option against the model written out by hand, person by person, in 60 digits.

`c` holds the coefficients by name: the logs of rates and ratios. The gradients are compared with
high-precision differences of that same likelihood.
"""

import math
from functools import cache
from itertools import combinations, product

import mpmath
import numpy as np
import pandas as pd
import pytest
from mpmath import exp, log
from scipy.interpolate import BSpline

import finalsize as fs
from finalsize.likelihood.final_size.compiled import factors
from finalsize.likelihood.protocol import density_of
from finalsize.model.parameters import labelled

NAN = math.nan
PEOPLE = pd.DataFrame(
    [
        ("a", "child", 1, 1, 1.0, "one"),
        ("a", "child", 0, 1, 2.0, "one"),
        ("a", "adult", 0, 0, 0.0, "one"),
        ("b", "adult", 0, 1, 2.0, "two"),
        ("b", "adult", 0, NAN, 1.0, "two"),
        ("b", "child", 0, 1, 0.0, "two"),
        ("b", "child", 0, 0, 1.0, "two"),
        ("c", "adult", 0, 1, 0.0, "one"),
        ("c", "child", 0, 0, 1.0, "one"),
        ("d", "adult", 1, 1, 1.0, "two"),
        ("d", "child", 0, 1, 1.0, "two"),
        ("d", "child", 0, 1, 1.0, "two"),
        ("e", "adult", 0, 1, 2.0, "one"),
    ],
    columns=["household", "type", "index", "infected", "titre", "season"],
)
GAPS = PEOPLE.assign(titre=PEOPLE["titre"].mask(PEOPLE.index.isin([0, 4, 6])))


def subsets(items):
    return [frozenset(part) for n in range(len(items) + 1) for part in combinations(items, n)]


def final_sets(people, rate, outside, shape):
    """The chance of each set of people being the cases, apart from the index cases."""
    founders = [p for p in people if p.first]
    others = [p for p in people if not p.first]

    def spares(case, spared):
        pressure = mpmath.fsum(rate(to, case, len(people)) for to in spared)
        return exp(-pressure) if shape is None else (1 + pressure / shape) ** -shape

    @cache
    def exactly(cases):
        spared = [p for p in others if p not in cases]
        contained = exp(-mpmath.fsum(map(outside, spared)))
        contained *= mpmath.fprod(spares(case, spared) for case in [*founders, *cases])
        return contained - mpmath.fsum(
            exactly(fewer) * mpmath.fprod(spares(case, spared) for case in cases - fewer)
            for fewer in subsets(cases)[:-1]
        )

    return others, {cases: exactly(cases) for cases in subsets(others)}


def by_hand(table, c, options, log_rate, log_outside):
    period = options.get("period", "fixed")
    shape = {"fixed": None, "exponential": 1, "gamma:50": 50}.get(period) or (
        exp(c["period_shape"]) if period == "gamma" else None
    )
    positive = {True: options.get("sensitivity", 1), False: 1 - options.get("specificity", 1)}

    def results(tested, cases, result):
        chances = (positive[p in cases] for p in tested)
        return mpmath.fprod(x if result(p) else 1 - x for p, x in zip(tested, chances, strict=True))

    def versions(person):
        if not math.isnan(person.titre):
            return [(person, 1)]
        alike = table["type"] == person.type
        if options.get("missing_rule") != "pooled" and not person.first:
            alike &= table["index"] == 0
        shares = table["titre"][alike].value_counts()
        return [(person._replace(titre=x), mpmath.mpf(n) / shares.sum()) for x, n in shares.items()]

    total = 0
    for _, members in (
        table.rename(columns={"index": "first"}).fillna({"infected": -1}).groupby("household")
    ):
        seen = found = 0
        for world in product(*map(versions, members.itertuples())):
            others, chances = final_sets(
                [person for person, _ in world],
                lambda to, case, size: exp(log_rate(c, to, case, size)),
                lambda person: exp(log_outside(c, person)),
                shape,
            )
            weight = mpmath.fprod(share for _, share in world)
            tested = [p for p in others if p.infected >= 0]
            for cases, chance in chances.items():
                seen += weight * chance * results(tested, cases, lambda p: p.infected)
                found += weight * chance * (1 - results(tested, cases, lambda p: False))
        conditioned = options.get("condition") and not members["first"].any()
        total += log(seen / found if conditioned else seen)
    return total


def base(c, *_):
    return c["rate"]


def community(c, _):
    return c["community_hazard"]


def adult(c, family, person):
    return c[f"{family}[adult]"] * (person.type == "adult")


def covariates(c, person):
    return adult(c, "susceptibility", person) + c["susceptibility[titre]"] * person.titre


WITH_COVARIATES = (
    lambda c, to, case, size: c["rate"] + covariates(c, to),
    lambda c, person: c["community_hazard"] + covariates(c, person),
)
CASES = {
    "plain": ({}, base, community),
    "exponential": ({"period": "exponential"}, base, community),
    "gamma": ({"period": "gamma:50"}, base, community),
    "estimated shape": ({"period": "gamma"}, base, community),
    "covariates": ({"susceptibility": "type + titre"}, *WITH_COVARIATES),
    "not outside": (
        {"susceptibility": "type + titre", "susceptibility_outside": False},
        WITH_COVARIATES[0],
        community,
    ),
    "infectivity with an interaction": (
        {"infectivity": "type * titre", "period": "gamma"},
        lambda c, to, case, size: (
            c["rate"]
            + adult(c, "infectivity", case)
            + case.titre
            * (c["infectivity[titre]"] + c["infectivity[adult:titre]"] * (case.type == "adult"))
        ),
        community,
    ),
    "one pair": (
        {"infectivity": "type", "pairs": "adult:child"},
        lambda c, to, case, size: (
            c["rate[adult->child]"]
            if (case.type, to.type) == ("adult", "child")
            else c["rate"] + adult(c, "infectivity", case)
        ),
        community,
    ),
    "all pairs": (
        {"pairs": "all", "period": "exponential"},
        lambda c, to, case, size: c[f"rate[{case.type}->{to.type}]"],
        community,
    ),
    "frequency": (
        {"size_scaling": "frequency"},
        lambda c, to, case, size: c["rate"] - log(size - 1),
        community,
    ),
    "power": (
        {"size_scaling": "power:size"},
        lambda c, to, case, size: c["rate"] - c["size_exponent"] * log(size),
        community,
    ),
    "breaks": (
        {"size_scaling": "breaks:4"},
        lambda c, to, case, size: c["rate[size<4]" if size < 4 else "rate[size>=4]"],
        community,
    ),
    "groups": (
        {"separate_by": "season", "community": "by:season"},
        lambda c, to, case, size: c[f"rate[season={to.season}]"],
        lambda c, person: c[f"community_hazard[season={person.season}]"],
    ),
    "relative hazard": (
        {"relative_hazard": "type"},
        base,
        lambda c, person: c["community_hazard"] + adult(c, "relative_hazard", person),
    ),
    "conditioned": ({"condition": "any-infected", "period": "gamma"}, base, community),
    "imperfect test": ({"sensitivity": 0.8, "specificity": 0.95}, base, community),
    "conditioned on a false positive": (
        {"specificity": 0.9, "condition": "any-infected", "infectivity": "type"},
        lambda c, to, case, size: c["rate"] + adult(c, "infectivity", case),
        community,
    ),
    "missing titres": ({"susceptibility": "type + titre"}, *WITH_COVARIATES),
    "missing titres, pooled": (
        {"susceptibility": "type + titre", "missing_rule": "pooled"},
        *WITH_COVARIATES,
    ),
    "missing titres, conditioned": (
        {"susceptibility": "type + titre", "period": "gamma", "condition": "any-infected"},
        *WITH_COVARIATES,
    ),
}


def compare(problem, exact, level):
    """The largest differences in the log-likelihood and in its gradient."""
    names = [labelled(each.family, each.label) for each in problem.design.parameters]
    point = np.random.default_rng(1).normal(0, 0.3, len(names))
    point += [level * name.startswith(("rate", "community", "daily", "log_")) for name in names]
    value, gradient = density_of(problem.likelihood).value_and_gradient(point)
    with mpmath.workdps(90):
        c, step = dict(zip(names, map(mpmath.mpf, point), strict=True)), mpmath.mpf("1e-20")
        height = exact(c)
        slopes = [float((exact(c | {n: c[n] + step}) - height) / step) for n in names]
    assert problem.likelihood.pointwise(point[None]).sum() == pytest.approx(value, rel=1e-12)
    return abs(value - float(height)), np.abs(gradient - slopes).max()


# At the weak level a gamma period's circuit cancels, and is repeated with twice the digits.
@pytest.mark.parametrize("level", [-1, -14], ids=["ordinary", "weak"])
@pytest.mark.parametrize("fallback", [False, True], ids=["circuit", "fallback"])
@pytest.mark.parametrize("name", CASES)
def test_value_and_gradient(name, level, fallback, monkeypatch):
    if fallback:
        monkeypatch.setattr(factors, "FREE_PAIRS", 0)
        monkeypatch.setattr(factors, "MOST_FURTHER_PAIRS", 0)
    options, log_rate, log_outside = CASES[name]
    table = GAPS if name.startswith("missing") else PEOPLE
    problem = fs.Problem(table, reference="child", **options)
    errors = compare(problem, lambda c: by_hand(table, c, options, log_rate, log_outside), level)
    assert max(errors) < 1e-8


def test_the_comparison_notices_infectivity_taken_for_susceptibility():
    problem = fs.Problem(PEOPLE, reference="child", infectivity="type")

    def swapped(c, to, case, size):
        return c["rate"] + adult(c, "infectivity", to)

    assert min(compare(problem, lambda c: by_hand(PEOPLE, c, {}, swapped, community), -1)) > 1e-3


FOLLOWED = pd.DataFrame(
    [
        ("a", "child", 1, 9, 1),
        ("a", "adult", 2, 9, 0),
        ("d", "adult", 4, 12, 1),
        ("z", "child", 3, 30, 0),
    ],
    columns=["household", "type", "start", "end", "infected"],
)


@pytest.mark.parametrize("form", ["exp-weights", "exp-spline", "constant"])
def test_a_cohort(form):
    table = PEOPLE[PEOPLE["household"].isin(["a", "d"])].copy()
    table["outbreak_start"] = table["household"].map({"a": 9, "d": 12})
    table["outbreak_end"] = table["household"].map({"a": 20, "d": 25})
    options = {"community": "spline", "spline_form": form, "knots": 3}
    options = {"community": "constant"} if form == "constant" else options
    basis = BSpline.design_matrix(np.arange(1, 31), [1] * 4 + [15.5] + [30] * 4, 3).toarray()

    def exact(c):
        if form == "constant":
            daily = [exp(c["daily_hazard"])] * 30
        else:
            steps = [exp(c["hazard_variance"] / 2) * c[f"hazard_step[{k}]"] for k in range(1, 5)]
            weights = [c["log_hazard_start"] + sum(steps[:k]) for k in range(5)]
            if form == "exp-weights":
                daily = [mpmath.fdot(row, map(exp, weights)) for row in basis]
            else:
                daily = [exp(mpmath.fdot(row, weights)) for row in basis]

        def log_outside(c, person):
            days = daily[int(person.outbreak_start) - 1 : int(person.outbreak_end)]
            return log(sum(days)) + adult(c, "relative_hazard", person)

        total = by_hand(table, c, {}, base, log_outside)
        for person in FOLLOWED.itertuples():
            own = [
                exp(adult(c, "relative_hazard", person)) * x
                for x in daily[person.start - 1 : person.end]
            ]
            total += -sum(own[:-1]) + (log(own[-1]) if person.infected else -own[-1])
        return total

    problem = fs.Problem(table, followup=FOLLOWED, reference="child", **options)
    assert max(compare(problem, exact, -3)) < 1e-8
