"""A document as LaTeX, to be `\\input` into a thesis."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from finalsize.output.documents.equations import latex_math
from finalsize.output.documents.latex_text import breakable
from finalsize.output.documents.layout import CELL_GAP, INDENT, fit_pages
from finalsize.output.documents.markup import (
    CAPTIONS,
    TextGrid,
    blocks,
    caption_of,
    grid_of,
    is_subheading,
    name_of,
    pieces,
    text_of,
)

PACKAGES = "array,booktabs,graphicx"
MOST_WAITING_FLOATS = 10  # LaTeX can hold only so many
_COMMANDS = {"h2": "section", "h3": "subsection", "h4": "subsubsection"}
_COMMANDS |= {"code": "texttt", "em": "emph", "strong": "textbf"}
# So that a line ends short of the margin where it cannot end at it, in any document.
_LOOSE = r"\tolerance=1000 \emergencystretch=9em\relax"
# In styles that cite by author and year, a bare citation has no brackets.
_IN_BRACKETS = r"\ifdefined\citep\let\cite\citep\fi\ifdefined\parencite\let\cite\parencite\fi"


@dataclass(frozen=True)
class Latex:
    """Writes LaTeX whose macros and labels all begin with `prefix`."""

    prefix: str

    def section(self, section: Element) -> str:
        """A part of a document. It takes its tables and plots from their own files."""
        text = "\n\n".join(filter(None, map(self._block, blocks(section))))
        text = text.replace("\n\n\\[", "\n\\[").replace("\\]\n\n", "\\]\n")  # within a paragraph
        return f"\\begingroup{_LOOSE}\n{_IN_BRACKETS}\n\n{text}\n\n\\endgroup\n"

    def table(self, figure: Element) -> str:
        """A table with its caption, as wide as the text of whichever page it is on."""
        return table_source(grid_of(figure), self._caption(figure))

    def _block(self, block: Element) -> str:
        folder = f"\\{self.prefix}Folder"
        if block.tag == "math":
            return rf"\[ {latex_math(block)} \]"
        if block.tag == "ul":
            items = [rf"\item {self._inline(item)}" for item in block]
            return "\n".join([r"\begin{itemize}", *items, r"\end{itemize}"]) if items else ""
        if block.get("class") == "table":
            return rf"\input{{{folder}/tables/{name_of(block)}.tex}}"
        if block.get("class") == "plot":
            size = r"width=\linewidth,height=0.75\textheight,keepaspectratio"
            image = rf"\includegraphics[{size}]{{{folder}/figures/{name_of(block)}.pdf}}"
            inside = [r"\centering", image, self._caption(block)]
            return "\n".join([r"\begin{figure}[!htbp]", *inside, r"\end{figure}"])
        return self._inline(block) if block.tag == "p" else self._piece(block)

    def _caption(self, figure: Element) -> str:
        caption = caption_of(figure)
        short = breakable(text_of(caption[0]).removesuffix("."))
        label = rf"\label{{{self.prefix}:{figure.attrib['id']}}}"
        return rf"\caption[{short}]{{{self._inline(caption)}}}{label}"

    def _inline(self, element: Element) -> str:
        return "".join(map(self._piece, pieces(element)))

    def _piece(self, piece: str | Element) -> str:
        if isinstance(piece, str):
            return breakable(piece)
        if piece.tag == "math":
            return f"${latex_math(piece)}$"
        if piece.tag == "cite":
            return rf"\cite{{{piece.attrib['title']}}}"
        if piece.tag == "data":
            return f"\\{self.prefix}{piece.attrib['value']}{{}}"
        if piece.tag == "a":
            target = piece.attrib["href"][1:]
            return rf"{CAPTIONS[target.partition('-')[0]]}~\ref{{{self.prefix}:{target}}}"
        return rf"\{_COMMANDS[piece.tag]}{{{self._inline(piece)}}}"


def table_source(grid: TextGrid, caption: str) -> str:
    """A table under a `\\caption`, in as many floats as it needs to fit the page.

    It is no longtable, as that can run off a page which also has a float.
    """
    lines = [rf"% Needs \usepackage{{{PACKAGES}}}"]
    for number, (part, shares) in enumerate(fit_pages(grid, len(caption)), 1):
        lines += [
            rf"\begin{{table}}[!htbp]{_LOOSE}",
            caption if number == 1 else r"\centerline{\tablename~\thetable, continued}",
            rf"\small\setlength{{\tabcolsep}}{{{CELL_GAP / 2}em}}\medskip",
            rf"\noindent\begin{{tabular}}{_columns(part, shares)}",
            *(r"\toprule", _row(part.header), r"\midrule"),
            *(_body_row(row, first=not place) for place, row in enumerate(part.rows)),
            *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
            *[r"\clearpage"] * (number % MOST_WAITING_FLOATS == 0),
        ]
    return "\n".join(lines) + "\n"


def _columns(grid: TextGrid, shares: list[float]) -> str:
    text = rf"(\linewidth-{2 * len(shares) - 2}\tabcolsep)"
    styles = [r"\raggedleft" if right else r"\raggedright" for right in grid.right]
    styles[0] += rf"\hangindent={INDENT}em"
    columns = [
        rf"  >{{{style}\arraybackslash}}p{{\dimexpr{text}/1000*{int(1000 * share)}\relax}}"
        for style, share in zip(styles, shares, strict=True)
    ]
    return "\n".join(["{@{}", *columns, "@{}}"])


def _row(cells: list[str]) -> str:
    return " & ".join(map(breakable, cells)) + r" \\"


def _body_row(cells: list[str], first: bool) -> str:
    if not is_subheading(cells):
        return _row(cells)
    across = r"@{}>{\raggedright\arraybackslash}p{0.99\linewidth}@{}"
    heading = rf"\multicolumn{{{len(cells)}}}{{{across}}}{{\emph{{{breakable(cells[0])}}}}} \\"
    return heading if first else f"\\addlinespace\n{heading}"
