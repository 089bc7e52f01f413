"""Regenerate the tables and figures of the supplement to Tsang et al. (2022).

Table S2's observed counts are bundled. All else needs kiddivax_people.csv in the --data folder.
That file is of the same cohort, but is not the authors' analysis file, so the results stand beside
the paper's and cannot be expected to equal them. They must meet those of tsang_expected.py.
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from findings import Expected, Finding, compare, judge, main, needs_data
from tsang_figures import draw_densities, draw_estimates, draw_relative_risks, draw_risks

import finalsize as fs

PRINTED = tomllib.loads(Path(__file__).with_name("tsang_tables.toml").read_text("utf-8"))
EXPECTED = tomllib.loads(Path(__file__).with_name("tsang_expected.toml").read_text("utf-8"))
PEOPLE = "kiddivax_people.csv"
SEED = 1
# Section 2: every parameter by epidemic, and one class of adults.
SENSITIVITY = {"separate_by": "epidemic", "merge": {"adult": ["adult", "older"]}}

SHARE = "Abstract", "share of cases from the household"
RELATIVE = "Abstract", "contacts' relative risk, all children vaccinated at 70%"
PRINTED_SHARE, PRINTED_RELATIVE = (0.10, 0.07, 0.13), (0.91, 0.94)
PRINTED_PEOPLE = {"1": 2512, "2": 1943, "3": 1929, "4": 1536, "5": 1444, "6": 1443}
PRINTED_INFECTED = {"1": 37.5, "2": 18.0, "3": 14.1, "4": 24.4, "5": 7.0, "6": 7.7}
FIGURES = "Figures S1 to S11", "the plotted values"
DIC = "Section 1.4", "DIC"

NO_FILE = f"It needs {PEOPLE} in the --data folder."
OTHER_FILE = (
    f"{PEOPLE} is not the authors' analysis file: its infections are derived by rule from "
    "the titres, it lacks unsampled members, and it does not say who was vaccinated."
)
MAYBE_OTHER_FILE = (
    f"The likely cause is that {PEOPLE} is not the authors' analysis file. Only their file could "
    "show that."
)
NOT_PRINTED = "The supplement prints no values to compare with."
NO_COVARIATES = (
    "The printed expectations rest on the ages, titres and unknown outcomes of the authors' "
    "analysis file, and these on the observed counts alone. Only that file could show whether "
    "this is the cause."
)
# Of 5 members in epidemic 2, two were infected in 2 households; the printed interval is 3 to 13.
OUTSIDE = Expected(1, 0, "Counted in the printed table.")


def expected(name: str) -> Expected:
    """A value of tsang_expected.toml."""
    return Expected(*EXPECTED[name], "A separate implementation, tsang_expected.py.")


def reproduce(out: Path, data: Path | None) -> list[Finding]:
    """Write the tables and figures into `out`, and set the printed numbers beside ours."""
    findings = list(table_s2(out))
    if data is None or not (data / PEOPLE).is_file():
        wanting = [SHARE, RELATIVE, ("Table S1", "people and cases"), FIGURES, DIC]
        return findings + [needs_data(*each, NO_FILE) for each in wanting]

    runs, tables = {}, {}
    for name, options in {"main": {}, "sensitivity": SENSITIVITY}.items():
        run = fs.fit(data / PEOPLE, "kiddivax", sampler="digraph", draws=1500, seed=SEED, **options)
        runs[name], tables[name] = run, fs.protection(run, by="epidemic", draws=400)
        fs.save_table(run.summary(), out / f"estimates_{name}.csv", overwrite=True)
        fs.save_table(tables[name], out / f"protection_{name}.csv", overwrite=True)
        findings.append(totals_agree(name, tables[name]))
    findings += [
        household_share(runs["main"].summary()),
        *relative_risks(tables["main"]),
        robustness(tables["main"], tables["sensitivity"]),
        adequacy(runs["main"], out),
        *table_s1(fs.read_households(data / PEOPLE), out),
        *criteria(compare_runs(runs, out)),
    ]

    draw_densities(runs["main"], out / "figure_S1.png")
    draw_estimates(runs["sensitivity"], ("community[", "transmission[size"), out / "figure_S5.png")
    draw_estimates(runs["sensitivity"], ("susceptibility[",), out / "figure_S6.png")
    for step, strategy in enumerate([None, "one child", "all children"]):
        draw_risks(tables["main"], strategy, out / f"figure_S{2 + step}.png")
        draw_risks(tables["sensitivity"], strategy, out / f"figure_S{9 + step}.png")
        if strategy:
            draw_relative_risks(tables["sensitivity"], strategy, out / f"figure_S{6 + step}.png")
    return [*findings, needs_data(*FIGURES, f"{NOT_PRINTED} {OTHER_FILE}")]


def table_s2(out: Path) -> Iterator[Finding]:
    """The paper's model without its covariates, fitted to the table's own observed counts."""
    run = fs.fit("kiddivax-final-sizes", "kiddivax", susceptibility="none", seed=SEED)
    rows = [
        (epidemic, int(size), infected, *cell)
        for epidemic, sizes in PRINTED.items()
        for size, cells in sizes.items()
        for infected, cell in enumerate(cells)
    ]
    names = ["epidemic", "size", "infected", "printed", "printed_lower", "printed_upper"]
    table = fs.check_fit(run, by="epidemic").merge(pd.DataFrame(rows, columns=names))
    fs.save_table(table.drop(columns="exact"), out / "table_S2.csv", overwrite=True)
    return final_size_findings(table)


def final_size_findings(table: pd.DataFrame) -> Iterator[Finding]:
    """Whether our expected counts, and the observed ones, are in Table S2's intervals."""
    interval = table["printed_lower"], table["printed_upper"]
    inside = table["expected"].round().between(*interval)
    for epidemic, sizes in PRINTED.items():
        yield compare(
            "Table S2",
            f"epidemic {epidemic}: expected counts within the printed intervals",
            sum(map(len, sizes.values())),
            inside[table["epidemic"] == epidemic].sum(),
            reason=NO_COVARIATES,
            expected=expected(f"epidemic {epidemic}: counts within"),
            miss="unexplained",
        )

    missed = table[~table["observed"].between(*interval)]
    places = "; ".join(
        f"epidemic {row.epidemic}, size {row.size}, {row.infected} infected"
        for row in missed.itertuples()
    )
    cell = "Section 1.3", "observed counts outside their intervals", 0, len(missed)
    yield compare(*cell, reason=f"Table S2 itself has these outside: {places}.", expected=OUTSIDE)


def adequacy(run: fs.Run, out: Path) -> Finding:
    """Section 1.3's conclusion, for the table of people: at most 5% of counts may be outside."""
    table = fs.check_fit(run, by="epidemic", draws=1000)
    fs.save_table(table, out / "table_S2_people.csv", overwrite=True)
    outside = ~table["observed"].between(table["lower"], table["upper"])
    computed = f"{outside.sum()} of {len(table)} counts outside"
    return judge("Section 1.3", "the model's fit", "adequate", computed, outside.mean() <= 0.05)


def table_s1(data: fs.Households, out: Path) -> Iterator[Finding]:
    """Table S1's rows but for sex, which the file lacks, from the people as they were read."""
    outcomes = data.members["infected"].where(data.members["unknown"] == 0)
    people = data.covariates.assign(infected=outcomes).astype({"epidemic": int})
    child = (people["age_group"] == "child").where(people["age_group"].notna()).astype(float)
    titre = pd.cut(people["titre"], [-1, 1, 3, 99], labels=["titre 0-1", "titre 2-3", "titre 4+"])
    shares = pd.get_dummies(titre, dtype=float).assign(
        children=child,
        children_infected=people["infected"].where(child == 1),
        adults_infected=people["infected"].where(child == 0),
        infected=people["infected"],
    )
    by_epidemic = shares.groupby(people["epidemic"])
    table = by_epidemic.mean().assign(people=by_epidemic.size())
    fs.save_table(table, out / "table_S1.csv", overwrite=True)
    for quantity, printed, computed in [
        ("people", PRINTED_PEOPLE, table["people"]),
        ("per cent infected", PRINTED_INFECTED, (100 * table["infected"]).round(1)),
    ]:
        for epidemic, value in printed.items():
            name = f"epidemic {epidemic}: {quantity}"
            cell = "Table S1", name, value, computed[int(epidemic)]
            yield compare(*cell, reason=OTHER_FILE, expected=expected(name))


def household_share(summary: pd.DataFrame) -> Finding:
    """It agrees if each estimate is within the other's interval."""
    ours, lower, upper = summary.loc["household_share", ["estimate", "lower", "upper"]]
    printed, least, most = PRINTED_SHARE
    return judge(
        *SHARE,
        f"{printed:.2f} ({least}-{most})",
        ours,
        least <= ours <= most and lower <= printed <= upper,
        reason=f"Our interval is {lower:.3f}-{upper:.3f}. {MAYBE_OTHER_FILE}",
        expected=expected("household share"),
        miss="unexplained",
    )


def contacts(table: pd.DataFrame) -> pd.DataFrame:
    """The abstract's scenario, by epidemic."""
    return table.query(
        "strategy == 'all children' and efficacy == 0.7 and effect == 'indirect' "
        "and type == 'all' and source == 'both'"
    ).set_index("epidemic")


def relative_risks(table: pd.DataFrame) -> Iterator[Finding]:
    """An epidemic's median agrees if it rounds into the printed range."""
    medians, (least, most) = contacts(table)["relative_risk"], PRINTED_RELATIVE
    for epidemic in PRINTED:
        yield judge(
            RELATIVE[0],
            f"epidemic {epidemic}: {RELATIVE[1]}",
            f"{least}-{most}",
            medians[epidemic],
            least <= round(medians[epidemic], 2) <= most,
            reason=MAYBE_OTHER_FILE,
            expected=expected(f"epidemic {epidemic}: relative risk"),
            miss="unexplained",
        )


def robustness(main: pd.DataFrame, sensitivity: pd.DataFrame) -> Finding:
    """Section 2's conclusion: the main model's relative risks are within the other's intervals."""
    first, second = contacts(main), contacts(sensitivity)
    holds = first["relative_risk"].between(second["lower"], second["upper"]).sum() == len(PRINTED)
    computed = f"{second['relative_risk'].min():.3f}-{second['relative_risk'].max():.3f}"
    quantity = "contacts' relative risk with all parameters by epidemic"
    return judge("Section 2", quantity, "as in the main model", computed, holds)


def totals_agree(name: str, table: pd.DataFrame) -> Finding:
    """The paper simulates the totals. Ours are exact, and our own simulation must meet them."""
    totals = table[table["source"] == "both"]
    worst = (totals["gap"].abs() / totals["gap_error"]).max(skipna=False)
    quantity = f"{name} model: simulated against exact totals"
    computed = f"at most {worst:.1f} standard errors apart in {table['gap'].count()} cells"
    return judge("Section 1.5", quantity, "", computed, worst < 4.5)


def compare_runs(runs: dict[str, fs.Run], out: Path) -> pd.DataFrame:
    """Each model's exact DIC, and the main one's from the paper's simulated likelihood too."""
    table = pd.concat(
        fs.compare({name: run}, wbic=False, simulated_dic=name == "main").summary()
        for name, run in runs.items()
    ).filter(like="dic")
    fs.save_table(table, out / "dic.csv", overwrite=True)
    return table


def criteria(table: pd.DataFrame) -> Iterator[Finding]:
    """The paper prints no DIC, so ours are held only to their expected values."""
    for name, dic in table["dic"].items():
        cell = DIC[0], f"DIC of the {name} model, exact", "", dic, False
        known = expected(f"{name} model: DIC")
        yield judge(*cell, reason=NOT_PRINTED, expected=known, miss="needs data")
    unchecked = f"{NOT_PRINTED} Ours is in dic.csv, and is not checked."
    yield needs_data(DIC[0], "DIC of the main model, simulated", unchecked)


if __name__ == "__main__":
    main(reproduce, __doc__)
