"""Flags are spelled alike under every version of Typer. tests/test_versions.py tries several."""

import re
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from finalsize.cli.commands import models
from finalsize.cli.main import build_app

RELEASED = tomllib.loads(Path(__file__).with_name("released_flags.toml").read_text("utf-8"))


def flags():
    return {
        name: {
            flag
            for option in command.params
            if option.param_type_name == "option"
            for flag in [*option.opts, *option.secondary_opts]
        }
        for name, command in typer.main.get_command(build_app()).commands.items()
    }


def test_every_released_flag_is_there_and_all_are_in_lower_case():
    found = flags()
    lost = {name: set(listed.split()) - found[name] for name, listed in RELEASED.items()}
    assert lost == {name: set() for name in RELEASED}
    every = set().union(*found.values())
    assert [flag for flag in every if not re.fullmatch(r"-\w|--[a-z0-9-]+", flag)] == []


def test_a_new_flag_may_have_its_name_as_its_metavar(cli, monkeypatch):
    def command(
        file_format: Annotated[str, typer.Option(metavar="FILE_FORMAT")] = "",
        strict: Annotated[bool, typer.Option(metavar="STRICT")] = True,
        # What Typer 0.27 makes of such a flag, spelled out so that every version shows it.
        period: Annotated[str, typer.Option("--PERIOD", metavar="PERIOD")] = "",
    ):
        print(file_format, strict, period)

    monkeypatch.setattr(models, "models", command)
    outcome = cli("models", "--file-format", "nc", "--no-strict", "--period", "fixed")
    assert outcome.out == "nc False fixed\n"
