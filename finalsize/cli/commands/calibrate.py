"""`finalsize calibrate`."""

import dataclasses
from typing import Annotated, Any

import typer

import finalsize as fs
from finalsize.cli.flags import Cores, Flag, Json, Overwrite, PlotFile, Scheduler, TableFile
from finalsize.cli.groups import DataFlags, ModelFlags, SamplingFlags
from finalsize.cli.parsing import parse_numbers
from finalsize.cli.results import ResultFiles, show
from finalsize.cli.study_options import Like, StudyFlags
from finalsize.errors import InputError
from finalsize.files import note_input

PANEL = "Check"


def calibrate(
    *,
    data: Like = None,
    plan: Annotated[
        str | None,
        Flag(
            "Plan a study: bias, coverage and interval width at the true values, for these "
            "numbers of households.",
            "N,N",
        ),
    ] = None,
    replicates: Annotated[int, Flag("Studies to simulate.", "N")] = 200,
    false_alarm: Annotated[
        float | None, Flag("The chance of failing a right sampler; 0.01 by default.", "P")
    ] = None,
    design: StudyFlags,
    modelling: ModelFlags,
    reading: DataFlags,
    sampling: SamplingFlags,
    scheduler: Scheduler = None,
    cores: Cores = None,
    out: TableFile = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Check a model and sampler on simulated studies, or plan the size of a study.

    It draws true values from the priors, simulates and fits, with one chain by default. The exit
    status is 1 if the ranks of the true values are not uniform.

    Example: finalsize calibrate cokids --model reed-frost --seed 1

    Example: finalsize calibrate --index 1 --susceptible 3 --transmission 0.2 --plan 25,100
    """
    if plan is not None and (design.households, false_alarm) != (None, None):
        raise InputError(
            "--plan lists the numbers of households, and gives no verdict. "
            "Leave out --households and --false-alarm."
        )
    if cores is not None and (cores < 1 or scheduler is not None):
        raise InputError("--cores takes a number from 1, and is not for a cluster.")
    options = design.arguments(data, reading, modelling) | dataclasses.asdict(sampling)
    options |= {} if false_alarm is None else {"false_alarm": false_alarm}
    options["households"] = design.households if plan is None else parse_numbers(plan, "--plan")
    note_input(modelling.load().followup)
    files = ResultFiles(overwrite, out, plot=plot)

    analyse: Any = fs.calibrate if plan is None else fs.plan_study
    with fs.open_executor(scheduler, cores) as executor:
        result = analyse(**options, replicates=replicates, executor=executor)
    show(result, as_json)
    files.save(result.summary, draw=result.plot)
    if plan is None and not result.passed:
        raise typer.Exit(1)
