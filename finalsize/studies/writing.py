"""From the work on each model to the files about all: the chapter, the page and results.json."""

from concurrent.futures import Executor
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from markupsafe import Markup

from finalsize.comparison.comparison import compare
from finalsize.comparison.observations import obstacle
from finalsize.comparison.side_by_side import SideBySide, effects_of, unsound
from finalsize.errors import InputError
from finalsize.inference.runs.run import Run
from finalsize.output.documents.markup import caption_of, name_of, number_figures, text_of
from finalsize.report.analysis import Analysis, Forecast, ModelChecks, Standings
from finalsize.report.chapter import Chapter, write_chapter
from finalsize.report.convergence import judge, run_checks
from finalsize.report.crude import describe_run
from finalsize.report.findings import cautions, findings
from finalsize.report.macros import Macros
from finalsize.report.methods import warnings_of
from finalsize.report.rendering import render
from finalsize.studies import tolerances
from finalsize.studies.manifest import as_json
from finalsize.studies.model_work import fewest_draws
from finalsize.studies.results import PAGE, RESULTS
from finalsize.studies.study_file import StudyFile


def compare_models(runs: dict[str, Run], wbic: bool, executor: Executor | None) -> dict[str, Any]:
    """The criteria of the models that can be compared with the first sound one, for JSON."""
    kept: dict[str, Run] = {}
    left_out = {}
    for name, run in runs.items():
        obstacles = (obstacle(other, run) for other in kept.values())
        if reason := unsound(run) or _too_slow(run) or next(filter(None, obstacles), ""):
            left_out[name] = reason
        else:
            kept[name] = run
    record: dict[str, Any] = {"table": None, "left_out": left_out, "ranges": {}}
    if len(kept) > 1:
        try:
            table = compare(kept, wbic=wbic, executor=executor).summary()
        except InputError:
            left_out |= dict.fromkeys(kept, "the exact likelihood could not be computed")
        else:
            sizes = {name: fewest_draws(run) for name, run in kept.items()}
            record |= {
                "table": table.to_dict("tight"),
                "ranges": tolerances.of_criteria(table, sizes),
            }
    return record


def _too_slow(run: Run) -> str:
    past = run.log_likelihood_seconds() == np.inf
    return "it is past the limits of the exact likelihood" * past


def write_results(
    plan: StudyFile, runs: dict[str, Run], records: dict[str, Any], comparison: Any, folder: Path
) -> None:
    """Fill an empty folder. `records` are those of `work_on_model`."""
    analysis = Analysis(
        describe_run(next(iter(runs.values())), plan.by),
        SideBySide(runs, effects_of(runs, plan.vaccine, plan.unvaccinated)),
        {
            name: ModelChecks({k: _table(v) for k, v in each["checks"].items()}, each["missing"])
            for name, each in records.items()
        },
        Standings(comparison["table"] and _table(comparison["table"]), comparison["left_out"]),
        {title: _forecast(title, each.models, records) for title, each in plan.scenarios.items()},
    )
    chapter = write_chapter(analysis, folder, plan.title, plan.prefix)
    page = _page(plan, analysis, chapter, folder)
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace", newline="")
    results = _results(plan, analysis, chapter.macros)
    for each in [*records.values(), comparison]:
        results["ranges"] |= each["ranges"]
    for name, each in records.items():
        results["models"][name]["draws"] = each["draws"]
    (folder / RESULTS).write_text(as_json(results), encoding="utf-8", newline="")


def _table(tight: dict[str, Any]) -> pd.DataFrame:
    """The inverse of `to_dict("tight")`, by way of JSON, which has null for a missing number."""
    cells = [[np.nan if cell is None else cell for cell in row] for row in tight["data"]]
    return pd.DataFrame.from_dict(tight | {"data": cells}, orient="tight")


def _forecast(title: str, models: list[str], records: dict[str, Any]) -> Forecast:
    own = {name: records[name]["predictions"][title] for name in models}
    rows = pd.DataFrame([{"model": name} | row for name, one in own.items() for row in one["rows"]])
    every = list(dict.fromkeys(note for one in own.values() for note in one["notes"]))
    notes = []
    for note in every:
        named = [name for name, one in own.items() if note in one["notes"]]
        notes.append(note if named == models else f"For {', '.join(named)}: {note}")
    return Forecast(rows.astype(dict.fromkeys(["estimate", "lower", "upper"], float)), notes)


def _page(plan: StudyFile, analysis: Analysis, chapter: Chapter, folder: Path) -> str:
    methods, results, references = chapter.body
    chapter.body[:] = [results, methods, references]
    for figure in number_figures(chapter.body).iter("figure"):
        name, caption = name_of(figure), caption_of(figure)
        for image in figure.iter("img"):
            uri, width, height = chapter.pictures[name]
            image.attrib = {"alt": text_of(caption[0]), "src": uri}
            image.attrib |= {"width": str(width), "height": str(height)}
        caption[0].text = f"{figure.attrib.pop('title')}. {caption[0].text}"
        where = "figures" if figure.get("class") == "plot" else "tables"
        links = ElementTree.SubElement(caption, "span", {"class": "files"})
        for path in sorted((folder / where).glob(f"{name}.*")):
            ElementTree.SubElement(links, "a", href=f"{where}/{path.name}").text = path.suffix[1:]
    (opening,) = results.iterfind("div[@id='findings']")
    results.remove(opening)
    parts = [ElementTree.tostring(each, "unicode", "html") for each in (opening, *chapter.body)]
    return render(
        "study.jinja",
        plan=plan,
        analysis=analysis,
        verdicts={name: judge(run, run_checks(run)) for name, run in analysis.runs.items()},
        parts=list(map(Markup, parts)),
    ).lstrip()


def _results(plan: StudyFile, analysis: Analysis, macros: Macros) -> dict[str, Any]:
    description = analysis.description
    models = analysis.estimates.to_dict()["models"]
    for name, (tables, _) in analysis.checks.items():
        models[name]["run"] = f"runs/{plan.models[name].stem}.h5"
        for key, table in tables.items():
            rows = table.reset_index() if table.index.name else table
            models[name][key.replace("-", "_")] = rows.to_dict("records")
    rates, standings = description.attack_rates, analysis.standings.table
    crude = [
        (f"attack rate, {row['trait']} {row['level']}: {part}", row[part])
        for _, row in rates.iterrows()
        for part in ("cases", "at_risk", "lower", "upper")
    ]
    return {
        "title": plan.title,
        "findings": [each.striptags() for each in findings(analysis, macros)],
        "cautions": [each.striptags() for each in cautions(analysis)],
        "warnings": [note.to_dict() for note in warnings_of(analysis.runs)],
        "data": description.to_dict(),
        "estimates": analysis.rows.to_dict("records"),
        "table": analysis.estimates.worded().to_dict("split", index=False),
        "models": models,
        "comparison": None if standings is None else standings.to_dict("index"),
        "left_out": analysis.standings.left_out,
        "predictions": {
            title: {"results": each.rows.to_dict("records"), "notes": each.notes}
            for title, each in analysis.forecasts.items()
        },
        "ranges": tolerances.exactly([*description.data.totals().items(), *crude]),
    }
