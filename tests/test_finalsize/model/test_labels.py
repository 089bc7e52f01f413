"""A short table is about people and households like the study's, and says which."""

import numpy as np
import pandas as pd
import pytest

import finalsize as fs

RNG = np.random.default_rng(1)
HOUSEHOLD = np.repeat(np.arange(30), [3, 5, 5] * 10)
FIRST = np.diff(HOUSEHOLD, prepend=-1) > 0
# Simulated.
PEOPLE = pd.DataFrame(
    {
        "household": HOUSEHOLD,
        "type": RNG.choice(["child", "adult"], 130),
        "index": FIRST,
        "infected": FIRST | (RNG.random(130) < 0.3),
        "temp": RNG.normal(38.5, 0.5, 130),
        "load": RNG.uniform(0, 1e7, 130) * (np.arange(130) > 0),
        "vac": RNG.choice(["no", "yes"], 130),
    }
)


def values_of(point, **options):
    quantities = fs.Problem(PEOPLE, **options).quantities
    return quantities.headlines, quantities.values(np.array(point, dtype=float))


def test_results_at_a_typical_value_lead_and_old_names_keep_their_meaning():
    headlines, values = values_of([-20, 0.5], susceptibility="temp")
    assert headlines == ["transmission[temp=38.4]", "rate[temp=38.4]", "susceptibility[temp]"]
    assert values["rate"] == pytest.approx(np.exp(-20))
    assert values["rate[temp=38.4]"] == pytest.approx(np.exp(-20 + 0.5 * 38.4))


def test_a_main_effect_is_shown_at_the_typical_value_of_what_it_interacts_with():
    headlines, values = values_of([-1, 2, 0.1, -0.05], susceptibility="vac * log(temp)")
    assert "susceptibility[vac=yes,temp=38.4]" in headlines
    assert values["log_susceptibility[vac=yes,temp=38.4]"] == pytest.approx(2 - 0.05 * np.log(38.4))


def test_a_ratio_is_shown_for_a_readable_unit():
    headlines, values = values_of([-1, 2e-7], infectivity="load")
    assert headlines == ["transmission", "rate", "infectivity[load/1000000]"]
    assert values[headlines[-1]] == pytest.approx(np.exp(0.2))


def test_the_studys_own_sizes_lead():
    headlines, values = values_of([0, -1], susceptibility="type", size_scaling="frequency")
    chances = [name for name in headlines if name.startswith("transmission")]
    assert all("size=3" in name or "size=5" in name for name in chances) and len(chances) == 6
    assert values["rate[child->adult,size=5]"] == pytest.approx(np.exp(-1) / 4)
    assert values["rate[child->adult]"] == pytest.approx(np.exp(-1))


def test_every_reference_is_named_and_the_matrix_is_typical(cli, tmp_path):
    options = {"susceptibility": "type + vac + temp", "size_scaling": "frequency"}
    run = fs.fit(PEOPLE, **options, draws=20, warmup=20, seed=1, out=tmp_path / "run.h5")
    assert run.to_dict()["reference"] == {"type": "child", "vac": "no", "temp": 0}
    for text in (repr(run), run._repr_html_(), cli("summary", tmp_path / "run.h5").out):
        assert "Reference: type=child, vac=no." in text and "household of two" in text
    assert fs.plots.transmission_matrix(run).get_title() == "size=5,temp=38.4"
    row = cli("predict", tmp_path / "run.h5", "--matrix", "--json").json["transmission"][1]
    table = run.summary()["estimate"]
    assert row["estimate"] == table["transmission[child->adult]"]
    assert row["typical_estimate"] == table[f"transmission[child->adult,{row['typical_at']}]"]


def test_a_nursing_home(shared):
    path = shared / "cases" / "estimates" / "nursing_home.csv"
    estimate = fs.mle(path, susceptibility="type", size_scaling="frequency")
    shown = estimate.summary().loc[estimate.headlines, "estimate"]
    assert shown[["transmission[size=61]", "transmission[size=80]"]].round(3).tolist() == [
        0.032,
        0.025,
    ]
    assert shown.filter(like="transmission").max() < 0.04


@pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
def test_plots_of_parameters_are_at_typical_values_too():
    table, short = PEOPLE.assign(temp=PEOPLE["temp"] + 1e5), {"draws": 50, "warmup": 50, "seed": 1}
    for flat, lines in [("log_susceptibility[vac=yes]", 2), ("log_susceptibility[temp]", 1)]:
        run = fs.fit(table, susceptibility="vac + temp", priors={flat: "flat"}, **short)
        ax = fs.plots.prior_posterior(run)
        assert ax.get_title(loc="left") == "rate[temp=100038.4]" and len(ax.lines) == lines


def test_a_skewed_covariate_is_shown_at_its_median_and_zero_only_where_a_row_is_there(
    cli, tmp_path
):
    table = PEOPLE.assign(load=np.exp(4 * (PEOPLE["temp"] - 36)))
    table.to_csv(path := tmp_path / "people.csv", index=False)
    estimate = fs.mle(table, susceptibility="load")
    value = float(estimate.headlines[0].partition("=")[2][:-1])
    assert 0.4 < (table["load"][~table["index"]] < value).mean() < 0.6
    assert estimate.summary().index[0] == estimate.headlines[0] and "load=0" not in repr(estimate)
    assert "load=0" in cli("mle", path, "--susceptibility", "load", "--all").out
    with pytest.raises(fs.InputError, match="into the formula"):
        fs.Problem(table, susceptibility="load", priors={estimate.headlines[0]: "beta(1, 1)"})
