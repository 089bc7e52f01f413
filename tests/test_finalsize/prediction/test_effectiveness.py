"""Effectiveness is right however vaccination was written down, or is refused with advice."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.prediction.effectiveness import check_vaccine, likely_vaccine, uses_vaccine

S, I, T = (f"effectiveness_{m}" for m in ("susceptibility", "infectiousness", "total"))  # noqa: E741


def study(values=("no", "yes"), column="vaccinated"):
    """Households of four, in which each of `values` occurs with every role, type and site."""
    rng, people = np.random.default_rng(1), np.arange(240)
    table = pd.DataFrame({"household": people // 4, "index": (people % 4 == 0) * 1})
    table["infected"] = table["index"] | (rng.random(240) < 0.3)
    table["type"] = rng.choice(["child", "adult"], 240)
    table["weight"] = rng.choice([10, 20, 30, 40, 90], 240)
    table["site"] = np.where(people < 120, "north", "south")
    table[column] = np.array(values, dtype=object)[rng.integers(len(values), size=240)]
    return table


@pytest.fixture(scope="module")
def estimate(run_at):
    """The estimates where the named results have these values, and all other ratios are 1.3."""

    def find(table, values, vaccine="vaccinated", unvaccinated=None, **options):
        def point(problem):
            unit = np.eye(len(problem.parameters) + 1)[:-1]
            return problem.quantities.coefficients(values, [(row, np.log(1.3)) for row in unit])

        found = fs.effectiveness(
            run_at(table, point, **options), vaccine, unvaccinated=unvaccinated
        )
        return found.summary()["estimate"].to_dict(), found

    return find


@pytest.mark.parametrize(
    ("column", "values", "formula", "name", "ratio", "options"),
    [
        ("Vaccinated", ["no", "yes", None], "vaccinated", "Vaccinated=yes", 0.4, {}),
        ("vax", ["no", "yes"], "vax", "vax=no", 2.5, {"reference": "vax=yes"}),
        ("vax", [0, 1], "vax", "vax", 0.4, {}),
        ("vax", [0, 1], "C(vax)", "vax=1", 0.4, {}),
        ("vax", [0, 1], "center(vax)", "center(vax)", 0.4, {}),
        ("vax", [0, 1], "scale(vax, 3, 0.5)", "scale(vax,3,0.5)", 0.4**0.5, {}),
        ("vax", ["N", "Y"], "vax", "vax=Y", 0.4, {}),
        ("BCG", [0, 1], "BCG", "BCG", 0.4, {}),
        ("arm", ["active", "placebo"], "arm", "arm=placebo", 2.5, {}),
        ("unvaccinated", [0, 1], "unvaccinated", "unvaccinated", 2.5, {}),
        ("notVaccinated", ["no", "yes"], "notVaccinated", "notVaccinated=yes", 2.5, {}),
        ("doses", [0, 1, 2], "cut(doses, 1)", "doses>=1", 0.4, {}),
        ("vax", ["no", "yes", "don't know"], "vax", "vax=yes", 0.4, {"reference": "vax=no"}),
        ("vax", ["no", "yes"], "type", "yes", 0.4, {"columns": {"type": "vax"}}),
        ("vax", [0, 1], "type", "1", 0.4, {"columns": {"type": "vax"}}),
    ],
)
def test_any_coding_gives_one_answer(estimate, column, values, formula, name, ratio, options):
    table = study(values, column).drop(columns="type")
    values = {f"susceptibility[{name}]": ratio}
    figures, found = estimate(table, values, column.upper(), susceptibility=formula, **options)
    assert figures == pytest.approx({S: 0.6})
    assert found.absent == ["infectiousness", "total"]


@pytest.mark.parametrize(
    ("column", "values", "none"),
    [
        ("vaccinated", [1, 2], "2"),
        ("arm", ["A", "B"], "b"),
        ("arm", [0, 1], "1"),
        ("placebo", ["no", "yes"], "yes"),
        ("no_vaccine", [0, 1], "1"),
        ("vaccinated", ["0-3 months ago", "earlier"], "earlier"),
        ("index_vaccinated", ["no", "yes"], "yes"),
    ],
)
def test_doubtful_codes_are_asked_about(estimate, column, values, none):
    table, formula = study(values, column), f"C({column})"
    with pytest.raises(fs.InputError, match="Name the unvaccinated level with `unvaccinated`"):
        check_vaccine(fs.Problem(table, susceptibility=formula), column, None)
    ratio = {f"susceptibility[{column}={values[1]}]": 2.5}
    assert estimate(table, ratio, column, none, susceptibility=formula)[0] == pytest.approx(
        {S: 0.6}
    )


def test_the_three_measures(estimate):
    values = {"susceptibility[vaccinated=yes]": 0.5, "infectivity[vaccinated=yes]": 1.2}
    figures, found = estimate(
        study(), values, susceptibility="type + vaccinated", infectivity="vaccinated + weight"
    )
    assert figures == pytest.approx({S: 0.5, I: -0.2, T: 0.4})
    assert found.contrasts[T] == ("total", "yes vs no")
    assert (found.absent, found.posterior[S].shape) == ([], (1, 2))
    assert json.loads(json.dumps(found.to_dict()))["results"][I]["measure"] == "infectiousness"


def test_the_advice_adds_what_is_absent(estimate):
    table, options = study(column="Had jab?"), {"susceptibility": "`Had jab?`"}
    found = estimate(table, {}, "had jab?", infectivity="type", **options)[1]
    advised = re.search(r'infectivity="(.*?)"', " ".join(found.describe()))[1]
    assert advised.startswith("type + ")
    assert estimate(table, {}, "had jab?", infectivity=advised, **options)[1].absent == []


def test_each_product_is_compared_with_none(estimate):
    table = study(["AZ", "none", "Pfizer", "card unclear", "2 doses, no booster"])
    values = {"susceptibility[vaccinated=none]": 2, "susceptibility[vaccinated=Pfizer]": 0.5}
    figures, found = estimate(table, values, susceptibility="vaccinated", reference="vaccinated=AZ")
    expected = {"AZ": 0.5, "Pfizer": 0.75, "2 doses, no booster": 0.35}
    assert figures == pytest.approx({f"{S}[{name}]": value for name, value in expected.items()})
    assert "read as unknown: 'card unclear'" in " ".join(found.describe())


def test_doses_as_a_number_and_cut(estimate):
    table = study([0, 1, 2], "doses")
    values = {"susceptibility[doses]": 0.5, "infectivity[doses>=1]": 0.8}
    figures, _ = estimate(
        table, values, "doses", susceptibility="doses", infectivity="cut(doses,1)"
    )
    expected = {f"{S}[1]": 0.5, f"{S}[2]": 0.75, I: 0.2, f"{T}[1]": 0.6, f"{T}[2]": 0.8}
    assert figures == pytest.approx(expected)
    with pytest.raises(fs.InputError, match="'doses<2' also holds doses '1'"):
        estimate(table, {}, "doses", susceptibility="cut(doses, 2)")
    for none in "0", "doses<2":
        found = estimate(table, {}, "doses", none, susceptibility="cut(doses, 2)")[1]
        assert found.contrasts == {S: ("susceptibility", "doses>=2 vs doses<2")}


def test_a_recoding_moves_with_its_source(estimate):
    table = study(["none", "AZ", "Pfizer"], "product")
    options = {"recode": {"jab": {"from": "product", "no": ["none"], "yes": ["AZ", "Pfizer"]}}}
    options |= {"susceptibility": "product", "infectivity": "jab"}
    values = {"susceptibility[product=AZ]": 0.5, "infectivity[jab=yes]": 0.8}
    expected = {f"{S}[AZ]": 0.5, f"{S}[Pfizer]": -0.3, I: 0.2}
    expected |= {f"{T}[AZ]": 0.6, f"{T}[Pfizer]": -0.04}
    for column in "product", "jab":
        assert estimate(table, values, column, **options)[0] == pytest.approx(expected)


def test_interactions(estimate):
    values = {"susceptibility[vaccinated=yes]": 0.5, "susceptibility[adult:vaccinated=yes]": 0.5}
    figures, found = estimate(study(), values, susceptibility="type * vaccinated")
    assert figures == pytest.approx({f"{S}[child]": 0.5, f"{S}[adult]": 0.75})
    assert found.contrasts[f"{S}[child]"][1] == "yes vs no, among child"
    values = {"susceptibility[vaccinated=yes]": 0.2, "susceptibility[vaccinated=yes:weight]": 1.02}
    figures, found = estimate(study(), values, susceptibility="vaccinated * weight")
    assert figures == pytest.approx({S: 1 - 0.2 * 1.02**30})
    assert found.contrasts[S][1] == "yes vs no, at weight=30"


def test_an_assumed_zero_is_no_estimate(estimate):
    table = study([0, 1]).assign(adult=lambda rows: (rows["type"] == "adult") * 1)
    figures, found = estimate(table, {}, susceptibility="vaccinated:adult")
    assert figures == pytest.approx({f"{S}[adult=1]": -0.3})
    assert "no effect on susceptibility for 1 vs 0, among adult=0" in " ".join(found.describe())


def test_groups_pairs_and_outside(estimate):
    values = {"susceptibility[vaccinated=yes,site=north]": 0.5}
    figures, _ = estimate(study(), values, susceptibility="vaccinated", separate_by="site")
    assert figures == pytest.approx({f"{S}[site=north]": 0.5, f"{S}[site=south]": -0.3})
    values = {"susceptibility[vaccinated=yes]": 0.5}
    figures, _ = estimate(study(), values, susceptibility="vaccinated", pairs="all")
    assert figures == pytest.approx({S: 0.5})
    options = {"susceptibility": "vaccinated", "community": "constant"}
    assert estimate(study(), values, **options)[0] == pytest.approx({S: 0.5})
    figures, _ = estimate(study(), values, relative_hazard="vaccinated", **options)
    assert figures == pytest.approx({f"{S}[household]": 0.5, f"{S}[outside]": 0.35})


def test_types_with_rates_of_their_own(estimate):
    rates = {"no->no": 1, "no->yes": 0.5, "yes->no": 0.8, "yes->yes": 0.1}
    values = {f"rate[{pair}]": rate for pair, rate in rates.items()}
    table, columns = study().drop(columns="type"), {"type": "vaccinated"}
    figures, _ = estimate(table, values, pairs="all", columns=columns)
    assert figures == pytest.approx({S: 0.5, I: 0.2, T: 0.9})


def test_types_that_mix_age_with_vaccination(estimate):
    table = study(["child", "adult", "vaccinated child", "vaccinated adult"], "type")
    with pytest.raises(fs.InputError, match="do not say who is unvaccinated"):
        estimate(table, {}, "type", susceptibility="type")
    found = estimate(table, {}, "type", "adult", susceptibility="type")[1]
    assert found.contrasts == {S: ("susceptibility", "vaccinated adult vs adult")}


def test_what_the_data_cannot_tell_is_said(estimate):
    options = {"susceptibility": "vaccinated", "infectivity": "vaccinated"}
    table = study()
    assert "Warning" not in " ".join(estimate(table, {}, **options)[1].describe())
    table.loc[table["infected"] == 1, "vaccinated"] = "no"
    assert "prior decides infectiousness" in " ".join(estimate(table, {}, **options)[1].describe())
    table["vaccinated"] = np.where(table["site"] == "north", "yes", "no")
    assert "housemates never differ" in " ".join(estimate(table, {}, **options)[1].describe())


def test_checks_before_a_fit():
    problem = fs.Problem(study(), susceptibility="type")
    assert not uses_vaccine(problem, "vaccinated")
    assert uses_vaccine(fs.Problem(study(), infectivity="vaccinated"), "Vaccinated")
    with pytest.raises(fs.InputError, match="no column 'vacinated'"):
        uses_vaccine(problem, "vacinated")
    with pytest.raises(fs.InputError, match='susceptibility="vaccinated"'):
        check_vaccine(problem, "vaccinated", None)
    with pytest.raises(fs.InputError, match="has no 'nope'"):
        check_vaccine(fs.Problem(study(), infectivity="vaccinated"), "vaccinated", "nope")


@pytest.mark.parametrize(
    ("column", "values", "likely"),
    [
        ("Vaccinated", ["no", "yes", None], True),
        ("arm", ["placebo", "vaccine"], True),
        ("doses", [0, 1, 2], True),
        ("vaccinated", [1, 2], False),
        ("vaccinated", ["no"], False),
        ("mother_vaccinated", ["no", "yes"], False),
        ("vaccine card seen", ["no", "yes"], False),
        ("smoker", ["no", "yes"], False),
    ],
)
def test_the_likely_column(column, values, likely):
    assert likely_vaccine(fs.read_households(study(values, column))) == (column if likely else None)


def test_quadrature_agrees_with_its_run():
    options = {"susceptibility": "vaccinated", "reference": "vaccinated=yes"}
    run = fs.fit(study(), sampler="quadrature", seed=1, **options)
    found = fs.effectiveness(run, "vaccinated")
    ratio = run.summary().loc["susceptibility[vaccinated=no]", ["estimate", "lower", "upper"]]
    assert list(found.summary().iloc[0, :3]) == pytest.approx(list(1 - 1 / ratio))
    assert found.posterior[S] == pytest.approx(1 - 1 / run.draws("susceptibility[vaccinated=no]"))
