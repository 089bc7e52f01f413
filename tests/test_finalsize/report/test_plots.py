"""What is drawn is read back from the axes, and compared with the run."""

import dataclasses
import datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import finalsize as fs
from finalsize.output.figures import new_axes, plain, save_figure
from finalsize.report.plots.density import smooth_density

plots = fs.plots
OF_A_RUN = "estimates transmission_matrix trace rank prior_posterior final_sizes lexis hazard"


def texts(artists):
    return [artist.get_text() for artist in artists]


@pytest.mark.parametrize("name", OF_A_RUN.split())
def test_each_plot_draws_on_the_axes_given_and_saves_as_pdf(name, cohort_run, tmp_path):
    figure, (unused, ax) = plt.subplots(1, 2)
    assert getattr(plots, name)(cohort_run, ax=ax) is ax
    assert ax.has_data() and not unused.has_data() and plt.get_fignums() == [figure.number]
    save_figure(ax, tmp_path / "plot.pdf")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


def test_each_plot_of_a_run_takes_its_file(cohort_run, tmp_path):
    def drawn(plot):
        return [line.get_xydata().tolist() for ax in np.ravel(plot) for line in ax.lines]

    cohort_run.save(path := tmp_path / "run.h5")
    for name in [*OF_A_RUN.split(), "pairs"]:
        plot = getattr(plots, name)
        np.testing.assert_equal(drawn(plot(str(path))), drawn(plot(cohort_run)), name)
        plt.close("all")


@pytest.mark.parametrize("suffix, mark", [("png", b"PNG"), ("pdf", b"%PDF"), ("SVG", b"<svg")])
def test_the_same_plot_is_the_same_file(suffix, mark, tmp_path):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        save_figure(new_axes(2, 2), path)
    assert mark in paths[0].read_bytes() and paths[0].read_bytes() == paths[1].read_bytes()
    for path, message in [(paths[0], "exists"), (tmp_path / "a.docx", "End the name in")]:
        with pytest.raises(fs.InputError, match=message):
            save_figure(new_axes(), path)


def test_a_label_is_never_read_as_a_formula_nor_hidden():
    ax = new_axes()
    ax.plot([], label=plain(r"_$\nosuch$"))
    assert len(ax.legend().get_texts()) == 1
    ax.figure.draw_without_rendering()
    ax.set_title(r"$\nosuch$")
    with pytest.raises(ValueError, match="nosuch"):
        ax.figure.draw_without_rendering()


def test_estimates_are_those_of_the_summary(household_run):
    ax = plots.estimates(household_run)
    assert texts(ax.get_yticklabels())[2:] == [
        *("child → adult", "adolescent → anyone", "adult → anyone")
    ]
    row = household_run.summary().loc["transmission[child->adult]"]
    interval, dot = (line.get_xdata() for line in ax.lines if line.get_ydata()[0] == 2)
    assert [*dot, *interval] == list(row[["estimate", "lower", "upper"]])
    assert plots.estimates(household_run, "infectivity").get_xscale() == "log"


def test_estimates_of_maximum_likelihood():
    ax = plots.estimates(fs.mle("tecumseh", "longini-koopman"))
    assert texts(ax.get_yticklabels()) == ["transmission", "community"]
    assert [text[:4] for text in texts(ax.texts)] == ["0.16", "0.14"]


def test_the_matrix_runs_from_its_rows_to_its_columns(household_run):
    ax = plots.transmission_matrix(household_run)
    cells, medians = ax.collections[0].get_array(), household_run.summary()["estimate"]
    assert (ax.get_ylabel(), texts(ax.get_yticklabels())[0]) == ("From", "child")
    assert cells[0, 2] == medians["transmission[child->adult]"] != cells[2, 0]


@pytest.mark.parametrize(
    "option, rows, columns",
    [("susceptibility", 1, 3), ("infectivity", 3, 1), ("size_scaling", 1, 1), ("pairs", 3, 3)],
)
def test_equal_rows_and_columns_of_the_matrix_are_shown_once(option, rows, columns):
    value = {"size_scaling": "frequency", "pairs": "adult:child"}.get(option, "type")
    run = fs.fit("cokids", draws=20, warmup=20, seed=1, **{option: value})
    ax = plots.transmission_matrix(run)
    cells = ax.collections[0].get_array()
    assert cells.shape == (rows, columns) and (rows == 3) != (
        "anyone" in texts(ax.get_yticklabels())
    )
    assert set(cells.ravel()) <= set(run.summary()["estimate"])
    assert len(set(cells.ravel())) == (2 if option == "pairs" else rows * columns)


def test_ranks_show_a_chain_that_is_out_of_step(household_run):
    def last_bins(run):
        stairs = [patch.get_data() for patch in plots.rank(run, "rate").patches]
        return np.array([each.values[-1] - each.baseline for each in stairs])

    assert last_bins(household_run).min() > 0.6 * last_bins(household_run).max()
    shifted = household_run.posterior["rate"] + np.array([[0], [0], [1], [0]])
    apart = dataclasses.replace(household_run, posterior={"rate": shifted})
    assert list(last_bins(apart) > 0) == [False, False, True, False]


def test_a_trace_follows_one_walker_and_marks_divergences(household_run):
    draws = household_run.posterior["rate"]
    lines = plots.trace(dataclasses.replace(household_run, walkers=20), "rate").lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], draws[:, ::20])
    diverging = np.zeros(draws.shape, bool)
    diverging[1, 76] = True
    run = dataclasses.replace(household_run, sample_stats={"diverging": diverging})
    assert list(plots.trace(run).lines[-1].get_xdata()) == [77]
    dots = plots.pairs(run, ["rate", "transmission"])[1, 0].lines[-1]
    assert list(dots.get_xdata()) == [draws[1, 76]]


def test_the_prior_is_exact_for_a_parameter_and_implied_for_other_results(cohort_run):
    x, y = plots.prior_posterior(cohort_run, "rate").lines[-1].get_data()
    np.testing.assert_allclose(y, np.exp(-x))
    # An exponential rate is a uniform chance. A bin holds 1,600 draws, so its error is 2.5%.
    _, y = plots.prior_posterior(cohort_run, "transmission").lines[-1].get_data()
    np.testing.assert_allclose(y, 1, atol=0.1)


def test_a_density_keeps_its_height_at_a_bound():
    grid, heights = smooth_density(stats.expon.ppf(np.linspace(0, 1, 50_000)[1:-1]), lower=0)
    np.testing.assert_allclose(heights, np.exp(-grid), atol=0.08)
    assert smooth_density(np.ones(9))[0].size == 0


def test_pairs_give_rank_correlations(household_run):
    axes = plots.pairs(household_run, ["transmission", "escape"])
    assert axes.shape == (2, 2) and texts(axes[0, 1].texts) == ["−1.00"]


def test_a_count_outside_its_interval_stands_out():
    counts = {"observed": [500, 3], "expected": [400, 2.5], "lower": [350, 0], "upper": [450, 6]}
    ax = plots.final_sizes(pd.DataFrame({"size": 2, "infected": [0, 1], **counts}))
    bars = {group.get_label(): list(group.datavalues) for group in ax.containers}
    assert bars == {"observed": [3], "observed, outside": [500]}
    assert [line[:, 1].tolist() for line in ax.collections[-1].get_segments()] == [[350, 450]]


def test_the_lexis_diagram_ends_each_household_where_it_left(cohort_run):
    _, ended, infected = plots.lexis(cohort_run.data).lines
    assert ended.get_xydata().tolist() == [[40, 37], [30, 22]]
    assert infected.get_xydata().tolist() == [[10, 9], [25, 20]]


def test_an_overlay_by_date_lands_on_its_day(cohort_run):
    series = pd.Series([7.0, 8, 9], pd.to_datetime(["2020-02-27", "2020-03-01", "2021-01-01"]))
    ax = plots.hazard(cohort_run, series, day_one=datetime.date(2020, 2, 28))
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), cohort_run.hazard()["estimate"])
    days, values = ax.figure.axes[1].lines[0].get_data()
    assert list(values) == [8] and days[0] == ax.lines[0].get_xdata()[2]


@pytest.mark.parametrize(
    "draw, message",
    [
        (lambda run, _: plots.trace(run, "rte"), "Did you mean 'rate'"),
        (lambda run, _: plots.estimates(run, []), "at least one"),
        (lambda run, _: plots.prior_posterior(run, "transmission"), "proper priors"),
        (lambda run, _: plots.pairs(run, list(run.posterior)), "at most 12"),
        (lambda run, _: plots.pairs(run, axes=np.zeros(3)), "4 by 4 axes"),
        (lambda run, _: plots.transmission_matrix(run, "size<4"), "no stratum"),
        (lambda run, _: plots.lexis(run), "needs a cohort"),
        (lambda run, _: plots.final_sizes(run.summary()), "with the columns"),
        (lambda run, _: plots.rank(run.data), "result of fit or its file"),
        (lambda _, run: plots.lexis(run, day_one="1/2/2020"), "a date such as"),
        (lambda _, run: plots.hazard(run, pd.Series([1], [99])), "day 1 to day 40"),
        (lambda _, run: plots.hazard(run, pd.Series([1], [datetime.date.min])), "date of day 1"),
    ],
)
def test_mistakes_are_named(draw, message, household_run, cohort_run):
    with pytest.raises(fs.InputError, match=message):
        draw(household_run, cohort_run)
