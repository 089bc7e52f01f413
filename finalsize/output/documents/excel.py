"""A table as an Excel workbook that prints on A4. Text is never a formula, a link or a date."""

import io
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import xlsxwriter

from finalsize.output.documents.layout import ems
from finalsize.output.documents.markup import TextGrid, is_subheading

A4 = 9
WIDEST_COLUMN = 60  # in digits, as Excel counts


def write_workbook(
    path: Path, grid: TextGrid, caption: str = "", values: Sequence[Sequence[float | None]] = ()
) -> None:
    """The header is the first row. Where `values` has a number, it stands for the cell's text."""
    book = xlsxwriter.Workbook(packed := io.BytesIO(), {"in_memory": True})
    book.set_properties({"created": datetime(2000, 1, 1)})  # the same table is the same file
    sheet = book.add_worksheet("Table")
    widths = [
        min(2 * max(map(ems, column)) + 2, WIDEST_COLUMN)
        for column in zip(grid.header, *grid.rows, strict=True)
    ]
    subheading = book.add_format({"italic": True})
    for column, (width, right) in enumerate(zip(widths, grid.right, strict=True)):
        style = {"align": "right" if right else "left", "valign": "top", "text_wrap": True}
        heading = book.add_format(style | {"bold": True, "bottom": 1})
        sheet.set_column(column, column, width, book.add_format(style))
        sheet.write_string(0, column, grid.header[column], heading)
    for number, row in enumerate(grid.rows, 1):
        for column, text in enumerate(row):
            if values and (value := values[number - 1][column]) is not None:
                sheet.write_number(number, column, value)
            elif text:
                sheet.write_string(number, column, text, subheading if is_subheading(row) else None)
    if caption:
        last, style = len(grid.rows) + 2, {"text_wrap": True, "valign": "top"}
        if len(widths) > 1:
            sheet.merge_range(last, 0, last, len(widths) - 1, "")
        sheet.write_string(last, 0, caption, book.add_format(style))
        sheet.set_row(last, 15 * (2 + 2 * ems(caption) // sum(widths)))
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.freeze_panes(1, 0)
    sheet.set_paper(A4)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    book.close()
    path.write_bytes(packed.getvalue())
