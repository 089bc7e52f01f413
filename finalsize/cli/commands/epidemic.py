"""`finalsize epidemic`: an epidemic in a population of households."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import finalsize as fs
from finalsize.cli.flags import Flag, Json, Overwrite, PlotFile, Scheduler
from finalsize.cli.output import print_json, say
from finalsize.cli.results import ResultFiles

PANEL = "Mathematics"

# A setting is None unless it is given, so that its default lives in the model alone.
# `default` is only what --help says, and is left out there if it is the number 0.
_who = partial(Flag, panel="Population")
_disease = partial(Flag, panel="Infection (rates per day)")
_control = partial(Flag, panel="Interventions")
_bridge = partial(Flag, panel="From a fitted study")
_bias = partial(Flag, panel="The bias of ignoring households")
Count = int | None
Amount = float | None


def epidemic(
    context: typer.Context,
    formulation: Annotated[
        str | None,
        Flag(
            "`consistent`: one master equation. `published`: as in the paper. `released`: as "
            "in the authors' program.",
            default="consistent",
        ),
    ] = None,
    days: Annotated[Count, Flag("The last day.", default=100)] = None,
    household_size: Annotated[
        str | None, _who("One size, or shares of households: `1:0.3,2:0.4,4:0.3`.", "N", default=3)
    ] = None,
    population: Annotated[Amount, _who("People on day 0.", default="1e6")] = None,
    initial_infectious: Annotated[Amount, _who("Cases on day 0.", default=1)] = None,
    birth_rate: Annotated[Amount, _who("Births per person per day.", default="0")] = None,
    death_rate: Annotated[Amount, _who("Other deaths per person per day.", default="0")] = None,
    community_rate: Annotated[
        Amount, _disease("A case's infectious contacts outside the home: 10 β.", default=2.5)
    ] = None,
    household_rate: Annotated[Amount, _disease("τ, to each housemate.", default=0.4)] = None,
    exposed_stages: Annotated[Count, _disease("Stages of the latent period.", default=3)] = None,
    infectious_stages: Annotated[Count, _disease("Stages of infectiousness.", default=2)] = None,
    progression_rate: Annotated[Amount, _disease("1 / mean latent period.", default=0.35)] = None,
    recovery_rate: Annotated[Amount, _disease("1 / mean infectious period.", default=0.2)] = None,
    fatality: Annotated[Amount, _disease("The chance that a case dies.", default=0.02)] = None,
    waning_rate: Annotated[Amount, _disease("Loss of natural immunity.", default="0")] = None,
    detection_rate: Annotated[Amount, _control("Detections per case a day.", default=0.1)] = None,
    detected_infectivity: Annotated[
        Amount, _control("What remains of a detected case's transmission.", default=0.2)
    ] = None,
    npi: Annotated[
        str | None,
        _control(
            "The share of community transmission prevented: `0.6` from day 10, or DAY:SHARE "
            "points joined by lines, as in `15:0.8,45:0.8,45:0`.",
            "SHARE",
            default="0",
        ),
    ] = None,
    vaccination: Annotated[
        str | None,
        _control(
            "Coverage reached on days 9 to 11, as in `0.3`, or DAY:RATE points, as in `20:0.01`.",
            "SHARE",
            default="0",
        ),
    ] = None,
    vaccine_effectiveness: Annotated[
        Amount, _control("The share of vaccinations that protect.", default=1)
    ] = None,
    vaccine_waning_rate: Annotated[Amount, _control("Loss of protection.", default="0")] = None,
    include_exposed: Annotated[bool, Flag("Count the exposed in peak and size.")] = False,
    threshold: Annotated[
        bool,
        Flag(
            "Add R*, the critical coverage and the final attack rate, all without "
            "detection or other control."
        ),
    ] = False,
    run: Annotated[
        Path | None,
        _bridge(
            "Take household transmission and sizes from this homogeneous run. Needs "
            "--community-rate. Detection and fatality then default to 0."
        ),
    ] = None,
    draws: Annotated[Count, _bridge("Posterior quantiles to follow.", default=100)] = None,
    experiment: Annotated[
        bool,
        _bias(
            "Compare the effect of --npi and --vaccination with that in a calibrated model "
            "without households, over a grid."
        ),
    ] = False,
    vary: Annotated[
        list[str] | None,
        _bias(
            "A side of the grid, as in `household-size=2,4`. Repeat it.",
            "NAME=VALUES",
            default="the paper's grid",
        ),
    ] = None,
    calibration_days: Annotated[Count, _bias("Fit up to this day.", default=14)] = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Flag("Save the curves, or the grid, as a table.")] = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Follow an epidemic through a population of households.

    The model is the MC-SEIRSV of Alarid-Escudero et al. (2023), and the defaults are their base
    case. Examples:

        finalsize epidemic --household-size 2:0.6,4:0.4 --npi 0.6 --plot curves.png

        finalsize epidemic --run run.h5 --community-rate 0.25 --days 365

        finalsize epidemic --formulation published --experiment --npi 0.6
    """
    from finalsize import dynamics
    from finalsize.cli.epidemic_modes import print_tables, read_keywords

    keywords, files = read_keywords(context.params), ResultFiles(overwrite, out, plot=plot)
    result: Any
    if run is None and not experiment:
        model = dynamics.EpidemicModel(**keywords)
        result = dynamics.run_epidemic(model, include_exposed=include_exposed, threshold=threshold)
    else:
        analyse = partial(dynamics.project_epidemic, run) if run else dynamics.household_bias
        with fs.open_executor(scheduler) as executor:
            result = analyse(include_exposed=include_exposed, executor=executor, **keywords)
    files.save(lambda: result.table if experiment else result.curves, draw=result.plot)
    for advice in result.describe()[1:]:
        say(advice)
    if json:
        print_json(result.to_dict())
    else:
        print_tables(result)
