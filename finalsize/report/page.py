"""`write_report`: a run as one HTML page that needs nothing else."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import numpy as np
import pandas as pd

from finalsize.description import display
from finalsize.description.traits import By
from finalsize.errors import FinalsizeWarning, InputError
from finalsize.files import FileName, check_suffix, protecting_inputs, refuse_clashes, writable_path
from finalsize.inference.runs.run import Run, RunSource, load_run
from finalsize.inference.runs.stored_data import fingerprint
from finalsize.model.legend import legend, standard_scales
from finalsize.model.people import TYPE
from finalsize.output import tables
from finalsize.output.figures import figure_of, offscreen, write_figure
from finalsize.prediction.caveats import report_caveats
from finalsize.prediction.fit_check import misfits
from finalsize.report.contents import FIT, Contents, list_contents
from finalsize.report.convergence import judge, run_checks
from finalsize.report.crude import MODEL_RATE, beside_crude, describe_run
from finalsize.report.mathml import mathml
from finalsize.report.plots.cohort import Date
from finalsize.report.plots.labels import scale_of
from finalsize.version import VERSION
from samplers.progress import Stage

MISSING_LETTER = "Glyph .* missing"
PIXELS_PER_INCH = 96


class Picture(NamedTuple):
    """A plot as the page embeds it."""

    uri: str
    width: int
    height: int


def write_report(
    run: RunSource,
    path: FileName,
    *,
    by: By = None,
    reference: By = None,
    export: FileName | None = None,
    overlay: pd.Series | None = None,
    day_one: Date = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a run's report, and return the files that were written, the page first.

    Args:
        run: a `Run`, or a run file.
        path: the page, ending in .html.
        by: traits for the crude attack rates, as in `describe`. By default the size, the type
            and the columns that the model uses.
        reference: the levels for their ratios, likewise. By default those of the model.
        export: a folder for each plot as PDF and each table as CSV, Markdown and LaTeX.
        overlay: for a cohort, a series to draw over its hazard, indexed by day number or by date.
        day_one: the date of day 1, for a cohort whose data number their days.
        overwrite: whether to replace files that exist.
    """
    check_suffix(path, (".html", ".htm"), "report")
    folder = None if export is None else Path(export).expanduser()
    page = Path(path).expanduser()
    if not isinstance(run, Run | str | PathLike):
        raise InputError("A report needs a run from fit, or a run file.")
    with protecting_inputs():
        run = run if isinstance(run, Run) else load_run(run)
        description = describe_run(run, by, reference)
        contents = list_contents(run, description, overlay, day_one)
        exported = _claim(page, folder, contents, overwrite)

    with Stage("Writing the report"):
        no_fit = _try_table(contents, FIT, contents.fit_plots)
        no_model_rate = _try_table(contents, MODEL_RATE, [])
        made = {name: make() for name, make in contents.tables.items()}
        pictures = _pictures(contents, folder)
    for file in exported:
        if file.stem in made and file.suffix in tables.TEXT_SUFFIXES:
            tables.save_table(made[file.stem], file, overwrite=True)
    checks = run_checks(run)
    text = _template().render(
        run=run,
        model=run.model,
        design=run.problem.design,
        data=run.problem.prepared,
        legend=partial(legend, run.problem.quantities),
        standard_scales=standard_scales(run.problem.design, run.problem.typical),
        contents=contents,
        tables=made,
        pictures=pictures,
        checks=checks,
        verdict=judge(run, checks),
        description=description,
        no_fit=no_fit,
        no_model_rate=no_model_rate,
        vaccination=report_caveats(run),
        misfits=int(misfits(made[FIT]).sum()) if FIT in made else 0,
        scales={scale_of(name) for name in run.headlines},
        fingerprint=fingerprint(run.data),
    )
    page.write_text(text.lstrip(), encoding="utf-8", errors="replace")
    return [page, *(file for file in exported if file.stem in made | pictures)]


def _claim(page: Path, folder: Path | None, contents: Contents, overwrite: bool) -> list[Path]:
    """The files of an export, once it is known that they and the page can all be written."""
    if folder is None:
        writable_path(page, overwrite)
        return []
    names = [f"{name}.pdf" for name in contents.plots]
    names += [name + suffix for name in contents.tables for suffix in tables.TEXT_SUFFIXES]
    refuse_clashes([page, folder, *(folder / name for name in names)])
    if page.parent != folder or folder.exists():  # else the export makes the page's folder
        writable_path(page, overwrite)
    if not folder.is_dir():
        if folder.exists():
            raise InputError(f"{folder} is a file. Give --export the name of a folder.")
        writable_path(folder).mkdir()
    return [writable_path(folder / name, overwrite) for name in names]


def _try_table(contents: Contents, table: str, its_plots: list[str]) -> str:
    """Returns why it cannot be made, if so: that is no reason to go without the rest."""
    try:
        if table in contents.tables:
            contents.tables[table]()
    except InputError as error:
        del contents.tables[table]
        for name in its_plots:
            del contents.plots[name]
        return str(error)
    return ""


def _pictures(contents: Contents, folder: Path | None) -> dict[str, Picture]:
    """Matplotlib warns of each letter that its font lacks, each time. A browser has its own."""
    pictures = {}
    with warnings.catch_warnings(record=True) as caught, Stage("Drawing") as stage:
        warnings.filterwarnings("always", MISSING_LETTER)
        stage.expect(len(contents.plots))
        for name, draw in contents.plots.items():
            pictures[name] = _picture(draw, folder and folder / f"{name}.pdf")
            stage.advance()
    others = [each for each in caught if not re.match(MISSING_LETTER, str(each.message))]
    for each in others:
        warnings.warn(each.message, stacklevel=3)
    if folder and len(others) < len(caught):
        message = (
            "The PDFs show boxes for letters that Matplotlib's font lacks. Rename those types, or "
            "set font.family in a matplotlibrc file."
        )
        warnings.warn(message, FinalsizeWarning, stacklevel=3)
    return pictures


def _picture(draw: Callable[[], Any], pdf: Path | None) -> Picture:
    with offscreen():
        figure = figure_of(draw())
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # text as text, and not as outlines
        write_figure(figure, svg, "svg")
    if pdf:
        figure.set_layout_engine("none")  # which has done its work
        write_figure(figure, pdf, "pdf")
    width, height = (round(inches * PIXELS_PER_INCH) for inches in figure.get_size_inches())
    uri = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Picture(uri, width, height)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("finalsize.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": tables.cell_text,
        "with_index": tables.with_index,
        "numeric_columns": tables.numeric_columns,
        "commas": "{:,}".format,
    }
    environment.globals |= {
        "m": mathml,
        "equation": partial(mathml, display=True),
        "display": display,
        "beside_crude": beside_crude,
        "isnan": np.isnan,
        "TYPE": TYPE,
        "VERSION": VERSION,
    }
    return environment.get_template("page.jinja")
