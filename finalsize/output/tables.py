"""Tables as files. In each format, text stays text and numbers stay numbers."""

import math
import re
from collections.abc import Callable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finalsize.errors import InputError
from finalsize.files import FileName, check_suffix, writable_path
from finalsize.output.documents.latex import table_source
from finalsize.output.documents.latex_text import breakable, escaped
from finalsize.output.documents.layout import NARROWEST_PAGE, natural_width
from finalsize.output.documents.markup import TextGrid, is_subheading
from finalsize.output.number_formats import for_document
from finalsize.output.spreadsheets import spreadsheet_text
from finalsize.output.text import printable

TEXT_SUFFIXES = (".csv", ".md", ".tex")
MOST_CELLS = {".docx": 20_000, ".xlsx": 1_000_000}
# An underscore within a word, and a bracket that no link follows, mean nothing to Markdown.
_MARKDOWN_SPECIAL = re.compile(r"[\\`*<|$&~^@]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[{])")
_BOXED = r"\begingroup\setbox0=\hbox{% With graphicx, it shrinks if it is wider than the text"
_SHRUNK = (
    r"}\ifdim\wd0>\linewidth\ifdefined\resizebox\setbox0=\hbox{\resizebox{\linewidth}{!}{\box0}}"
    r"\fi\fi\noindent\box0\endgroup"
)


def table_path(path: FileName, overwrite: bool = False) -> Path:
    """`path`, once it is known that `save_table` can write it. Call it before the work."""
    check_suffix(path, (*TEXT_SUFFIXES, *MOST_CELLS), "table")
    return writable_path(path, overwrite)


def save_table(table: pd.DataFrame, path: FileName, overwrite: bool = False) -> None:
    """Write a table as .csv or .xlsx with every digit, or as .md, .tex or .docx with four.

    Args:
        table: such as a result's `summary()`. A named index becomes the first column.
        path: the file, whose suffix chooses the format. LaTeX is a `tabular` that needs booktabs.
        overwrite: whether to replace a file that exists.
    """
    target = table_path(path, overwrite)
    table, suffix = with_index(table), target.suffix.lower()
    if suffix in MOST_CELLS:
        if table.size > MOST_CELLS[suffix]:
            raise InputError(
                f"The table has {table.size:,} cells, past the limit of {MOST_CELLS[suffix]:,} "
                f"for {suffix}. Save it as .csv."
            )
        if suffix == ".docx":
            _word(_as_grid(table), target)
        else:
            _excel(_as_grid(table), target, values=_finite_numbers(table))
        return
    write = {".csv": _csv, ".md": _markdown, ".tex": _latex}[suffix]
    text = write(table)
    marked = write is _csv and not text.isascii()  # Excel needs the mark to recognise UTF-8
    target.write_text(text, encoding="utf-8-sig" if marked else "utf-8", newline="")


def save_grid(grid: TextGrid, path: Path, caption: str) -> None:
    """Write a table of text that fits the page, with a caption, as .tex, .docx, .xlsx or .md."""
    header, *rows = ([printable(cell) for cell in row] for row in [grid.header, *grid.rows])
    grid, caption, suffix = (
        TextGrid(header, rows, grid.right),
        printable(caption),
        path.suffix.lower(),
    )
    if suffix == ".docx":
        _word(grid, path, caption)
    elif suffix == ".xlsx":
        _excel(grid, path, caption)
    elif suffix == ".tex":
        source = table_source(grid, rf"\caption{{{breakable(caption)}}}")
        path.write_text(source, encoding="utf-8", newline="")
    else:
        path.write_text(_worded_markdown(grid, caption), encoding="utf-8", newline="")


def numbers_its_rows(table: pd.DataFrame) -> bool:
    """Whether the index says nothing, and need not be shown."""
    return table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)


def with_index(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as columns, unless that only numbers the rows."""
    if numbers_its_rows(table):
        return table
    named = table.rename_axis("name") if table.index.names == [None] else table
    return named.reset_index(allow_duplicates=True)


def is_number(value: Any) -> bool:
    """Whether a cell holds a number, as against text or a truth value."""
    return isinstance(value, Real) and not isinstance(value, bool | np.bool_)


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    """Which columns are set flush right."""
    return [all(map(is_number, column.dropna())) for _, column in table.items()]


def cell_text(value: Any) -> str:
    """A cell for reading: four digits, never an exponent for a count, and nothing if missing."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if not is_number(value) or isinstance(value, Integral):
        return " ".join(str(value).split())
    return for_document(value)


def _worded_markdown(grid: TextGrid, caption: str) -> str:
    """A table of text in Markdown, with its subheadings in italics and its caption below."""
    rows = [list(map(_markdown_text, row)) for row in [grid.header, *grid.rows]]
    rows[1:] = [[f"*{row[0]}*", *row[1:]] if is_subheading(row) else row for row in rows[1:]]
    return f"{_markdown_rows(_padded(rows, grid.right), grid.right)}\n{_markdown_text(caption)}\n"


def _as_grid(table: pd.DataFrame) -> TextGrid:
    rows = [table.columns, *table.astype(object).itertuples(index=False)]
    header, *body = ([printable(cell_text(value)) for value in row] for row in rows)
    return TextGrid(header, body, numeric_columns(table))


def _finite_numbers(table: pd.DataFrame) -> list[list[float | None]]:
    return [
        [float(value) if is_number(value) and math.isfinite(value) else None for value in row]
        for row in table.astype(object).itertuples(index=False)
    ]


def _word(grid: TextGrid, path: Path, caption: str = "") -> None:
    from finalsize.output.documents.word import WordFile

    file = WordFile()
    file.add_table(grid, caption)
    file.save(path)


def _excel(grid: TextGrid, path: Path, caption: str = "", values: Any = ()) -> None:
    from finalsize.output.documents.excel import write_workbook

    write_workbook(path, grid, caption, values)


def _csv(table: pd.DataFrame) -> str:
    def guarded(value: Any) -> Any:
        return spreadsheet_text(value) if isinstance(value, str) else value

    safe = table.astype(object).map(guarded).rename(columns=guarded)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def _grid(
    table: pd.DataFrame, text: Callable[[str], str], number: Callable[[Any], str]
) -> list[list[str]]:
    """The header and the rows, padded so that the source lines up too."""
    rows = [
        [number(value) if is_number(value) else text(cell_text(value)) for value in row]
        for row in [table.columns, *table.astype(object).itertuples(index=False)]
    ]
    return _padded(rows, numeric_columns(table))


def _padded(rows: list[list[str]], right: list[bool]) -> list[list[str]]:
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if figures else str.ljust for figures in right]
    return [
        [pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)]
        for row in rows
    ]


def _markdown(table: pd.DataFrame) -> str:
    return _markdown_rows(_grid(table, _markdown_text, cell_text), numeric_columns(table))


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", text)


def _markdown_rows(rows: list[list[str]], right: list[bool]) -> str:
    header, *body = rows
    rule = [
        "-" * (len(name) - 1) + (":" if figures else "-")
        for name, figures in zip(header, right, strict=True)
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *body])


def _latex(table: pd.DataFrame) -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in _grid(table, escaped, _latex_number))
    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if natural_width(_as_grid(table)) > 0.7 * NARROWEST_PAGE:  # with room for larger type and gaps
        lines = [_BOXED, *lines[:-1], lines[-1] + "%", _SHRUNK]
    return "\n".join([r"% Needs \usepackage{booktabs}", *lines, ""])


def _latex_number(value: Any) -> str:
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    digits, _, exponent = cell_text(value).partition("e")
    if exponent:
        return rf"${digits} \times 10^{{{int(exponent)}}}$"
    return f"${digits}$" if digits.startswith("-") else digits
