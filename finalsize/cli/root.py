"""What `finalsize` takes and says before any subcommand."""

from typing import Annotated

import typer

from finalsize.version import VERSION


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"finalsize {VERSION}")
        raise typer.Exit


def root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Estimate how an infection spreads within households, from who was infected in the end.

    Start with: finalsize describe cokids, and then: finalsize fit cokids
    """
