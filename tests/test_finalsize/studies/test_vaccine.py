"""A study's vaccine is the same one, against the same level, wherever its effect is used."""

import re
from datetime import date

import pytest

import finalsize as fs
from finalsize.studies.preparation import prepare_models
from finalsize.studies.study_file import read_study

pytestmark = pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")


def test_predictions_take_the_studys_unvaccinated_level(new, people):
    """Here 0 is vaccinated, so that a guess would turn protection into harm."""
    people.assign(jab=(people["jab"] == "no") * 1).to_csv(new.root / "people.csv", index=False)
    new.edit("seed = 1", "seed = 1\nunvaccinated = 1")
    scenario = 'vaccinate = "everyone"\nefficacy = "fitted"\n'
    new.add(f"[predictions.pair]\nhousehold = 2\n{scenario}")
    new.add(f'[predictions.all]\nprotection = true\nmodel = ["main", "exponential"]\n{scenario}')
    results = new.run()
    predicted = results.to_dict()["predictions"]
    (pair,) = [row for row in predicted["pair"]["results"] if "relative" in row["parameter"]]
    rows = predicted["all"]["results"]
    assert pair["upper"] < 1 and rows[0]["estimate"] == pytest.approx(pair["estimate"], abs=0.05)
    assert {row["label"] for row in rows} == {"everyone: direct", "everyone: overall"}
    findings = " ".join(results.findings)
    assert "against susceptibility (0 vs 1)" in findings and "Relative suscept" not in findings
    assert "jab: 1 vs 0" in set(results.summary()["label"])


@pytest.mark.parametrize(
    "efficacy, full, level",
    [
        ("Fitted", "fitted:jab", "2"),
        ("fitted:JAB=3", "fitted:JAB=3", "2"),
        ("fitted:b", "fitted:b", None),
    ],
)
def test_only_the_studys_own_vaccine_takes_its_level(efficacy, full, level, new):
    new.edit("seed = 1", "seed = 1\nunvaccinated = 2")
    new.add(f'[predictions.p]\nefficacy = "{efficacy}"\n')
    options = read_study(new.file).scenarios["p"].options
    assert (options["efficacy"], options.get("unvaccinated")) == (full, level)


def test_blanks_that_mean_unvaccinated_get_advice_that_works(new, people):
    products = people["household"].mod(2).map({0: "Alpha", 1: "Beta"}).where(people["jab"] == "yes")
    people.assign(jab=products).to_csv(new.root / "people.csv", index=False)
    with pytest.raises(fs.InputError, match=f"empty for {products.isna().sum()} people") as caught:
        prepare_models(read_study(new.file))
    new.edit("[data]", "[data]\n" + re.search(r'codes = ".*?"', str(caught.value))[0])
    problem = prepare_models(read_study(new.file))["main"].problem
    assert problem.prepared.column("jab").value_counts()["none"] == products.isna().sum()


@pytest.mark.parametrize("options", [{"by": ["jab"]}, {"efficacy": date(2024, 1, 1)}])
def test_protection_refuses_the_other_types_that_toml_has(options, original):
    with pytest.raises(fs.InputError, match=next(iter(options))):
        fs.protection(original.out / "runs/main.h5", **options)


def test_a_starter_points_to_a_coded_vaccine(new, people):
    coded = people.assign(vaccinated=people["jab"].map({"yes": 1, "no": 2})).drop(columns="jab")
    coded.to_csv(data := new.root / "people.csv", index=False)
    assert "'vaccinated' may record vaccination" in fs.init_study(data)
    assert 'vaccine = "vaccinated"' in fs.init_study(data, codes="vaccinated:1=yes,2=no,9=unknown")
