"""Effectiveness is right however vaccination was written down, or is refused with advice."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.prediction.effectiveness import check_vaccine, likely_vaccine, uses_vaccine

S, I, T = (f"effectiveness_{m}" for m in ("susceptibility", "infectiousness", "total"))  # noqa: E741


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
        ("vax", ["1. Yes", "2. No"], "vax", "vax=1. Yes", 0.4, {}),
        ("vax (yes/no)", [0, 1], "`vax (yes/no)`", "vax (yes/no)", 0.4, {}),
        ("vax", ["no", "yes", "maybe", "N"], "vax", "vax=yes", 0.4, {}),
        ("vax", [0, 1, 9], "C(vax)", "vax=1", 0.4, {}),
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
def test_any_coding_gives_one_answer(
    vaccine_study, estimate, column, values, formula, name, ratio, options
):
    table = vaccine_study(values, column).drop(columns="type")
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
        ("novax", [0, 1], "1"),
        ("no_vaccine", [0, 1], "1"),
        ("vaccinated", ["0-3 months ago", "earlier"], "earlier"),
        ("index_vaccinated", ["no", "yes"], "yes"),
    ],
)
def test_doubtful_codes_are_asked_about(vaccine_study, estimate, column, values, none):
    table, formula = vaccine_study(values, column), f"C({column})"
    with pytest.raises(fs.InputError, match="Name the unvaccinated level: unvaccinated="):
        check_vaccine(fs.Problem(table, susceptibility=formula), column, None)
    ratio = {f"susceptibility[{column}={values[1]}]": 2.5}
    assert estimate(table, ratio, column, none, susceptibility=formula)[0] == pytest.approx(
        {S: 0.6}
    )


def test_the_three_measures(vaccine_study, estimate):
    values = {"susceptibility[vaccinated=yes]": 0.5, "infectivity[vaccinated=yes]": 1.2}
    figures, found = estimate(
        vaccine_study(),
        values,
        susceptibility="type + vaccinated",
        infectivity="vaccinated + weight",
    )
    assert figures == pytest.approx({S: 0.5, I: -0.2, T: 0.4})
    assert found.contrasts[T] == ("total", "yes vs no")
    assert (found.absent, found.posterior[S].shape) == ([], (1, 2))
    assert json.loads(json.dumps(found.to_dict()))["results"][I]["measure"] == "infectiousness"


def test_the_advice_adds_what_is_absent(vaccine_study, estimate):
    table, options = vaccine_study(column="Had jab?"), {"susceptibility": "`Had jab?`"}
    found = estimate(table, {}, "had jab?", infectivity="type", **options)[1]
    advised = re.search(r'infectivity="(.*?)"', " ".join(found.describe()))[1]
    assert advised.startswith("type + ")
    assert estimate(table, {}, "had jab?", infectivity=advised, **options)[1].absent == []


def test_each_product_is_compared_with_none(vaccine_study, estimate):
    table = vaccine_study(["AZ", "none", "Pfizer", "card unclear", "2 doses, no booster"])
    values = {"susceptibility[vaccinated=none]": 2, "susceptibility[vaccinated=Pfizer]": 0.5}
    figures, found = estimate(table, values, susceptibility="vaccinated", reference="vaccinated=AZ")
    expected = {"AZ": 0.5, "Pfizer": 0.75, "2 doses, no booster": 0.35}
    assert figures == pytest.approx({f"{S}[{name}]": value for name, value in expected.items()})
    assert "read as unknown: 'card unclear'" in " ".join(found.describe())


def test_doses_as_a_number_and_cut(vaccine_study, estimate):
    table = vaccine_study([0, 1, 2], "doses")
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


def test_a_recoding_moves_with_its_source(vaccine_study, estimate):
    table = vaccine_study(["none", "AZ", "Pfizer"], "product")
    options = {"recode": {"jab": {"from": "product", "no": ["none"], "yes": ["AZ", "Pfizer"]}}}
    options |= {"susceptibility": "product", "infectivity": "jab"}
    values = {"susceptibility[product=AZ]": 0.5, "infectivity[jab=yes]": 0.8}
    expected = {f"{S}[AZ]": 0.5, f"{S}[Pfizer]": -0.3, I: 0.2}
    expected |= {f"{T}[AZ]": 0.6, f"{T}[Pfizer]": -0.04}
    for column in "product", "jab":
        assert estimate(table, values, column, **options)[0] == pytest.approx(expected)


def test_interactions(vaccine_study, estimate):
    values = {"susceptibility[vaccinated=yes]": 0.5, "susceptibility[adult:vaccinated=yes]": 0.5}
    figures, found = estimate(vaccine_study(), values, susceptibility="type * vaccinated")
    assert figures == pytest.approx({f"{S}[child]": 0.5, f"{S}[adult]": 0.75})
    assert found.contrasts[f"{S}[child]"][1] == "yes vs no, among child"
    values = {"susceptibility[vaccinated=yes]": 0.2, "susceptibility[vaccinated=yes:weight]": 1.02}
    figures, found = estimate(vaccine_study(), values, susceptibility="vaccinated * weight")
    assert figures == pytest.approx({S: 1 - 0.2 * 1.02**30})
    assert found.contrasts[S][1] == "yes vs no, at weight=30"


def test_a_covariate_that_only_the_vaccinated_have(vaccine_study, estimate):
    table = vaccine_study(["no", "yes", "yes", "yes"])
    some = table["vaccinated"] == "yes"
    table["months"], table["brand"] = some * (table.index % 7), np.where(some, table["site"], "x")
    values = {"susceptibility[vaccinated=yes]": 0.5}
    figures, found = estimate(table, values, susceptibility="vaccinated * months")
    assert figures == pytest.approx({S: 0.5}) and "at months=0" in found.contrasts[S][1]
    with pytest.raises(fs.InputError, match="No vaccinated person has the same 'brand'"):
        estimate(table, {}, susceptibility="vaccinated + brand")


@pytest.mark.parametrize("formula", ["doses", "cut(doses, 1)"])
def test_a_code_for_unknown_is_no_number_of_doses(vaccine_study, formula):
    table = vaccine_study([0, 1, 2, 9], "doses")
    with pytest.raises(fs.InputError, match='na="doses:9"'):
        check_vaccine(fs.Problem(table, susceptibility=formula), "doses")
    check_vaccine(fs.Problem(table, susceptibility=formula, na="doses:9"), "doses")


def test_an_assumed_zero_is_no_estimate(vaccine_study, estimate):
    table = vaccine_study([0, 1]).assign(adult=lambda rows: (rows["type"] == "adult") * 1)
    figures, found = estimate(table, {}, susceptibility="vaccinated:adult")
    assert figures == pytest.approx({f"{S}[adult=1]": -0.3})
    assert "no effect on susceptibility for 1 vs 0, among adult=0" in " ".join(found.describe())


def test_groups_pairs_and_outside(vaccine_study, estimate):
    values = {"susceptibility[vaccinated=yes,site=north]": 0.5}
    figures, _ = estimate(vaccine_study(), values, susceptibility="vaccinated", separate_by="site")
    assert figures == pytest.approx({f"{S}[site=north]": 0.5, f"{S}[site=south]": -0.3})
    values = {"susceptibility[vaccinated=yes]": 0.5}
    figures, _ = estimate(vaccine_study(), values, susceptibility="vaccinated", pairs="all")
    assert figures == pytest.approx({S: 0.5})
    options = {"susceptibility": "vaccinated", "community": "constant"}
    assert estimate(vaccine_study(), values, **options)[0] == pytest.approx({S: 0.5})
    figures, _ = estimate(vaccine_study(), values, relative_hazard="vaccinated", **options)
    assert figures == pytest.approx({f"{S}[household]": 0.5, f"{S}[outside]": 0.35})


def test_types_with_rates_of_their_own(vaccine_study, estimate):
    rates = {"no->no": 1, "no->yes": 0.5, "yes->no": 0.8, "yes->yes": 0.1}
    values = {f"rate[{pair}]": rate for pair, rate in rates.items()}
    table, columns = vaccine_study().drop(columns="type"), {"type": "vaccinated"}
    figures, _ = estimate(table, values, pairs="all", columns=columns)
    assert figures == pytest.approx({S: 0.5, I: 0.2, T: 0.9})


def test_types_that_mix_age_with_vaccination(vaccine_study, estimate):
    table = vaccine_study(["child", "adult", "vaccinated child", "vaccinated adult"], "type")
    with pytest.raises(fs.InputError, match="do not say who is unvaccinated"):
        estimate(table, {}, "type", susceptibility="type")
    found = estimate(table, {}, "type", "adult", susceptibility="type")[1]
    assert found.contrasts == {S: ("susceptibility", "vaccinated adult vs adult")}


def test_what_the_data_cannot_tell_is_said(vaccine_study, estimate):
    options = {"susceptibility": "vaccinated", "infectivity": "vaccinated"}
    table = vaccine_study()
    assert "Warning" not in " ".join(estimate(table, {}, **options)[1].describe())
    table.loc[table["infected"] == 1, "vaccinated"] = "no"
    assert "prior decides infectiousness" in " ".join(estimate(table, {}, **options)[1].describe())
    table["vaccinated"] = np.where(table["site"] == "north", "yes", "no")
    assert "Housemates never differ" in " ".join(estimate(table, {}, **options)[1].describe())


def test_checks_before_a_fit(vaccine_study):
    problem = fs.Problem(vaccine_study(), susceptibility="type")
    assert not uses_vaccine(problem, "vaccinated")
    assert uses_vaccine(fs.Problem(vaccine_study(), infectivity="vaccinated"), "Vaccinated")
    with pytest.raises(fs.InputError, match="no column 'vacinated'"):
        uses_vaccine(problem, "vacinated")
    with pytest.raises(fs.InputError, match='susceptibility="vaccinated"'):
        check_vaccine(problem, "vaccinated", None)
    with pytest.raises(fs.InputError, match="has no 'nope'"):
        check_vaccine(fs.Problem(vaccine_study(), infectivity="vaccinated"), "vaccinated", "nope")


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
def test_the_likely_column(vaccine_study, column, values, likely):
    assert likely_vaccine(fs.read_households(vaccine_study(values, column))) == (
        column if likely else None
    )


def test_quadrature_agrees_with_its_run(vaccine_study):
    options = {"susceptibility": "vaccinated", "reference": "vaccinated=yes"}
    run = fs.fit(vaccine_study(), sampler="quadrature", seed=1, **options)
    found = fs.effectiveness(run, "vaccinated")
    ratio = run.summary().loc["susceptibility[vaccinated=no]", ["estimate", "lower", "upper"]]
    assert list(found.summary().iloc[0, :3]) == pytest.approx(list(1 - 1 / ratio))
    assert found.posterior[S] == pytest.approx(1 - 1 / run.draws("susceptibility[vaccinated=no]"))


def test_a_simulated_study_gives_back_its_effectiveness():
    """The outbreaks come from chains of generations written here, not from the package."""
    rng, shape = np.random.default_rng(1), (6000, 4)
    vaccinated = rng.random(shape) < 0.5
    infected = fresh = np.tile(np.arange(4) == 0, (6000, 1))
    for _ in range(3):
        force = (fresh * np.where(vaccinated, 0.7, 1)).sum(axis=1, keepdims=True)
        hazard = 0.5 * force * np.where(vaccinated, 0.4, 1)
        fresh = ~infected & (rng.exponential(size=shape) < hazard)
        infected = infected | fresh
    table = pd.DataFrame({"household": np.arange(24000) // 4, "index": np.arange(24000) % 4 == 0})
    table["infected"] = infected.ravel()
    table["arm"] = np.where(vaccinated, "active", "placebo").ravel()
    table.loc[rng.random(24000) < 0.03, "arm"] = None
    run = fs.fit(table, susceptibility="arm", infectivity="arm", draws=1000, seed=1, cores=1)
    posterior = fs.effectiveness(run, "arm").posterior
    for name, truth in {S: 0.6, I: 0.3, T: 0.72}.items():
        assert posterior[name].std() < 0.03
        assert abs(posterior[name].mean() - truth) < 3 * posterior[name].std()
