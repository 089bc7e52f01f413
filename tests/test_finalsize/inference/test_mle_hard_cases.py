"""Surfaces that mislead an optimiser: distant origins, several peaks, separation and ridges."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import finalsize as fs
from finalsize.inference.maximum import peaks, walk
from tests.test_finalsize.inference.second_opinion import (
    DROP,
    Search,
    codes,
    contradictions,
    drops,
    quiet_mle,
    study,
)

INTERVAL = ["estimate", "lower", "upper"]
IMPERFECT = {"infectivity": "type + x", "susceptibility": "type"}
IMPERFECT |= {"sensitivity": 0.8, "specificity": 0.95}


@pytest.fixture
def cases(shared):
    return shared / "cases" / "estimates"


def pairs(x, infected, times=1):
    """Households of an index case and one contact, who share the covariate x."""
    columns = {"index": 1, "susceptible": 1, "secondary": infected, "x": x, "frequency": times}
    return pd.DataFrame(columns)


def counts(*rows):
    return pd.DataFrame(rows, columns=["size", "index", "secondary", "households"])


def assert_sound(estimate, names):
    assert not contradictions(estimate)
    found = drops(estimate, names)
    assert found
    assert found == pytest.approx([DROP] * len(found), abs=2e-3)


@pytest.mark.parametrize(("origin", "unit"), [(2020, 1), (0, 1e7), (38, -1e-2)])
def test_an_interaction_far_from_zero(origin, unit):
    plain, moved = (
        quiet_mle(study(np.random.default_rng(1), 80, *scale), susceptibility="type * x")
        for scale in [(0, 1), (origin, unit)]
    )
    assert moved.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-7)
    slopes = [name for name in plain.summary().index if name.startswith("log_") and "x]" in name]
    assert len(slopes) == 2
    for name in slopes:
        rescaled = np.sort(moved.summary().loc[name, INTERVAL] * unit)
        assert rescaled == pytest.approx(np.sort(plain.summary().loc[name, INTERVAL]), abs=1e-5)
    assert not codes(moved)
    assert_sound(moved, ["rate", *slopes])


@pytest.mark.parametrize(
    ("file", "option", "name", "expected", "top"),
    [
        ("fever", "infectivity", "temp", [1.695, 1.318, 2.180], -268.148089),
        ("uncentred", "susceptibility", "year", [1.302, 1.062, 1.604], -271.454965),
    ],
)
def test_degrees_and_years(cases, file, option, name, expected, top):
    estimate = fs.mle(cases / f"{file}.csv", **{option: name})
    row = estimate.summary().loc[f"{option}[{name}]", INTERVAL]
    assert row.tolist() == pytest.approx(expected, abs=6e-4)
    assert estimate.log_likelihood == pytest.approx(top, abs=1e-6)
    assert_sound(estimate, ["rate"])


def test_the_highest_of_several_peaks(cases):
    estimate = quiet_mle(cases / "local_maximum.csv", **IMPERFECT)
    assert estimate.log_likelihood >= max(-18.785, Search(estimate.problem).maximum(20) - 1e-3)
    assert "several_peaks" in codes(estimate)
    assert not contradictions(estimate)


def test_a_profile_that_rises_above_the_peak_restarts_the_search(cases, monkeypatch):
    def from_one_start(surface):
        found.append(peaks.Peak(surface, peaks.summits(surface, [surface.typical])))
        return found[-1]

    found = []
    monkeypatch.setattr(peaks.Peak, "search", from_one_start)
    estimate = quiet_mle(cases / "local_maximum.csv", **IMPERFECT)
    assert found[0].height < -18.785 < estimate.log_likelihood


def test_limits_with_an_estimated_shape(cases):
    options = {"size_scaling": "power", "community": "constant", "period": "gamma"}
    estimate = quiet_mle(cases / "profile_short.csv", **options)
    assert_sound(estimate, ["rate", "transmission", "period_shape"])


def test_the_check_finds_a_limit_that_stops_short(monkeypatch):
    monkeypatch.setattr(walk, "DROP", 1.73)
    monkeypatch.setattr(walk, "NORMAL_QUANTILE", math.sqrt(2 * 1.73))
    assert drops(fs.mle("tecumseh"), ["rate"]) == pytest.approx([1.73, 1.73], abs=1e-3)


def test_the_check_finds_a_table_at_odds_with_itself():
    estimate = fs.mle("tecumseh")
    estimate._table.loc["rate", "upper"] = 0.1
    assert contradictions(estimate) == [
        "rate is outside its interval",
        "rate and transmission disagree",
    ]


def test_a_limit_that_is_not_reached_is_not_given_as_sure(monkeypatch):
    monkeypatch.setattr(walk, "MOST_PROFILE_STEPS", 1)
    assert "unverified_limit" in codes(quiet_mle("tecumseh"))


@pytest.mark.parametrize("gap", [1, 1e-3])
def test_separation_however_close_the_values(gap):
    """Below x = 2 nobody is infected, above it everybody is, and at 2 a third are."""
    data = pairs([1, 2 - gap, 2, 2, 2 + gap, 3], [0, 0, 0, 1, 1, 1], [3, 3, 4, 2, 3, 3])
    estimate = quiet_mle(data, infectivity="x")
    table = estimate.summary()
    assert estimate.log_likelihood == pytest.approx(2 * math.log(1 / 3) + 4 * math.log(2 / 3))
    assert table.loc["rate", "estimate"] == 0
    assert table.loc["log_infectivity[x]", ["estimate", "upper"]].tolist() == [math.inf] * 2
    at_two = quiet_mle(data.assign(x=data["x"] - 2), infectivity="x").summary().loc["transmission"]
    assert [at_two.estimate, at_two.se] == pytest.approx([1 / 3, math.sqrt(2 / 9 / 6)], abs=1e-4)
    assert table.loc[["rate", "infectivity[x]"], "se"].isna().all()
    assert codes(estimate) == {"boundary", "separation", *["codes_as_slope"] * (gap == 1)}
    assert not contradictions(estimate)

    def by_hand(middle, slope=table.loc["log_infectivity[x]", "lower"]):
        hazard = np.exp((middle + slope * (data["x"] - 2)).clip(-600, 600))
        return -data["frequency"] @ np.where(data["secondary"], np.log(-np.expm1(-hazard)), -hazard)

    best = optimize.minimize_scalar(by_hand, bounds=(-5, 5))
    assert estimate.log_likelihood + best.fun == pytest.approx(DROP, abs=1e-4)


def test_a_steep_slope_is_not_separation():
    data = pairs([1, 2, 2, 2.001, 2.001, 3], [0, 0, 1, 0, 1, 1], [3, 40, 10, 10, 40, 3])
    estimate = quiet_mle(data, infectivity="x")
    row = estimate.summary().loc["log_infectivity[x]"]
    assert row.estimate == pytest.approx(1000 * math.log(math.log(0.2) / math.log(0.8)), rel=1e-4)
    assert 0 < row.lower < row.upper < math.inf
    assert not codes(estimate)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("separation", {"infectivity": "x"}),
        ("primary_order", {"primary": "one", "susceptibility": "x"}),
    ],
)
def test_a_separated_rate_is_zero(cases, file, options):
    with pytest.warns(fs.FinalsizeWarning) as given:
        estimate = fs.mle(cases / f"{file}.csv", **options)
    assert any("separation" in str(warning.message) for warning in given)
    assert estimate.summary().loc["rate", "estimate"] == 0
    assert_sound(estimate, ["rate"])


@pytest.mark.parametrize(
    ("options", "unknown", "known"),
    [
        ({"community": "constant"}, ["transmission", "community"], []),
        ({"period": "gamma"}, ["rate", "period_shape"], ["transmission"]),
    ],
)
def test_a_ridge_is_not_a_boundary(options, unknown, known):
    """Pairs tell one number, the share of contacts infected."""
    estimate = quiet_mle(counts((2, 1, 0, 30), (2, 1, 1, 10)), **options)
    table = estimate.summary()
    assert table.loc[unknown, ["estimate", "se"]].isna().all(axis=None)
    assert table.loc[known, "estimate"].tolist() == pytest.approx([0.25] * len(known))
    assert "unidentified" in codes(estimate)
    assert "boundary" not in codes(estimate)
    assert_sound(estimate, ["transmission"])


def test_all_or_nothing_is_a_shape_of_zero():
    data = counts((3, 1, 0, 12), (3, 1, 2, 8))
    estimate = quiet_mle(data, period="gamma")
    table = estimate.summary()["estimate"]
    assert table[["period_shape", "rate"]].tolist() == [0, math.inf]
    assert table["transmission"] == pytest.approx(0.4, abs=0.02)
    assert "numerical_bound" in codes(estimate)
    assert not codes(quiet_mle(data, period="exponential"))  # as the warning advises


def test_a_shape_that_plays_no_part():
    for secondary, transmission in [(0, 0), (2, 1)]:
        table = quiet_mle(counts((3, 1, secondary, 20)), period="gamma").summary()["estimate"]
        assert table["transmission"] == transmission
        assert math.isnan(table["period_shape"])


def test_no_infection_from_outside_in_households_found_through_a_case():
    data = counts((3, 0, 1, 30), (3, 0, 2, 5), (3, 0, 3, 9))
    estimate = quiet_mle(data, condition="any-infected")
    assert estimate.summary().loc["community", "estimate"] == 0
    assert codes(estimate) == {"boundary"}
    assert_sound(estimate, ["community", "transmission"])


def test_ratios():
    above, below = "transmission[adult->adult]", "transmission[child->adult]"
    ratios = {
        "chances": [above, below],
        "rates": ["rate[child->adult]", "rate[adult->adult]"],
        "odds": [above, "escape[adult->adult]"],
    }
    estimate = fs.mle(
        study(np.random.default_rng(1), 80), infectivity="type", reference="adult", ratios=ratios
    )
    table = estimate.summary()[INTERVAL]
    for name, parts in ratios.items():
        assert table.estimate[name] == pytest.approx(np.divide(*table.estimate[parts]))
    assert table.loc["rates"].tolist() == pytest.approx(table.loc["infectivity[child]"].tolist())
    chance = table.loc[above]
    assert table.loc["odds"].tolist() == pytest.approx((chance / (1 - chance)).tolist())
    for limit in table.loc["chances", ["lower", "upper"]]:
        best = optimize.minimize_scalar(
            lambda p, r=limit: -estimate.problem.log_likelihood({above: r * p, below: p}),
            bounds=(0.01, 0.99 / max(limit, 1)),
        )
        assert estimate.log_likelihood + best.fun == pytest.approx(DROP, abs=1e-4)
