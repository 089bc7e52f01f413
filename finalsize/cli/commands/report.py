"""`finalsize report`."""

import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import finalsize as fs
from finalsize.cli.flags import (
    ByFlag,
    Flag,
    Json,
    Overwrite,
    ReferenceFlag,
    RunFile,
    UnvaccinatedFlag,
    VaccineFlag,
)
from finalsize.cli.output import print_json, say
from finalsize.errors import InputError
from finalsize.spelling import flag_of

if TYPE_CHECKING:
    import pandas as pd

PANEL = "Use a run"

_cohort = partial(Flag, panel="For a cohort")


@dataclass(frozen=True)
class OverlayOptions:
    """A file with a series through time, and how to read it."""

    overlay: Annotated[
        Path | None,
        _cohort(
            "A series to draw over the hazard, such as hospital admissions: a CSV or Excel table "
            "with a column of days or dates and a column of numbers.",
            "FILE",
        ),
    ] = None
    overlay_column: Annotated[
        str | None, _cohort("The overlay's column, if it has several with numbers.", "NAME")
    ] = None
    sheet: Annotated[str | None, _cohort("The overlay's sheet, by name or number.", "NAME")] = None
    encoding: Annotated[str | None, _cohort("Its encoding, if guessed wrongly.", "NAME")] = None
    decimal: Annotated[str | None, _cohort("Its decimal mark, if that is unclear.", "MARK")] = None
    date_order: Annotated[str | None, _cohort("Its dates' order, likewise.", "dmy|mdy|ymd")] = None

    def read(self) -> "pd.Series | None":
        """Read the series, and say what was understood."""
        from finalsize.report.series import read_series

        options = {name: value for name, value in vars(self).items() if value is not None}
        if options.pop("overlay", None) is None:
            for name in options:
                raise InputError(f"{flag_of(name)} needs a file: give --overlay.")
            return None
        series = read_series(str(self.overlay), options.pop("overlay_column", None), **options)
        say(f"{self.overlay}: {series.name} on {len(series):,} days.")
        for note in series.attrs["notes"]:
            say(f"  {note}")
        return series


def report(
    run_file: RunFile,
    series: OverlayOptions,
    by: ByFlag = None,
    reference: ReferenceFlag = None,
    out: Annotated[
        Path | None, Flag("The page. By default the run's name, with .html.", "FILE")
    ] = None,
    export: Annotated[
        Path | None,
        Flag(
            "Also save each plot as PDF and each table as CSV, Markdown and LaTeX here.", "FOLDER"
        ),
    ] = None,
    chapter: Annotated[
        Path | None,
        Flag(
            "Also write methods, results and tables for a thesis here, in LaTeX and Word.", "FOLDER"
        ),
    ] = None,
    vaccine: VaccineFlag = None,
    unvaccinated: UnvaccinatedFlag = None,
    day_one: Annotated[
        str | None, _cohort("The date of day 1, if the data number their days: 2020-08-24.", "DATE")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a run as one HTML page: findings, estimates, model, checks and how to repeat it.

    Example: finalsize report run.h5 --export thesis
    """
    run = fs.load_run(run_file)
    overlay = series.read()
    if sys.stderr.isatty():
        say("Checking the fit and drawing the plots...")
    page, *exported = fs.write_report(
        run,
        out or run_file.with_suffix(".html"),
        by=by,
        reference=reference,
        export=export,
        overlay=overlay,
        day_one=day_one,
        overwrite=overwrite,
        vaccine=vaccine,
        unvaccinated=unvaccinated,
        chapter=chapter,
    )
    if not run.converged:
        say(run.verdict())
    if as_json:
        print_json({"report": str(page), "exported": [str(file) for file in exported]})
    else:
        folders = " and ".join(str(folder) for folder in (export, chapter) if folder)
        print(f"Wrote {page}" + (f" and {len(exported)} files in {folders}" if folders else ""))
