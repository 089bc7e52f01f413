"""The `finalsize` command: gathers the subcommands, and runs the one that is asked for.

Other packages are imported within `main`, so that a broken one gets the status of a crash.
"""

import importlib
import pkgutil
import sys
import warnings
from typing import TYPE_CHECKING

from finalsize.cli.exits import status_of
from finalsize.cli.process import tune_process
from finalsize.cli.streams import prepare_streams
from finalsize.errors import FinalsizeWarning
from finalsize.spelling import for_shell

if TYPE_CHECKING:
    import typer

COMMAND_PANELS = ("Describe", "Fit", "Use a run", "Check", "Mathematics", "Bundled")


def build_app(asked: str = "") -> "typer.Typer":
    """The application, with a subcommand for each module in `commands`.

    If `asked` names one of them, the others are left out, since their flags take time to make.
    """
    import typer

    from finalsize.cli import commands
    from finalsize.cli.command import Command
    from finalsize.cli.help import SectionedGroup, root
    from finalsize.cli.spread import spread_options

    app = typer.Typer(
        cls=SectionedGroup,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(root)
    names = [found.name for found in pkgutil.iter_modules(commands.__path__)]
    modules = {
        name: importlib.import_module(f"{commands.__name__}.{name}")
        for name in ([asked] if asked in names else names)
    }
    for name, module in sorted(
        modules.items(), key=lambda item: COMMAND_PANELS.index(item[1].PANEL)
    ):
        command = spread_options(getattr(module, name))
        app.command(name, cls=Command, rich_help_panel=module.PANEL)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Always ends in `SystemExit`, with a status from `exits`.

    Without `arguments` it takes those of the process, and the process to be its own.
    """
    if arguments is None:
        tune_process()
    with for_shell():
        sys.exit(status_of(lambda: _run(arguments)))


def _run(arguments: list[str] | None) -> None:
    prepare_streams()
    from finalsize.cli.output import COMMAND_LINE, say

    words = sys.argv[1:] if arguments is None else arguments
    COMMAND_LINE.set(words)
    with warnings.catch_warnings():
        warnings.simplefilter("default", FinalsizeWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        build_app(words[0] if words else "")(args=arguments, prog_name="finalsize")
