"""Regenerate Tables 1 to 3, Figures 1 to 4 and the variations of van Boven et al. (2023).

Table 1 needs only the bundled outbreaks. The rest comes from the cohort model, and needs
cokids_outbreaks.csv and cokids_followup.csv in --data: the files data_finalsize_stan_05072022 and
data_escape_stan_05072022 of github.com/mvboven/sars2-households.

A printed median or end of an interval agrees if it is within rounding and four Monte Carlo errors
of the paper's 1,000 draws and ours. van_boven_expected.toml has what a result must be, whatever is
printed.
"""

import math
import tomllib
from collections.abc import Iterator
from concurrent.futures import Executor
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from findings import Expected, Finding, compare, judge, main, needs_data
from van_boven_figures import draw_figures

import finalsize as fs

PRINTED = tomllib.loads(Path(__file__).with_name("van_boven_tables.toml").read_text("utf-8"))
EXPECTED = tomllib.loads(Path(__file__).with_name("van_boven_expected.toml").read_text("utf-8"))
SEED = 1
FILES = ("cokids_outbreaks.csv", "cokids_followup.csv")
TYPES = ("child", "adolescent", "adult")
LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}
PAPER_DRAWS, OUR_DRAWS = 1000, 1500  # effective draws; ours is about the smallest
CRITERION_DRAWS = 4000  # effective draws behind a criterion of Table 1, ours or the expected one
SCENARIOS = {"nobody": None, "adults": "adult", "adults and adolescents": "adult,adolescent"}
VARIATIONS: dict[str, dict[str, Any]] = {
    "fixed period": {"period": "fixed"},
    "period of shape 20": {"period": "gamma:20"},
    "outbreaks of 14 days": {"outbreak_days": 14},
    "outbreaks of 28 days": {"outbreak_days": 28},
    "the spline of the paper's equation": {"spline_form": "exp-spline"},
    "one primary case": {"primary": "one"},
    "frequency dependence": {"size_scaling": "frequency"},
}

UNTEMPERED = (
    "The authors' program defines WBIC's temperature and never applies it. The printed value is "
    "within 1 of the mean deviance, which is given beside it."
)
BELOW_DEVIANCE = (
    "Without the temperature the printed WBIC should be the mean deviance. It is a little lower "
    "in all eight models, and why is not known."
)
RERUN = (
    "The authors' released program, run again on their released data, meets our value. Why the "
    "paper's is further off is not known."
)
MAYBE_UNTEMPERED = (
    "The paper may give the gap in mean deviance, as its Table 1 nearly does. That is a guess: it "
    "prints only a bound."
)
# The mean of seeds 2 to 6, and four errors of its difference from a run whose error is 0.52.
WBIC_GAP = Expected(-6.93, 2.3, "Recorded from finalsize with five other seeds; not independent.")
MISPRINTED_CELL = "0,1,1,adult, vaccinated adults and adolescents"
MISPRINT = (
    "A misprint: the cell repeats its neighbour, though the one person at risk is vaccinated. "
    "It should be about a tenth of that."
)


def reproduce(out: Path, data: Path | None) -> list[Finding]:
    """Write the tables and figures, and set them beside the printed values."""
    with fs.open_executor(workers=1) as executor:
        findings = [*counts(), *table_1(out, executor)]
        if data is None or not all((data / name).is_file() for name in FILES):
            reason = f"It needs {' and '.join(FILES)} in --data."
            items = ["Table 2", "Table 3", *(f"Figure {n}" for n in range(1, 5)), "Variations"]
            return findings + [needs_data(item, "all of it", reason) for item in items]
        cohort = fs.read_households(data / FILES[0], followup=data / FILES[1])
        run = fs.fit(cohort, "cokids-cohort", seed=SEED)
        run.summary().loc[list(PRINTED["estimates"]["Table 2"])].to_csv(out / "table_2.csv")
        run.hazard().to_csv(out / "figure_2.csv")
        predictions = predict_all(run)
        draw_figures(run, predictions, out)
        return [
            *findings,
            *estimates(run),
            *table_3(predictions, out),
            *constant_hazards(run, executor),
            *variations(run, out),
        ]


def quantile_findings(item: str, name: str, printed: str, draws: np.ndarray) -> Iterator[Finding]:
    """The three findings for a printed "median lower upper"."""
    for (part, level), text in zip(LEVELS.items(), printed.split(), strict=True):
        error = math.sqrt(level * (1 - level) * (1 / PAPER_DRAWS + 1 / OUR_DRAWS))
        levels = np.clip([level, level - 4 * error, level + 4 * error], 0.002, 0.998)
        computed, below, above = np.quantile(draws, levels)
        room = computed - below if float(text) < computed else above - computed
        rounding = 10.0 ** int(Decimal(text).as_tuple().exponent) / 2
        known: dict[str, Any] = {}
        if rerun := EXPECTED["their_program"].get(name):
            value, tolerance = rerun[list(LEVELS).index(part)]
            known = {"expected": Expected(value, tolerance, "The authors' program, run again.")}
            misprinted = name == MISPRINTED_CELL
            known |= (
                {"reason": MISPRINT} if misprinted else {"reason": RERUN, "miss": "unexplained"}
            )
        cell = item, f"{name}, {part}", float(text), computed
        yield compare(*cell, absolute=room + rounding, **known)


def counts() -> Iterator[Finding]:
    data = fs.stan_data("cokids")
    index, others, infected = (
        np.sum(data[name], axis=0) for name in ("index_cases", "susceptible", "infected")
    )
    totals = [index + others, index, infected]
    for (what, printed), found in zip(PRINTED["counts"].items(), totals, strict=True):
        for kind, published, computed in zip(TYPES, printed, found, strict=True):
            yield compare("Results", f"{what}, {kind}", published, computed)


def table_1(out: Path, executor: Executor) -> Iterator[Finding]:
    """The eight models' criteria, and what the paper concludes from them."""
    runs = {
        model["name"]: fs.fit("cokids", "cokids-household", seed=SEED, **model["options"])
        for model in PRINTED["models"]
    }
    table = fs.compare(runs, executor=executor).summary()
    table.loc[list(runs)].to_csv(out / "table_1.csv")
    for model in PRINTED["models"]:
        yield from criteria(model["name"], model["printed"], table.loc[model["name"]])
    preferred = "with child-to-child"
    for criterion in ("looic", "wbic"):
        best = table[criterion].idxmin()
        yield judge("Table 1", f"best by {criterion.upper()}", preferred, best, best == preferred)

    scaled = fs.fit("cokids", "cokids-household", seed=SEED, size_scaling="frequency")
    gap = fs.compare(scaled, wbic=False).summary()["looic"].iloc[0] - table["looic"][preferred]
    what = "LOO_IC, frequency less density dependence"
    yield judge("Variations", what, "slightly above 0", gap, 0 < gap < 8)


def criteria(name: str, printed: list[float], row: pd.Series) -> Iterator[Finding]:
    """One row of Table 1. LOO_IC agrees within 1, as its weights add to the error of the draws.

    With k parameters the deviance has a standard deviation of about sqrt(2k), and at WBIC's
    temperature log(households) times that.
    """
    parameters, looic, wbic = printed
    yield compare("Table 1", f"{name}, parameters", parameters, row["parameters"])
    yield compare("Table 1", f"{name}, LOO_IC", looic, row["looic"], absolute=1)

    def error(scale: float, their_draws: int) -> float:
        variance = 2 * parameters * (1 / their_draws + 1 / CRITERION_DRAWS)
        return 0.05 + 4 * scale * math.sqrt(variance)  # with the rounding

    untempered = UNTEMPERED if abs(row["mean_deviance"] - wbic) <= 1 else ""
    cells = [
        ("WBIC", row["wbic"], math.log(59), untempered, "differs"),
        ("mean deviance", row["mean_deviance"], 1, BELOW_DEVIANCE, "unexplained"),
    ]
    for cell, value in zip(cells, EXPECTED["criteria"][name], strict=True):
        criterion, computed, scale, reason, miss = cell
        yield compare(
            "Table 1",
            f"{name}, {criterion}",
            wbic,
            computed,
            absolute=error(scale, PAPER_DRAWS),
            reason=reason,
            expected=Expected(value, error(scale, CRITERION_DRAWS), "Computed without finalsize."),
            miss=miss,
        )


def estimates(run: fs.Run) -> Iterator[Finding]:
    """Table 2, and the numbers that the text gives for Figures 1 to 3."""
    data = fs.stan_data(run)
    yield compare("Figure 1", "households", 307, data["H"])
    yield compare("Figure 1", "people", 1209, data["F"])
    yield judge("Table 2", "convergence", "R-hat at most 1.01", run.verdict(), run.converged)
    for item, printed in PRINTED["estimates"].items():
        for name, text in printed.items():
            yield from quantile_findings(item, name, text, run.draws(name))
    yield needs_data(
        "Figure 2", "hospital admissions", "They are RIVM's open data, and not among the files."
    )


def predict_all(run: fs.Run) -> dict[str, dict[str, Any]]:
    """For each scenario, a prediction for each row of Table 3."""
    predictions: dict[str, dict[str, Any]] = {scenario: {} for scenario in SCENARIOS}
    for row in PRINTED["attack_rates"]:
        *numbers, primary = row.split(",")
        household = {kind: int(n) for kind, n in zip(TYPES, numbers, strict=True) if int(n)}
        for scenario, who in SCENARIOS.items():
            present = [kind for kind in (who or "").split(",") if kind in household]
            vaccine = {"vaccinate": present, "efficacy": 0.9} if present else {}
            predictions[scenario][row] = fs.predict(run, household, primary, **vaccine)
    return predictions


def table_3(predictions: dict[str, dict[str, Any]], out: Path) -> Iterator[Finding]:
    cells = []
    for row, printed in PRINTED["attack_rates"].items():
        for scenario, text in zip(SCENARIOS, printed, strict=True):
            draws = predictions[scenario][row].draws("secondary_attack_rate")
            found = np.quantile(draws, list(LEVELS.values()))
            cells.append([*row.split(","), scenario, *found, text])
            if text:
                yield from quantile_findings(
                    "Table 3", f"{row}, vaccinated {scenario}", text, draws
                )
    columns = ["children", "adolescents", "adults", "primary", "vaccinated", *LEVELS, "printed"]
    pd.DataFrame(cells, columns=columns).to_csv(out / "table_3.csv", index=False)


def constant_hazards(spline: fs.Run, executor: Executor) -> Iterator[Finding]:
    item = "Constant hazards"
    # The paper gives each type a hazard of its own, with a flat prior. For the adult's hazard h
    # and two flat ratios, that is a prior proportional to h^2: the Jacobian.
    flat = {"daily_hazard": "gamma(3, 1e-9)"}
    run = fs.fit(spline.data, "cokids-cohort", community="constant", priors=flat, seed=SEED)
    for kind, text in PRINTED["constant_hazards"].items():
        relative = 1 if kind == "adult" else run.draws(f"relative_hazard[{kind}]")
        yield from quantile_findings(item, kind, text, run.draws("daily_hazard") * relative)
    table = fs.compare({"spline": spline, "constant": run}, executor=executor).summary()
    gap = table.loc["constant"] - table.loc["spline"]
    yield judge(item, "LOO_IC less the spline's", "above 5", gap["looic"], gap["looic"] > 5)
    deviance = gap["mean_deviance"]
    yield judge(item, "mean deviance less the spline's", "above 10", deviance, deviance > 10)
    cell = item, "WBIC less the spline's", "above 10", gap["wbic"], gap["wbic"] > 10
    yield judge(*cell, reason=MAYBE_UNTEMPERED, expected=WBIC_GAP, miss="unexplained")


def variations(default: fs.Run, out: Path) -> Iterator[Finding]:
    """The paper prints no numbers for these. "Very close" is read as within a quarter of an sd."""
    item, names = "Variations", list(PRINTED["estimates"]["Table 2"])
    runs = {"default": default} | {
        name: fs.fit(default.data, "cokids-cohort", seed=SEED, draws=1000, warmup=500, **options)
        for name, options in VARIATIONS.items()
    }
    tables = {name: run.summary().loc[names] for name, run in runs.items()}
    pd.concat(tables, names=["variation"]).to_csv(out / "variations.csv")
    base = tables["default"]
    shifts = {name: (t["estimate"] - base["estimate"]) / base["sd"] for name, t in tables.items()}
    for name in list(VARIATIONS)[:5]:
        largest = shifts[name].abs().max(skipna=False)
        said = "its model" if "spline" in name else "very close"
        yield judge(item, f"{name}: largest shift, in sd", said, largest, largest < 0.25)

    one = runs["one primary case"]
    rate, children = shifts["one primary case"][["rate", "rate[child->child]"]]
    yield judge(item, "one primary case: shift of the adult rate, in sd", "rises", rate, rate > 1)
    what = "one primary case: shift of the rate between children, in sd"
    yield judge(item, what, "remains", children, abs(children) < 1)
    peaks = PRINTED["estimates"]["Figure 2"]
    ratio = np.max([np.median(one.draws(day)) / np.median(default.draws(day)) for day in peaks])
    yield judge(item, "one primary case: largest ratio of peaks", "lower", ratio, ratio < 1)

    for name in PRINTED["estimates"]["Figure 3"]:
        # With three housemates, each gets a third of the rate.
        third = runs["frequency dependence"].draws(name.replace("transmission", "rate")) / 3
        usual = default.draws(name)
        shift = (np.median(1 - (1 + third / 50) ** -50) - np.median(usual)) / usual.std()
        what = f"frequency dependence, four people: shift of {name}, in sd"
        yield judge(item, what, "very close (read as within 1)", shift, abs(shift) < 1)


if __name__ == "__main__":
    main(reproduce, __doc__)
