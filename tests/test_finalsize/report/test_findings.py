"""The findings quote the run, and hold back where it cannot be trusted. All data are made up."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.report.macros import _name


def pairs(count, infected, **columns):
    """Households of two. The arguments are the contacts', repeated to fill them."""
    contacts = {name: np.resize(values, count) for name, values in columns.items()}
    table = pd.DataFrame({"household": range(count), **contacts})
    cases = table.assign(index=1, infected=1)
    return pd.concat([cases, table.assign(index=0, infected=np.resize(infected, count))])


@pytest.fixture(scope="module")
def jab_run():
    """Of 100 unvaccinated contacts 50 are infected, and of 100 vaccinated 25."""
    data = pairs(200, [1, 1, 0, 0, 1, 0, 0, 0], jab=["no"] * 4 + ["yes"] * 4)
    return fs.fit(data, susceptibility="jab", seed=1)


def test_the_page_opens_with_the_runs_own_numbers(household_run, words_of):
    page = words_of(household_run)
    text, table = page.text("findings"), household_run.summary()

    def interval(name):
        return "{:.2f} ({:.2f} to {:.2f})".format(*table.loc[name][:3])

    assert (
        f"lowest at {interval('transmission[adolescent->child]')} from adolescent to anyone and"
        in text
    )
    assert f"highest at {interval('transmission[child->child]')} from child to child" in text
    header = "".join(page.root.find(".//header").itertext())
    assert header.index("secondary attack rate") < header.index("R-hat")
    labels = [row[0] for row in page.rows("table-worded-estimates")]
    assert labels[3:7] == [
        *("child → adult", "adolescent → any contact", "adult → any contact"),
        "Relative infectivity",
    ]


def test_a_run_that_has_not_converged_gives_no_estimate(words_of):
    text = words_of(fs.fit("cokids", draws=10, seed=1)).text("findings")
    assert text.endswith("gives no findings: its chains have not converged.")
    assert "probability" not in text


@pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
def test_a_prior_that_decides_is_a_plain_caution(jab_run, words_of):
    assert "Caution" not in words_of(jab_run).text("findings")
    tight = fs.fit(jab_run, priors={"log_susceptibility": "normal(0, 0.02)"}, seed=1)
    caution = "The prior, more than the data, decides the relative susceptibility (jab: yes vs no)"
    assert caution in words_of(tight).text("findings")


def test_a_poor_fit_is_a_caution(words_of):
    all_or_none = pd.DataFrame({"index": 1, "susceptible": 4, "infected": [0, 4], "frequency": 60})
    assert "than chance allows" in words_of(fs.fit(all_or_none, seed=1)).text("findings")


def test_one_count_far_from_its_interval_is_a_caution(words_of):
    """31 families had one case, where Reed-Frost expects 10 to 26."""
    assert "than chance allows" in words_of(fs.fit("common-cold", seed=1)).text("findings")
    assert "Caution" not in words_of(fs.fit("tecumseh", seed=1)).text("findings")


def test_a_run_is_written_as_a_chapter(jab_run, cli, compiled_latex, tmp_path):
    jab_run.save(run := tmp_path / "run.h5")
    flags = ["--vaccine", "JAB", "--chapter", folder := tmp_path / "thesis"]
    listed = cli("report", run, *flags, "--json").json["exported"]
    assert sorted(listed) == sorted(str(path) for path in folder.rglob("*.*"))
    macros = (folder / "macros.tex").read_text("utf-8")
    percent = re.search(r"SusceptibilityPercentEstimate\}\{(\d+)", macros)[1]
    assert 56 <= int(percent) <= 60  # 1 - log(0.75) / log(0.5) is 58%
    assert re.search(rf"against susceptibility +{percent}% \(", compiled_latex(folder))
    text = (folder / "results.tex").read_text("utf-8")
    assert "Housemates never differ" in text and "against infectiousness" not in text
    again = cli("report", run, "--out", tmp_path / "other.html", *flags)
    assert again.status == 2 and "exists" in again.err and not (tmp_path / "other.html").exists()


def test_runs_side_by_side(jab_run, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = fs.fit(jab_run, susceptibility="none", seed=1)
    replace(jab_run, model=jab_run.model.replace(name="jab")).save("a.h5")
    replace(plain, model=plain.model.replace(name="plain")).save("b.h5")
    result = fs.side_by_side("a.h5", "b.h5", vaccine="jab")
    table = result.worded().set_index("Result")
    assert list(table.loc["any case → contact (jab = no)"] == "–") == [False, True]
    assert list(table.loc["any case → any contact"] == "–") == [True, False]
    pd.testing.assert_frame_equal(result.summary().loc["plain"], plain.summary())

    axes = fs.plots.forest(result)
    assert [ax.get_xscale() for ax in axes] == ["linear", "log", "linear"]
    middle = result.summary().loc[("jab", "effectiveness_susceptibility"), "estimate"]
    assert list(axes[2].lines[-1].get_xdata()) == [middle]

    outcome = cli("summary", "a.h5", "b.h5", "--vaccine", "jab", "--out", "t.md", "--json")
    assert outcome.json["models"]["jab"]["effectiveness"]["absent"] == ["infectiousness", "total"]
    assert table.loc["against susceptibility", "jab"] in (tmp_path / "t.md").read_text("utf-8")
    assert cli("summary", "a.h5", "b.h5", "--out", "b.h5", "--overwrite").status == 2
    assert cli("summary", "b.h5", "--vaccine", "jab").status == 2
    assert "is of" in cli("summary", "a.h5", _saved(fs.fit("cokids", draws=9), "c.h5")).out


def test_a_model_repeats_its_equal_rows_beside_one_that_tells_them_apart():
    models = {name: {name: "type"} for name in ("susceptibility", "infectivity")}
    runs = {name: fs.fit("cokids", draws=20, seed=1, **own) for name, own in models.items()}
    table = fs.side_by_side(runs).worded()
    chances = table[table["Result"].str.contains("→")]
    assert len(chances) == 9 and chances[list(runs)].nunique().tolist() == [3, 3]


def test_a_type_that_is_cut_or_merged_otherwise_has_rows_of_its_own():
    data = pairs(60, [1, 0, 0], age=[5, 30, 50, 70])
    cuts = {"at 18": 18, "at 40": 40, "at 41": 41, "at 20": 20}
    options = {"types": "child,adult", "susceptibility": "type", "draws": 20, "seed": 1}
    runs = {name: fs.fit(data, ages=cut, **options) for name, cut in cuts.items()}
    shown = fs.side_by_side(runs).worded().set_index("Result") != "–"
    assert list(shown.loc["adult vs child"]) == [True, False, False, True]
    assert list(shown.loc["adult vs child, as defined in at 40"]) == [False, True, True, False]
    merged = {
        name: fs.fit("cokids", name, draws=20)
        for name in ("cokids-household", "reed-frost-two-ages")
    }
    labels = set(fs.side_by_side(merged).worded()["Result"])
    assert {"adult → adult", "child → child, as defined in reed-frost-two-ages"} <= labels


def _saved(run, name):
    run.save(name)
    return name


def test_macros_have_names_of_letters_that_tell_results_apart():
    names = ["s[age<5]", "s[age>=5]", "s[5+]", "s[x=1.5]", "s[x=15]", "s[x=-15]", "s[中]", "s[文]"]
    made = [_name(("Zoë's 2nd", name)) for name in names]
    assert len(set(made)) == len(made) and all(re.fullmatch("[A-Za-z]+", name) for name in made)
    assert made[1] == "ZoeSTwoNdSAgeFromFive"
