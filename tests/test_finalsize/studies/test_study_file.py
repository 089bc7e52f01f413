"""What a study file means, and what is said of one that means nothing."""

import re
import tomllib

import pytest

import finalsize as fs
from finalsize.errors import flag
from finalsize.inference.checks.cautions import unused_priors
from finalsize.spelling import with_toml_keys
from finalsize.studies.preparation import prepare_models
from finalsize.studies.starter import toml
from finalsize.studies.study_file import read_study


def test_models_build_on_each_other_in_any_order(new):
    (new.root / "mine.toml").write_text('period = "gamma:4"\n')
    new.add("""
[models.third]
from = "fourth"
prior = { rate = "exponential(3)" }
Size-Scaling = "frequency"
[models.fourth]
from = "exponential"
draws = 50
priors = { log_susceptibility = "normal(0, 1)" }
[models.paper]
from = "reed-frost"
where = "size=2"
[models.filed]
model = "mine.toml"
""")
    study = read_study(new.file)
    model, sampling, _ = study.models["third"]
    assert model.options() == {
        "name": "third",
        "period": "exponential",
        "susceptibility": "jab",
        "size_scaling": "frequency",
        "priors": {"log_susceptibility": "normal(0, 1)", "rate": "exponential(3)"},
    }
    assert sampling == {"seed": 1, "draws": 50, "warmup": 200}
    paper = study.models["paper"].model
    assert paper.priors == {"escape": "uniform(0, 1)"} and paper.reading == {"where": "size=2"}
    assert study.models["filed"].model.period == "gamma:4"
    assert list(study.all_inputs()) == ["study.toml", "people.csv", "mine.toml"]


@pytest.mark.parametrize(
    "old, wrong, message",
    [
        ("seed = 1", "sed = 1", "Unknown key 'sed'. Did you mean 'seed'"),
        ("seed = 1", "seed = 1.5", "`seed` must be a whole number"),
        ("seed = 1", "seed = true", "`seed` must be a whole number"),
        ("seed = 1", 'period = "fixed"', r"'period' belongs under \[models.NAME\]"),
        ("seed = 1", 'prefix = "my_"', "1 to 20 letters"),
        ("seed = 1", "title = 3", "title must be text"),
        ("seed = 1", "temperature = 0.5", "wbic = true"),
        ("seed = 1", 'by = "jub"', "no covariate 'jub'"),
        ('"jab"', "jab", "not valid TOML.*straight quotes"),
        ("seed = 1", "wbic = True", "in lower case"),
        ("seed = 1", "target_accept = 0,9", "with a point"),
        ("[models.exponential]", "[models.main]", "there twice"),
        ("[models.exponential]", "[models.by size]", "signs needs quotes"),
        ("[models.exponential]", "[models.gamma2.5]", "a dot needs quotes"),
        ("[data]", "[data]\ncolumns = {\n}", "on one line"),
        ("[data]", '[data]\ncolumns = {"infected": "a"}', "= for a colon"),
        ('"people.csv"', r'"C:\Users\people.csv"', "forward slashes"),
        ('"jab"', '"jub"', "vaccine: .*Did you mean 'jab'"),
        ('"people.csv"', '"peple.csv"', r"\[data\]: There is no file 'peple.csv'"),
        ('file = "people.csv"', 'sheet = "a"', "Name the data"),
        ('"people.csv"', '"people.csv"\nvaccine = "jab"', "belongs at the top"),
        ('"people.csv"', '"people.csv"\nwhere = "site=1"', r"\[data\]: .*no column 'site'"),
        ('susceptibility = "jab"', "", 'No model has .* susceptibility = "jab"'),
        ('susceptibility = "jab"', 'from = "exponential"', "which in turn is from it"),
        ('from = "main"', 'from = "mian"', "Did you mean 'main'"),
        ('"exponential"', '"exp"', r"\[models.exponential\]: .*period"),
        ("[models.exponential]", "[models.Main]", "would share the file"),
        ("[models.exponential]", "[model.exponential]", "Did you mean 'models'"),
        ("[models.main]", "[models]", r"under a line \[models.NAME\]"),
        ('"exponential"', '"exponential"\n[predictions.p]\nmodel = "x"', "has no model 'x'"),
        ('"exponential"', '"exponential"\n[predictions.p]\nhouse = 2', "mean 'household'"),
    ],
)
def test_a_fault_is_named_before_anything_is_written(old, wrong, message, new):
    new.edit(old, wrong)
    with pytest.raises(fs.InputError, match=message):
        new.run()
    assert not new.out.exists()


@pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
def test_a_models_own_reading_changes_only_the_columns_that_it_names(new, people):
    table = people.assign(site=people["household"] % 2, season=people["household"] // 50)
    table.assign(jab=table["jab"].map({"yes": "A", "no": "B"})).to_csv(
        new.root / "people.csv", index=False
    )
    new.edit(
        "[data]", '[data]\nwhere = "season=0"\ncodes = ["jab:A=yes,B=no", "infected:0=no,1=yes"]'
    )
    new.add("""[models.site]
where = { site = 1 }
codes = { Infected = { 0 = "unknown", 1 = "yes" } }
[models.later]
from = "site"
where = "Season=1"
[models.all]
where = []
""")
    data = {n: each.problem.data for n, each in prepare_models(read_study(new.file)).items()}
    assert [len(each) for each in data.values()] == [50, 50, 25, 25, 100]
    assert set(data["later"].column("season")) == {1} and data["later"].count("unknown").any()
    assert set(data["later"].column("jab")) == {"yes", "no"}


def test_a_bundled_models_spare_priors_are_no_warning_but_the_users_are(new):
    new.file.write_text('data.file = "cokids"\n[models.a]\nfrom = "cokids-household"\n')
    new.add('[models.b]\nfrom = "a"\npriors = { susceptibility = "lognormal(0, 1)" }\n')
    models = prepare_models(read_study(new.file))
    assert [len(unused_priors(each.problem)) for each in models.values()] == [0, 1]


def test_advice_can_be_pasted_into_the_file(new, people):
    people.assign(Swab=people["infected"] + 1).drop(columns="infected").to_csv(
        new.root / "people.csv", index=False
    )
    new.edit("[data]", '[data]\ncolumns = { infected = "Swab" }')
    with pytest.raises(fs.InputError) as caught:
        prepare_models(read_study(new.file))
    new.edit("[data]", "[data]\n" + re.search(r'codes = ".*?"', str(caught.value))[0])
    data = prepare_models(read_study(new.file))["main"].problem.data
    assert data.totals()["cases"] == people["infected"].sum() and data.source == "people.csv"


@pytest.mark.parametrize("text", ["a b", 'say "no"', "back\\slash", "é 中 \U0001f637", "it's"])
def test_any_text_survives_as_toml(text):
    advice = with_toml_keys(flag("--column", f"infected={text}"))
    assert tomllib.loads(advice) == {"columns": {"infected": text}}
    value = {text: [text, 1, True, "\x7f\n"]}
    assert tomllib.loads(f"a = {toml(value)}") == {"a": value}
    assert (
        with_toml_keys("--add-index --no-standardize") == "add_index = true and standardize = false"
    )


@pytest.mark.parametrize("data", list(fs.datasets()))
def test_a_starter_runs_as_it_is_and_with_every_hint_taken(data, tmp_path):
    text = fs.init_study(data, path := tmp_path / "study.toml")
    assert "main" in prepare_models(read_study(path))
    hints = r"(?m)^# (?=\[|(from|size_scaling|period|household|sensitivity|community) = )"
    path.write_text(re.sub(hints, "", text), encoding="utf-8")
    assert list(prepare_models(read_study(path))) == ["main", "exponential", "by-size"]


def test_a_starter_names_its_data_from_where_it_is_saved(new, people, cli, monkeypatch):
    monkeypatch.chdir(new.root)
    table = people.rename(columns={"jab": "Vaccinated (2024)"}).assign(age=[5, 40] * 100)
    table.to_csv("people.csv", index=False)
    (new.root / "thesis").mkdir()
    assert (
        cli("study", "--init", "people.csv", "--na", "age:99", "--out", "thesis/a.toml").status == 0
    )
    written = tomllib.loads((new.root / "thesis/a.toml").read_text(encoding="utf-8"))
    assert written["vaccine"] == "Vaccinated (2024)"
    assert written["data"] == {
        "file": "../people.csv",
        "na": ["age:99"],
        "ages": [18],
        "types": ["child", "adult"],
    }
    assert written["models"]["main"]["infectivity"] == "`Vaccinated (2024)`"
    assert "exists" in cli("study", "--init", "people.csv", "--out", "thesis/a.toml").err
    table.rename(columns={"age": "age_months"}).to_csv("people.csv", index=False)
    assert "ages" not in tomllib.loads(fs.init_study("people.csv"))["data"]


@pytest.mark.parametrize(
    "words, message",
    [
        ([], "--init DATA"),
        (["study.toml"], "--out results"),
        (["people.csv", "--out", "r"], "--init people.csv"),
        (["study.toml", "--out", "r", "--ages", "18"], r"ages under [data]"),
        (["study.toml", "--out", "people.csv"], "is a file"),
        (["study.toml", "--out", "r", "--check"], "Run once without --check"),
        (["tsang-2022-people", "--out", "r"], "--init tsang-2022-people"),
        (["study.toml", "--init", "people.csv"], "--out study.toml"),
    ],
)
def test_the_command_refuses(words, message, new, cli, monkeypatch):
    monkeypatch.chdir(new.root)
    outcome = cli("study", *words)
    assert outcome.status == 2 and message in outcome.err
