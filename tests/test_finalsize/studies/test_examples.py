"""The bundled study files. No expected value here was computed with finalsize."""

import inspect
import math
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import finalsize as fs
from finalsize.cli.commands import study as command
from finalsize.studies.examples import bundled_studies
from finalsize.studies.preparation import prepare_models
from finalsize.studies.study_file import read_study

pytestmark = pytest.mark.filterwarnings("ignore::finalsize.errors.FinalsizeWarning")

ROOT = Path(__file__).parents[3]
# The households and the number of parameters of each model. van Boven's are in the paper's Table 1.
MODELS = {
    "bomhof-2024": {"two-ages": (59, 4), "up-to-four": (44, 4), "no-ages": (59, 1)},
    "haber-1988": {"main": (278, 2)},
    "heasman-reid-1961": {"main": (88, 1)},
    "longini-koopman-1982": {"main": (42, 2)},
    "tsang-2022": {"main": (2937, 10)},
    "van-boven-2023": {
        "child-to-child": (59, 4),
        "unstratified": (59, 1),
        "susceptibility": (59, 3),
        "infectivity": (59, 3),
        "adolescent-to-adolescent": (59, 4),
        "adult-to-adult": (59, 4),
        "proportionate": (59, 5),
        "full": (59, 9),
    },
}
DOWNLOADS = {
    "tsang-2022-people": ["kiddivax_people.csv"],
    "van-boven-2023-cohort": ["cokids_outbreaks.csv", "cokids_followup.csv"],
}
LEVELS = {"estimate": 0.5, "lower": 0.025, "upper": 0.975}
EFFECTIVE_DRAWS = 3000  # fewer than any of the runs on bundled data has
# The secondary attack rates of van Boven's Table 3.
TABLE_3 = {
    "Four people": 0.48,
    "Four people, adults vaccinated": 0.24,
    "Six people": 0.50,
    "Six people, adults vaccinated": 0.31,
    "Six people, adults and adolescents vaccinated": 0.16,
}


def test_the_help_and_the_manual_list_exactly_the_bundled_studies():
    name = r"[a-z][a-z-]*-\d{4}(?:-[a-z]+)?"
    manual = (ROOT / "docs" / "reproduce.md").read_text(encoding="utf-8")
    assert sorted(bundled_studies()) == sorted([*MODELS, *DOWNLOADS])
    assert sorted(re.findall(name, inspect.getdoc(command.study))) == sorted(bundled_studies())
    assert sorted(re.findall(rf"(?m)^\| `({name})`", manual)) == sorted(bundled_studies())


@pytest.mark.parametrize("name", MODELS)
def test_a_study_is_set_up_from_bundled_data_alone(name):
    study = read_study(name)
    found = {
        model: (each.problem.data.totals()["households"], len(each.problem.parameters))
        for model, each in prepare_models(study).items()
    }
    assert found == MODELS[name]
    assert study.inputs == {}


def test_a_cohort_study_is_set_up_beside_its_files(tmp_path):
    fs.init_study("van-boven-2023-cohort", tmp_path / "study.toml")
    stand_ins = "simulated-cohort", "simulated-cohort-followup"
    for file, stand_in in zip(DOWNLOADS["van-boven-2023-cohort"], stand_ins, strict=True):
        shutil.copy(bundled_table(stand_in), tmp_path / file)
    models = prepare_models(read_study(tmp_path / "study.toml"))
    assert "hazard_variance" in models["spline"].problem.parameters
    assert "daily_hazard" in models["constant"].problem.parameters


def test_a_study_of_people_is_set_up_beside_its_file(tmp_path):
    fs.init_study("tsang-2022-people", tmp_path / "study.toml")
    rows = [
        f"{epidemic},{epidemic}-{size},{age},{titre},{int(titre == 0)}"
        for epidemic in range(1, 7)
        for size in (3, 4)
        for titre, age in enumerate(["child", "adult", "older", "child"][:size])
    ]
    text = "\n".join(["epidemic,household,age_group,titre,infected", *rows])
    (tmp_path / "kiddivax_people.csv").write_text(text, encoding="utf-8")
    models = prepare_models(read_study(tmp_path / "study.toml"))
    # Six hazards from outside; two rates and three or two effects for each subtype or epidemic.
    assert [len(each.problem.parameters) for each in models.values()] == [6 + 2 * 5, 6 + 6 * 4]


@pytest.fixture
def run_study(tmp_path, compiled_latex, request):
    """Run a bundled study. Its chains must converge, and its chapter must compile."""

    def run(name):
        file = name
        if name in DOWNLOADS:
            fs.init_study(name, file := tmp_path / "study.toml")
            for each in DOWNLOADS[name]:
                shutil.copy(request.getfixturevalue("shared") / "data" / each, tmp_path)
        results = fs.study(file, tmp_path / "results", cores=1)
        assert all(run.converged for run in results.runs.values())
        text = " ".join(compiled_latex(results.folder).split())
        assert read_study(file).title in text
        return results

    return run


def bundled_table(name):
    return ROOT / "finalsize" / "data" / "bundled" / f"{name}.csv"


def log_likelihood(table, escape, outside):
    """By Longini and Koopman's recursion, with index cases as further sources from outside."""
    total = 0
    for row in table.to_dict("records"):
        people = row.get("susceptible") or row["size"]
        spared = outside * escape ** row.get("index", 0)

        def chance(cases, people, all_of, spared=spared):
            rest = (spared * escape**cases) ** (people - cases)
            return math.comb(people, cases) * all_of[cases] * rest

        all_of = [1]
        for size in range(1, row["infected"] + 1):
            all_of.append(1 - sum(chance(cases, size, all_of) for cases in range(size)))
        found = chance(row["infected"], people, all_of)
        total = total + row["households"] * np.log(np.maximum(found, 1e-300))
    return total


def midpoints(top, count=400):
    return (np.arange(count) + 0.5) * top / count


def assert_quantiles(row, grid, weights):
    """The exact posterior has the right share below each figure, within four Monte Carlo errors."""
    below = (np.cumsum(weights) - weights / 2) / weights.sum()
    for part, level in LEVELS.items():
        error = math.sqrt(level * (1 - level) / EFFECTIVE_DRAWS)
        assert np.interp(row[part], grid, below) == pytest.approx(level, abs=4 * error), row.name


def assert_near(results, model, expected):
    """Within rounding and four Monte Carlo errors of two runs, for a median and maybe its ends."""
    run = results.runs[model]
    for name, values in expected.items():
        row, draws = run.summary().loc[name], run.draws(name)
        for (part, level), text in zip(LEVELS.items(), values.split(), strict=False):
            error = math.sqrt(2 * level * (1 - level) / EFFECTIVE_DRAWS)
            room = np.ptp(np.quantile(draws, [level - 4 * error, level + 4 * error])) / 2
            rounding = 0.5 * 0.1 ** len(text.partition(".")[2])
            assert row[part] == pytest.approx(float(text), abs=room + rounding), (name, part)


def predicted(results, title):
    rows = pd.DataFrame(results.to_dict()["predictions"][title]["results"])
    return rows.set_index(["model", "parameter"])["estimate"]


def expected_values(paper):
    path = ROOT / "scripts" / "reproduce" / f"{paper}_expected.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "data"), [("haber-1988", "tecumseh"), ("longini-koopman-1982", "longini-koopman")]
)
def test_the_classic_tables_against_integration(name, data, run_study):
    estimates, grid = run_study(name).summary().loc["main"], midpoints(1, 1000)
    weights = softmax(log_likelihood(pd.read_csv(bundled_table(data)), 1 - grid[:, None], 1 - grid))
    assert_quantiles(estimates.loc["transmission"], grid, weights.sum(axis=1))
    assert_quantiles(estimates.loc["community"], grid, weights.sum(axis=0))


@pytest.mark.slow
def test_the_common_cold_against_integration(run_study):
    estimates, grid = run_study("heasman-reid-1961").summary().loc["main"], midpoints(1, 2000)
    weights = softmax(log_likelihood(pd.read_csv(bundled_table("common-cold")), 1 - grid, 1))
    assert_quantiles(estimates.loc["transmission"], grid, weights)


@pytest.mark.slow
def test_tsang_against_integration(run_study):
    """Given a subtype's two rates its epidemics are independent, so three dimensions suffice."""
    estimates = run_study("tsang-2022").summary().loc["main"]
    table = pd.read_csv(bundled_table("kiddivax-final-sizes"))
    rates, hazards = midpoints(0.16, 100), midpoints(0.45, 450)
    escape, outside = np.exp(-rates)[:, None], np.exp(-hazards)
    for subtype, epidemics in {"H1N1": (1, 3, 5), "H3N2": (2, 4, 6)}.items():
        joint = {}  # [rate in small households, rate in large ones, hazard from outside]
        for epidemic in epidemics:
            own = table[table["epidemic"] == epidemic]
            small = log_likelihood(own[own["size"] < 4], escape, outside)
            joint[epidemic] = softmax(
                small[:, None] + log_likelihood(own[own["size"] >= 4], escape, outside)
            )
        margins = {epidemic: each.sum(axis=2) for epidemic, each in joint.items()}
        both = math.prod(margins.values())
        for sizes, axis in ("size<4", 1), ("size>=4", 0):
            row = estimates.loc[f"transmission[{sizes},subtype={subtype}]"]
            assert_quantiles(row, 1 - escape[:, 0], both.sum(axis=axis))
        for epidemic in epidemics:
            others = math.prod(margins[other] for other in epidemics if other != epidemic)
            row = estimates.loc[f"community[epidemic={epidemic}]"]
            assert_quantiles(row, 1 - outside, np.tensordot(others, joint[epidemic]))


@pytest.mark.slow
def test_bomhof_against_a_separate_computation(run_study):
    results = run_study("bomhof-2024")
    names = [f"escape[{a}->{b}]" for a in ("child", "adult") for b in ("child", "adult")]
    whole = ["0.650 0.480 0.810", "0.793 0.654 0.902", "0.899 0.815 0.956", "0.750 0.568 0.901"]
    small = ["0.567", "0.809", "0.883", "0.748"]
    assert_near(results, "two-ages", dict(zip(names, whole, strict=True)))
    assert_near(results, "two-ages", {"r1": "1.21 0.36 3.49", "r2": "0.288 0.108 0.764"})
    assert_near(results, "up-to-four", dict(zip(names, small, strict=True)))
    assert_near(results, "no-ages", {"escape": "0.8091 0.7537 0.8572"})


@pytest.mark.slow
def test_van_boven_against_a_separate_computation(run_study):
    results = run_study("van-boven-2023")
    criteria = {  # LOOIC, mean deviance, WBIC
        "unstratified": (143.7, 142.2, 145.3),
        "susceptibility": (145.2, 140.8, 153.2),
        "infectivity": (138.6, 134.6, 145.0),
        "child-to-child": (135.2, 129.7, 144.0),
        "adolescent-to-adolescent": (140.4, 135.8, 151.5),
        "adult-to-adult": (139.4, 134.4, 148.1),
        "proportionate": (142.2, 134.5, 149.5),
        "full": (142.6, 131.4, 171.4),
    }
    for model, (looic, deviance, wbic) in criteria.items():
        row = results.to_dict()["comparison"][model]
        # With k parameters the deviance has a variance of about 2k. WBIC's temperature widens it.
        error = 4 * math.sqrt(2 * 2 * row["parameters"] / EFFECTIVE_DRAWS)
        assert row["mean_deviance"] == pytest.approx(deviance, abs=0.05 + error), model
        assert row["wbic"] == pytest.approx(wbic, abs=0.05 + error * math.log(59)), model
        assert row["looic"] == pytest.approx(looic, abs=1), model
    rates = {"rate": "0.133 0.069 0.226", "rate[child->child]": "0.95 0.47 1.70"}
    assert_near(results, "child-to-child", rates)
    for title, printed in TABLE_3.items():  # from the cohort model, so only near
        found = predicted(results, title)["child-to-child", "secondary_attack_rate"]
        assert found == pytest.approx(printed, abs=0.03), title


@pytest.mark.slow
def test_van_bovens_cohort_against_the_authors_program(run_study):
    results, theirs = run_study("van-boven-2023-cohort"), expected_values("van_boven")
    estimates = results.runs["spline"].summary()
    for name in list(theirs["their_program"])[:6]:  # Table 2
        for part, (value, room) in zip(LEVELS, theirs["their_program"][name], strict=True):
            assert estimates.loc[name, part] == pytest.approx(value, abs=room), (name, part)
    assert_near(results, "constant", {"daily_hazard": "0.00052 0.00039 0.00067"})  # the paper's
    for title, printed in TABLE_3.items():
        found = predicted(results, title)["spline", "secondary_attack_rate"]
        assert found == pytest.approx(printed, abs=0.025), title


@pytest.mark.slow
def test_tsangs_people_against_a_separate_implementation(run_study):
    results, expected = run_study("tsang-2022-people"), expected_values("tsang")
    value, room = expected["household share"]
    share = np.median(results.runs["main"].draws("household_share"))
    assert share == pytest.approx(value, abs=room)
    risks = predicted(results, "All children vaccinated")["main"].filter(like="indirect")
    for epidemic, risk in zip(range(1, 7), risks, strict=True):
        value, room = expected[f"epidemic {epidemic}: relative risk"]
        assert risk == pytest.approx(value, abs=room), epidemic
