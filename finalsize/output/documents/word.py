"""A document as a Word file on A4, with equations and caption numbers that Word can edit."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH as ALIGN
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Cm, Pt, RGBColor

from finalsize.output.documents.equations import word_math
from finalsize.output.documents.layout import fit_page, lines_of
from finalsize.output.documents.markup import (
    TextGrid,
    blocks,
    caption_of,
    grid_of,
    is_subheading,
    name_of,
    pieces,
)

TEXT_WIDTH, TALLEST_PLOT, CELL_MARGIN = 16.0, 19.0, 0.15  # in centimetres
MOST_UNBROKEN_LINES = 45  # a longer table may run over pages
WORD_FONT = "Times New Roman"
_HEADINGS = {"h2": 1, "h3": 2, "h4": 3}


class WordFile:
    """Add parts, then save. It uses Word's own styles, so pasted text takes on a thesis's."""

    def __init__(self, title: str = "") -> None:
        self._file = docx.Document()
        self._file.core_properties.author = self._file.core_properties.comments = ""
        page = self._file.sections[0]
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.5)
        for name in ("Normal", "Caption", "Title", "Heading 1", "Heading 2", "Heading 3"):
            style: Any = self._file.styles[name]
            style.element.get_or_add_rPr()._remove_rFonts()  # the theme's fonts would win
            style.font.name, style.font.color.rgb = WORD_FONT, RGBColor(0, 0, 0)
        style = self._file.styles["Caption"]
        style.font.bold, style.font.size = False, Pt(10)
        style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(8), Pt(6)
        if title:
            self._file.add_heading(title, 0)

    def add(self, element: Element, images: Mapping[str, Path] | None = None) -> None:
        """Append a section or a block. `images` has a PNG file for each plot."""
        for block in blocks(element):
            if block.tag in _HEADINGS:
                _fill(self._file.add_heading("", _HEADINGS[block.tag]), block)
            elif block.tag == "ul":
                for item in block:
                    _fill(self._file.add_paragraph(style="List Bullet"), item)
            elif block.tag == "math":
                equation = _xml("m:oMathPara", f"<m:oMath>{word_math(block)}</m:oMath>")
                self._file.add_paragraph()._p.append(equation)
            elif block.get("class") == "table":
                self._add_caption(block).paragraph_format.keep_with_next = True
                self.add_table(grid_of(block))
            elif block.get("class") == "plot":
                self._add_plot((images or {})[name_of(block)])
                self._add_caption(block)
            else:
                _fill(self._file.add_paragraph(), block)

    def add_table(self, grid: TextGrid, caption: str = "") -> None:
        """Append a table with three rules, in as many parts as the page's width demands."""
        if caption:
            self._file.add_paragraph(caption, "Caption").paragraph_format.keep_with_next = True
        for part, shares in fit_page(grid):
            table = self._file.add_table(0, len(shares))
            table.autofit = False
            room = TEXT_WIDTH - 2 * CELL_MARGIN * len(shares)
            for column, share in zip(table.columns, shares, strict=True):
                column.width = Cm(room * share + 2 * CELL_MARGIN)
            margin = f'w:w="{Cm(CELL_MARGIN).twips}" w:type="dxa"'
            layout = table._tbl.tblPr.find("{*}tblLayout")
            layout.addprevious(_xml("w:tblBorders", _rule("top", 8) + _rule("bottom", 8)))
            layout.addnext(_xml("w:tblCellMar", f"<w:left {margin}/><w:right {margin}/>"))
            whole = lines_of(part, shares) <= MOST_UNBROKEN_LINES
            for number, row in enumerate([part.header, *part.rows]):
                held = not number or is_subheading(row) or (whole and number < len(part.rows))
                _fill_row(table.add_row(), row, part.right, is_header=not number, held=held)
            self._file.add_paragraph().paragraph_format.space_after = Pt(0)

    def save(self, path: Path) -> None:
        """The same document gives the same bytes: nothing in the archive has today's date."""
        self._file.save(packed := io.BytesIO())
        with zipfile.ZipFile(packed) as source, zipfile.ZipFile(path, "w") as target:
            for name in source.namelist():
                target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)

    def _add_plot(self, image: Path) -> None:
        picture = self._file.add_picture(str(image), width=Cm(TEXT_WIDTH))
        scale = min(1.0, Cm(TALLEST_PLOT) / picture.height)
        picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
        paragraph = self._file.paragraphs[-1]
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = ALIGN.CENTER, True

    def _add_caption(self, figure: Element) -> Any:
        kind, number = figure.attrib["title"].split()
        paragraph = self._file.add_paragraph(f"{kind} ", "Caption")
        field = _xml("w:fldSimple", f"<w:r><w:t>{number}</w:t></w:r>", f'w:instr="SEQ {kind}"')
        paragraph._p.append(field)
        paragraph.add_run(". ")
        _fill(paragraph, caption_of(figure))
        return paragraph


def _fill(paragraph: Any, element: Element, within: tuple[str, ...] = ()) -> None:
    for piece in pieces(element):
        if not isinstance(piece, str):
            if piece.tag == "math":
                paragraph._p.append(_xml("m:oMath", word_math(piece)))
            else:
                _fill(paragraph, piece, (*within, piece.tag))
        elif piece:
            run = paragraph.add_run(piece)
            run.bold, run.italic = "strong" in within or None, "em" in within or None
            if "code" in within:
                run.font.name, run.font.size = "Courier New", Pt(9.5)


def _fill_row(row: Any, texts: list[str], right: list[bool], is_header: bool, held: bool) -> None:
    """`held` keeps the row on the page of the next one."""
    for mark in ["w:cantSplit", *["w:tblHeader"] * is_header]:
        row._tr.get_or_add_trPr().append(_xml(mark))
    cells, across = row.cells, is_subheading(texts) and not is_header
    if across:
        cells = [cells[0].merge(cells[-1])]
    for cell, text, figures in zip(cells, texts, right, strict=False):
        paragraph = cell.paragraphs[0]
        run, spacing = paragraph.add_run(text), paragraph.paragraph_format
        run.font.size, run.bold, run.italic = Pt(9.5), is_header or None, across or None
        spacing.space_before, spacing.space_after = Pt(4 if across else 1), Pt(1)
        spacing.line_spacing, spacing.keep_with_next = 1, held
        spacing.alignment = ALIGN.RIGHT if figures and not across else ALIGN.LEFT
        if cell is cells[0] and not across:
            spacing.left_indent, spacing.first_line_indent = Pt(9), Pt(-9)
        if is_header:
            cell._tc.get_or_add_tcPr().append(_xml("w:tcBorders", _rule("bottom", 4)))


def _rule(side: str, eighths: int) -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:space="0" w:color="000000"/>'


def _xml(tag: str, content: str = "", attributes: str = "") -> Any:
    return parse_xml(f"<{tag} {nsdecls('w', 'm')} {attributes}>{content}</{tag}>")
