"""`finalsize study`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import finalsize as fs
from finalsize.cli.exits import INTERRUPTED
from finalsize.cli.flags import Cores, Flag, Json, Scheduler
from finalsize.cli.groups import DataFlags
from finalsize.cli.output import print_json, say
from finalsize.cli.results import show
from finalsize.errors import InputError
from finalsize.spelling import flag_of

PANEL = "Fit"


def study(
    reading: DataFlags,
    study_file: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY.toml]", help="A study file, or a bundled one's name."),
    ] = None,
    out: Annotated[
        Path | None, Flag("The folder of results. With --init, a file for its text.", "FOLDER")
    ] = None,
    init: Annotated[
        str | None,
        Flag(
            "Print a study file to start from, for this table. The Data flags go with it.", "DATA"
        ),
    ] = None,
    check: Annotated[
        bool, Flag("Repeat the work aside. The status is 0 only if the folder's results hold.")
    ] = False,
    cores: Cores = None,
    scheduler: Scheduler = None,
    overwrite: Annotated[
        bool, Flag("Replace files that are in the way, and results that were edited.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Fit the models of a study file, and write a page and a thesis chapter.

    A second call does only what has changed. Bundled studies: bomhof-2024, haber-1988,
    heasman-reid-1961, longini-koopman-1982, tsang-2022, van-boven-2023. Two need data that are not
    bundled, so get their files with --init: tsang-2022-people, van-boven-2023-cohort.

    Example: finalsize study study.toml --out results
    """
    given = {name: value for name, value in vars(reading).items() if value not in (None, False)}
    if init is not None:
        if study_file is not None or check or scheduler:
            raise InputError(
                "--init only writes a study file. To save that, give --out study.toml."
            )
        text = fs.init_study(init, out, overwrite=overwrite, **given)
        if as_json:
            print_json({"study": text})
        elif out is None:
            print(text, end="")
        if out is not None:
            say(f"Wrote {out}. Check it, then run `finalsize study {out} --out results`.")
        return
    if study_file is None:
        raise InputError("Name a study file. To start one, run `finalsize study --init DATA`.")
    if out is None:
        raise InputError("Name the folder of results, as in --out results.")
    for name in given:
        raise InputError(f"{flag_of(name)} goes with --init. A study file has {name} under [data].")
    with nullcontext() if scheduler is None else fs.open_executor(scheduler) as executor:
        options: dict[str, Any] = {"overwrite": overwrite, "cores": cores, "executor": executor}
        try:
            if not check:
                show(fs.study(study_file, out, **options), as_json)
                return
            verdict = fs.study(study_file, out, check=True, **options)
        except KeyboardInterrupt:
            say("Interrupted." + ("" if check else " The same command carries on from here."))
            raise typer.Exit(INTERRUPTED) from None
    if as_json:
        print_json(verdict.to_dict())
    else:
        print(verdict)
    if not verdict.holds:
        raise typer.Exit(1)
