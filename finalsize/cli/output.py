"""What commands print: results on standard output, everything else on standard error."""

import json
import shlex
import sys
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import Any

from finalsize.cli.streams import as_printed
from finalsize.output.number_formats import cell_for_screen, for_json

COMMAND_LINE: ContextVar[list[str]] = ContextVar("arguments")


def typed_command() -> str:
    """The command that is running, as it could be typed again."""
    return shlex.join(["finalsize", *COMMAND_LINE.get()])


def say(message: str) -> None:
    """Print a remark to standard error."""
    print(message, file=sys.stderr, flush=True)


def print_json(result: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(for_json(result), indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table with numbers to four digits. Text is never read as markup, nor cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, name in enumerate(header):
        is_text = any(isinstance(row[position], str) for row in body)
        table.add_column(
            Text(as_printed(str(name))), justify="left" if is_text else "right", overflow="fold"
        )
    for row in body:
        table.add_row(*(Text(as_printed(cell_for_screen(value))) for value in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)
