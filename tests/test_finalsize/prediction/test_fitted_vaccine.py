"""A scenario with the fitted effect is a household whose members have the vaccinated level."""

import dataclasses
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import finalsize as fs
from finalsize.prediction.fitted_vaccine import FittedVaccine

BOTH = {"susceptibility": "type + vaccinated", "infectivity": "vaccinated"}
FITTED = {"vaccinate": "adult", "efficacy": "fitted"}


@pytest.fixture(scope="module")
def scattered(run_at):
    """A run of five draws that differ in every coefficient."""

    def make(table, **options):
        run = run_at(table, lambda problem: np.zeros(len(problem.parameters)), draws=5, **options)
        drawn = np.random.default_rng(2).normal(-0.3, 0.3, run.coefficients.shape)
        return dataclasses.replace(run, coefficients=drawn)

    return make


def assert_as_by_covariate(run, yes, no, index, **scenario):
    def by_hand(adults):
        household = {f"child[vaccinated={no}]": 2, f"adult[vaccinated={adults}]": 2}
        return fs.predict(run, household, index).posterior

    found = fs.predict(run, "child=2,adult=2", index, **FITTED | scenario).posterior
    after, before = by_hand(yes), by_hand(no)
    wanted = {name: draws for name, draws in after.items() if not name.startswith("risk")}
    wanted["risk[child]"] = after[f"risk[child,vaccinated={no}]"]
    wanted["risk[adult,vaccinated]"] = after[f"risk[adult,vaccinated={yes}]"]
    wanted["relative_risk[adult,vaccinated]"] = (
        wanted["risk[adult,vaccinated]"] / before[f"risk[adult,vaccinated={no}]"]
    )
    for name, draws in wanted.items():
        np.testing.assert_allclose(found[name], draws, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("values", "index", "options", "scenario"),
    [
        (["no", "yes"], "adult", BOTH, {}),
        (["no", "yes", "yes", None], "child", BOTH | {"reference": "vaccinated=yes"}, {}),
        ([0, 1], "adult", {"infectivity": "type * center(vaccinated)", "pairs": "all"}, {}),
        ([0, 1], "none", BOTH | {"community": "constant", "relative_hazard": "vaccinated"}, {}),
        ([2, 1], "adult", BOTH | {"separate_by": "site"}, {"unvaccinated": "2"}),
        (["none", "AZ", "J&J"], "adult", BOTH, {"efficacy": "fitted:Vaccinated=az"}),
    ],
)
def test_it_equals_the_covariate(scattered, vaccine_study, values, index, options, scenario):
    run = scattered(vaccine_study(values), **options)
    assert_as_by_covariate(run, values[1], values[0], index, **scenario)


def test_that_comparison_sees_a_baseline_that_is_vaccinated(scattered, vaccine_study, monkeypatch):
    def everyone(self, people):
        return self.levels.given(np.vstack([people, people]), self.level)

    monkeypatch.setattr(FittedVaccine, "both", everyone)
    with pytest.raises(AssertionError, match="Not equal"):
        assert_as_by_covariate(scattered(vaccine_study(), **BOTH), "yes", "no", "adult")


def test_types_that_record_vaccination(scattered, vaccine_study):
    table = vaccine_study().drop(columns="type")
    run = scattered(table, pairs="all", columns={"type": "vaccinated"})
    wanted = fs.predict(run, "no=2,yes=2", "no")
    for household in None, 4:
        found = fs.predict(run, household, vaccinate="two people", efficacy="fitted")
        assert found.draws("risk[no,vaccinated]") == pytest.approx(wanted.draws("risk[yes]"))
    with pytest.raises(fs.InputError, match="every member starts as 'no'"):
        fs.predict(run, "no=2,yes=2", vaccinate="no", efficacy="fitted")
    with pytest.raises(fs.InputError, match="types record vaccination itself"):
        fs.protection(run, efficacy="fitted")


def test_a_cohort(scattered):
    run = scattered("simulated-cohort", susceptibility="type", community="constant")
    young, *others = run.problem.design.types
    scenario = {"efficacy": f"fitted:type={others[0]}", "unvaccinated": young, "days": [5, 90]}
    found = fs.predict(run, {young: 3}, vaccinate="everyone", **scenario)
    wanted = fs.predict(run, {others[0]: 3}, days=[5, 90])
    assert found.draws("attack_rate") == pytest.approx(wanted.draws("attack_rate"))


def test_protection_starts_from_a_study_without_vaccine(run_at, vaccine_study):
    table = vaccine_study(["no", "yes", None])
    shared = {"rate": 0.4, "susceptibility[adult]": 0.8}
    effects = {"susceptibility[vaccinated=yes]": 0.4, "infectivity[vaccinated=yes]": 0.7}
    found = fs.protection(run_at(table, shared | effects, **BOTH), "one child", "fitted")
    plain = run_at(table.drop(columns="vaccinated"), shared, susceptibility="type")
    wanted = fs.protection(plain, "one child", 0.6, infectiousness_efficacy=0.3)
    figures = ["efficacy", "people", "baseline", "risk", "relative_risk"]
    assert found["exact"].all()
    np.testing.assert_allclose(found[figures], wanted[figures], rtol=1e-9)
    plt.close(fs.plots.protection(found).figure)


def test_the_warning_advises_it_and_then_is_gone(scattered, vaccine_study):
    run = scattered(vaccine_study(["no", "yes", "yes"]), susceptibility="vaccinated")
    for function in fs.predict, fs.protection:
        with pytest.warns(fs.FinalsizeWarning) as caught:
            function(run, vaccinate="adult", efficacy=0.5)
        assert re.search(r'efficacy="(.*?)"', str(caught[0].message))[1] == "fitted:vaccinated"
    said = " ".join(fs.predict(run, vaccinate="adult", efficacy="fitted:vaccinated").describe())
    assert "Warning" not in said and "Assumed" not in said
    assert "assumes no effect on infectiousness" in said


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"vaccine": "all-or-nothing"}, "is a hazard ratio"),
        ({"infectiousness_efficacy": 0.2}, "from the model too"),
        ({"covariates": {"Vaccinated": "yes"}}, "everyone else is unvaccinated"),
        ({"household": "adult[vaccinated=yes]=2,child"}, "everyone else is unvaccinated"),
        ({"vaccinate": None}, "Give both"),
        ({"efficacy": 0.5, "unvaccinated": "no"}, "goes only with"),
        ({"efficacy": "fitted:site"}, "does not estimate the effect of 'site'"),
        ({"efficacy": "fitted:vaccinated=no"}, "no vaccinated level 'no'"),
        ({"efficacy": "fited"}, "or fitted on its own"),
    ],
)
def test_what_means_nothing_is_refused(scattered, vaccine_study, scenario, message):
    with pytest.raises(fs.InputError, match=message):
        fs.predict(scattered(vaccine_study(), **BOTH), **FITTED | scenario)


def test_a_choice_of_column_or_level_is_asked_for(scattered, vaccine_study):
    table = vaccine_study([0, 1, 2], "doses").assign(flu_vax=np.arange(240) % 2)
    with pytest.raises(fs.InputError, match='efficacy="fitted:doses=1"'):
        fs.predict(scattered(table, susceptibility="doses"), **FITTED)
    with pytest.raises(fs.InputError, match="Say which of the model's columns"):
        fs.predict(scattered(table, susceptibility="doses + flu_vax"), **FITTED)
    with pytest.raises(fs.InputError, match="no fitted effect"):
        fs.predict(scattered(table), **FITTED)


def test_the_command(cli, vaccine_study, tmp_path):
    options = {"susceptibility": "C(arm)", "sampler": "quadrature", "seed": 1}
    run = fs.fit(vaccine_study([1, 2], "arm"), out=tmp_path / "run.h5", **options)
    flags = ["--vaccinate", "adult", "--efficacy", "fitted:arm", "--draws", 4, "--json"]
    assert '--unvaccinated "1"' in cli("predict", tmp_path / "run.h5", *flags).err
    flags += ["--unvaccinated", "2"]
    wanted = fs.predict(run, vaccinate="adult", efficacy="fitted:arm", unvaccinated="2", draws=4)
    printed = cli("predict", tmp_path / "run.h5", *flags).json
    assert printed["results"] == wanted.to_dict()["results"]
    assert cli("predict", tmp_path / "run.h5", "--protection", *flags).json["protection"]
