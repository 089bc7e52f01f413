"""Regenerate the tables, results and Figures 1 to 10 of Bomhof (2024).

The posteriors come from the thesis's own sampler, run for as many iterations. A result agrees if
it is within its rounding plus four Monte Carlo standard errors. It must also meet the integral of
bomhof_expected.py. `--data` serves only to compare Tables 4 and 5 with the study's
cokids_outbreaks.csv.
"""

import math
import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import bomhof_formulas
import numpy as np
import pandas as pd
from bomhof_expected import BASIS, ONE_AGE, SMALL, TWO_AGES, Integral, integrate
from bomhof_figures import Draws, draw_figures
from findings import Expected, Finding, compare, judge, main, needs_data, within

import finalsize as fs

PRINTED = tomllib.loads(bomhof_formulas.PRINTED.read_text(encoding="utf-8"))
SEED = 1
FITS = {
    ONE_AGE: {"model": "reed-frost"},
    SMALL: {"model": "reed-frost-two-ages", "where": "size=2,3,4"},
    TWO_AGES: {"model": "reed-frost-two-ages"},
}
PAIRS = ("child->child", "child->adult", "adult->child", "adult->adult")
OUR_NAMES = {"p": "escape", "R": "rate", "r1": "r1", "r2": "r2"} | {
    f"{letter}{number}": f"{name}[{pair}]"
    for letter, name in (("p", "escape"), ("R", "rate"))
    for number, pair in enumerate(PAIRS, 1)
}
QUANTILES = {"estimate": 0.5, "lower": 0.025, "upper": 0.975}
ROUNDING = 0.005
BATCHES = 20
HOUSEHOLDS = 59

SLIPS = (
    "Rows 16, 19 and 20 of Table 7 are not exact. With the thesis's formulas for them, the "
    "result agrees. Those rows were chosen by comparison with the thesis's results."
)
VARIANCE = "The thesis calls its step a variance, but its rejections show a standard deviation."

Statistic = Callable[[np.ndarray, np.ndarray], float]


def reproduce(out: Path, data: Path | None) -> list[Finding]:
    """Write the tables and figures into `out`, and set each printed number beside ours."""
    runs = {
        section: fs.fit("cokids", sampler="reflecting", seed=SEED, **options)
        for section, options in FITS.items()
    }
    draws = {section: thesis_draws(run) for section, run in runs.items()}
    draw_figures(*draws.values(), out)
    findings = [*_table_1(out), *_tables_2_and_3(), _tables_4_and_5(out, data)]
    findings += bomhof_formulas.reproduce(out)
    findings += _maximum_likelihood(out)
    for section, run in runs.items():
        fs.save_table(run.summary(), out / f"section_{section.split()[1]}.csv", overwrite=True)
        # The tolerances come from the chains, so chains that had not mixed would meet anything.
        findings.append(judge(section, "convergence", "", run.verdict(), run.converged))
        exact = integrate(section)
        findings += posterior_findings(section, draws[section], exact)
        findings += rejections(section, run, exact)
    return findings


def thesis_draws(run: fs.Run) -> Draws:
    """The draws under the thesis's symbols, one chain after another, with their likelihood."""
    draws = {
        theirs: run.posterior[ours].ravel()
        for theirs, ours in OUR_NAMES.items()
        if ours in run.posterior
    }
    problem = fs.Problem(run.data, run.model)
    values = {name: run.posterior[name].ravel() for name in problem.parameters}
    return draws | {"likelihood": np.exp(problem.log_likelihood(values))}


def posterior_findings(section: str, draws: Draws, exact: Integral) -> Iterator[Finding]:
    """One section's results. Only those for small households can be put down to Table 7."""
    printed = PRINTED[section]
    theirs = integrate(section, as_printed=True) if section == SMALL else None

    cases: list[tuple[str, float, Statistic, str]] = [
        (f"{name}, {end}", value, partial(_quantile, level), name)
        for name, values in printed["intervals"].items()
        for (end, level), value in zip(QUANTILES.items(), values, strict=True)
    ]
    for names, value in printed.get("correlations", {}).items():
        cases.append((f"correlation of {names}", value, _correlation, names))
    for quantity, value, statistic, names in cases:
        sample = _columns(draws, names)
        batches = np.array_split(sample, BATCHES)
        spread = np.std([statistic(batch, np.ones(len(batch))) for batch in batches], ddof=1)
        # Four errors of the difference of two such chains. The integral is the more precise.
        error = 4 * spread * math.sqrt(2 / BATCHES)
        explained = theirs and statistic(_columns(theirs.results(), names), theirs.weights)
        expected = statistic(_columns(exact.results(), names), exact.weights)
        yield compare(
            section,
            quantity,
            value,
            statistic(sample, np.ones(len(sample))),
            absolute=ROUNDING + error,
            reason=SLIPS if theirs and within(explained, value, absolute=ROUNDING + error) else "",
            expected=Expected(expected, error, BASIS),
        )
    if value := printed.get("highest_likelihood"):
        highest = exact.likelihood(exact.escapes).max()
        slips = theirs and within(theirs.likelihood(theirs.escapes).max(), value, relative=0.1)
        yield compare(
            section,
            "highest likelihood",
            value,
            draws["likelihood"].max(),
            relative=0.1,  # it is read from a plot
            reason=SLIPS if slips else "",
            # In four dimensions about 1 draw in 800 is within 5% of the maximum.
            expected=Expected(highest, 0.05 * highest, BASIS),
        )


def _columns(results: Draws, names: str) -> np.ndarray:
    return np.column_stack([results[name] for name in names.split(", ")]).squeeze()


def _quantile(level: float, sample: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(sample, level, weights=weights, method="inverted_cdf"))


def _correlation(pair: np.ndarray, weights: np.ndarray) -> float:
    covariance = np.cov(pair.T, aweights=weights)
    return covariance[0, 1] / math.sqrt(covariance[0, 0] * covariance[1, 1])


def rejections(section: str, run: fs.Run, exact: Integral) -> Iterator[Finding]:
    """The share of proposals rejected, which the thesis gives roughly, for both readings."""
    value, step = PRINTED[section]["rejected"], PRINTED[section]["step"]
    problem = fs.Problem(run.data, run.model)
    draws = np.array([run.posterior[name].ravel() for name in problem.parameters])

    def likelihood(points: np.ndarray) -> np.ndarray:
        return np.exp(problem.log_likelihood(dict(zip(problem.parameters, points, strict=True))))

    def finding(reading: str, deviation: float, computed: float, reason: str = "") -> Finding:
        # A share has a standard deviation of at most 1/2, and each route has as many proposals.
        error = 4 * 0.5 * math.sqrt(2 / draws.shape[1])
        expected = Expected(rejection_rate(exact, deviation), error, BASIS)
        quantity = f"share rejected, with a {reading} of {step}"
        return compare(
            section, quantity, value, computed, absolute=0.02, reason=reason, expected=expected
        )

    measured = finding("standard deviation", step, 1 - run.sample_stats["acceptance_rate"].mean())
    yield measured
    wide = rejection_rate(Integral(draws, np.ones(draws.shape[1]), likelihood), math.sqrt(step))
    yield finding("variance", math.sqrt(step), wide, VARIANCE * (measured.verdict == "agrees"))


def rejection_rate(posterior: Integral, deviation: float) -> float:
    """The chance of rejecting a reflected step of one parameter, averaged over the posterior."""
    old, rng = posterior.escapes, np.random.default_rng(SEED)
    moved = rng.integers(len(old), size=old.shape[1]) == np.arange(len(old))[:, None]
    new = 1 - np.abs(1 - (old + moved * rng.normal(0, deviation, old.shape)) % 2)
    accepted = np.minimum(posterior.likelihood(new) / posterior.likelihood(old), 1)
    return float(1 - np.average(accepted, weights=posterior.weights))


def _maximum_likelihood(out: Path) -> Iterator[Finding]:
    section = "Section 3.1.1"
    table = fs.mle("cokids", "reed-frost", information="scores").summary()
    fs.save_table(table, out / "section_3.1.1.csv", overwrite=True)
    p = table.loc["escape", ["estimate", "wald_lower", "wald_upper"]].to_numpy()
    for name, ours in ("p", p), ("R", -np.log(p[[0, 2, 1]])):
        for end, value, computed in zip(QUANTILES, PRINTED[section][name], ours, strict=True):
            yield compare(section, f"{name}, {end}", value, computed, absolute=ROUNDING)


def _table_1(out: Path) -> Iterator[Finding]:
    data = fs.merge_types(fs.read_households("cokids"), {"child": ["child", "adolescent"]})
    counted = {"X": ("index", "infected"), "N": ("infected", "escaped"), "I": ("index",)}
    columns = {}
    for name, states in counted.items():
        children, adults = data.count_by_type(*states).T
        columns |= {name: children + adults, f"{name}_k": children, f"{name}_v": adults}
    households = pd.DataFrame(columns)
    table = pd.DataFrame({"mean": households.mean(), "sd": households.std(ddof=0)})
    fs.save_table(table, out / "table_1.csv", overwrite=True)
    for name, values in PRINTED["Table 1"].items():
        for (statistic, ours), value in zip(table.loc[name].items(), values, strict=True):
            yield compare("Table 1", f"{statistic} of {name}", value, ours, absolute=ROUNDING)


def _tables_2_and_3() -> Iterator[Finding]:
    """Where the thesis's recursion starts: without an index case or a housemate, no new case."""
    for table, case, index, susceptible in (
        ("Table 2", "no index case", [0], [3]),
        ("Table 2", "one person", [1], [0]),
        ("Table 3", "no index case", [0, 0], [2, 2]),
        ("Table 3", "one child", [1, 0], [0, 0]),
        ("Table 3", "one adult", [0, 1], [0, 0]),
    ):
        formulas = fs.derive(index, susceptible, community="none")
        yield compare(table, f"chance of no new case, {case}", 1, formulas[[0] * len(index)])


def _tables_4_and_5(out: Path, data: Path | None) -> Finding:
    item, quantity = "Tables 4 and 5", "households as in the study's file"
    ours = fs.read_households("cokids")
    fs.write_households(ours, out / "tables_4_and_5.csv", overwrite=True)
    if data is None or not (path := data / "cokids_outbreaks.csv").is_file():
        return needs_data(item, quantity, "Needs cokids_outbreaks.csv.", HOUSEHOLDS)

    def rows(households: fs.Households) -> set[tuple]:
        counts = [households.count_by_type(state) for state in ("index", "infected", "escaped")]
        return set(zip(households.labels, *np.hstack(counts).T, strict=True))

    return compare(item, quantity, HOUSEHOLDS, len(rows(ours) & rows(fs.read_households(path))))


if __name__ == "__main__":
    main(reproduce, __doc__)
