"""Column widths with which a table fits the page, whatever its text.

Widths are in ems, estimated on the high side for Latin Modern. A cell wraps between its chunks, so
a column needs the width of its widest chunk. Columns that cannot stand side by side go to further
parts of the table, each of which repeats the first column.
"""

import math
import re
from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate

from finalsize.output.documents.markup import EMPTY_CELL, TextGrid, is_subheading

# The text of LaTeX's standard classes on A4, in small type. Most theses have more room.
NARROWEST_PAGE = 35.5
USUAL_PAGE = 45.0
CELL_GAP, INDENT = 0.9, 1.0  # between columns, and of the further lines of a label
LINES_OF_A_PAGE = 42
NARROWEST_COLUMN, LABELS = 2.6, 10.0
WIDEST_CHUNK = 9.0
_EMS = [("ijlI.,:;'! []|", 0.37), ("frst()-", 0.42), ("0123456789acez", 0.52), ("mMW%@&→∞", 1.06)]
_LETTER_EMS = {letter: ems for letters, ems in _EMS for letter in letters}
# An interval stays in one piece. LaTeX may have to spell out letters of other scripts.
_CHUNK = re.compile(r"\([-−\d.,e%∞]{1,8}(?: to|,) [-−\d.,e%∞]{1,8}\)[*†]? ?|[^ ]+ ?| ")
_PIECE, _SYLLABLE = re.compile(r"[^\W_]+[\W_]?|."), re.compile(r"[^\W_]{1,7}[\W_]?|.")


def ems(text: str) -> float:
    """How wide a text is."""
    return sum(
        _LETTER_EMS.get(letter, 0.57 if letter.islower() and letter != "w" else 0.82)
        for letter in text
    )


def chunks(text: str) -> list[str]:
    """A text cut at each place where a line may break. A space ends its chunk."""
    found = []
    for word in _CHUNK.findall(text):
        whole = ems(word.strip()) <= WIDEST_CHUNK or " " in word.strip()
        for piece in [word] if whole else _PIECE.findall(word):
            found += [piece] if whole or ems(piece) <= WIDEST_CHUNK else _SYLLABLE.findall(piece)
    return found


def natural_width(grid: TextGrid) -> float:
    """The width of a table in which nothing wraps."""
    return sum(
        max(map(ems, column)) + CELL_GAP for column in zip(grid.header, *grid.rows, strict=True)
    )


def fit_page(grid: TextGrid) -> list[tuple[TextGrid, list[float]]]:
    """The parts of a table, each with the share of the page that its columns' text gets."""
    least, _ = _needs(grid)
    others = list(range(1, len(least)))
    for count in range(1, len(others) + 1):
        step = math.ceil(len(others) / count)
        groups = [[0, *others[start : start + step]] for start in range(0, len(others), step)]
        if all(
            sum(least[at] + CELL_GAP for at in group) - CELL_GAP <= NARROWEST_PAGE
            for group in groups
        ):
            break
    parts = [_filled(grid.columns(group), grid) for group in groups] if others else [grid]
    return [(part, _shares(part)) for part in parts]


def _filled(part: TextGrid, whole: TextGrid) -> TextGrid:
    """A part without the rows whose figures are all in other parts, nor headings of no row."""
    rows: list[list[str]] = []
    for row, full in zip(part.rows, whole.rows, strict=True):
        if set(row[1:]) != {EMPTY_CELL} or set(full[1:]) == {EMPTY_CELL}:
            rows.append(row)
    if len(rows) < len(part.rows):
        pairs = zip(rows, [*rows[1:], None], strict=True)
        rows = [
            row
            for row, below in pairs
            if not is_subheading(row) or (below and not is_subheading(below))
        ]
    return part._replace(rows=rows)


def fit_pages(grid: TextGrid, caption_letters: int) -> Iterator[tuple[TextGrid, list[float]]]:
    """`fit_page`, with each part cut to a page's height: before a subheading, if it has those."""
    taken = 1 + caption_letters / 60
    for part, shares in fit_page(grid):
        heights = [lines_of(TextGrid(row, [], part.right), shares) for row in part.rows]
        start = 0
        while start < len(heights) or not heights:
            room = LINES_OF_A_PAGE - taken - 1 - lines_of(part._replace(rows=[]), shares)
            end = start + max(bisect(list(accumulate(heights[start:])), room), 1)
            heads = [
                at
                for at in range(start + 1, end + 1)
                if at < len(heights) and is_subheading(part.rows[at])
            ]
            end = heads[-1] if heads and end < len(heights) else end
            above = [row for row in part.rows[: start + 1] if is_subheading(row)][-1:]
            rows = part.rows[start:end]
            yield part._replace(rows=rows if rows[:1] == above else above + rows), shares
            start, taken = end, 3.0
            if not heights:
                break


def lines_of(grid: TextGrid, shares: list[float]) -> float:
    """The most lines that a table takes, with the space above its subheadings."""
    room = NARROWEST_PAGE - CELL_GAP * (len(shares) - 1)
    widths = [share * room - INDENT * (not place) for place, share in enumerate(shares)]
    return sum(
        _wrapped(row[0], room) + 0.4 if is_subheading(row) else max(map(_wrapped, row, widths))
        for row in [grid.header, *grid.rows]
    )


def _wrapped(text: str, width: float) -> int:
    lines, used = 1, 0.0
    for chunk in chunks(text):
        if used and used + ems(chunk.strip()) > width:
            lines, used = lines + 1, 0.0
        used += ems(chunk)
    return lines


def _needs(grid: TextGrid) -> tuple[list[float], list[float]]:
    """The width without which each column overflows, and that at which no cell of it wraps."""
    body = [row for row in grid.rows if not is_subheading(row)]
    least, most = [], []
    for place, (heading, *cells) in enumerate(zip(grid.header, *body, strict=True)):
        widest = max(
            (ems(part.strip()) for t in {heading, *cells} for part in chunks(t)), default=0
        )
        whole = max([ems(heading) / 2, *map(ems, cells)])
        labels = 0 if place else max(min(whole, LABELS), widest + INDENT)
        least.append(max(widest, NARROWEST_COLUMN, labels))
        most.append(max(whole, least[-1]))
    return least, most


def _shares(grid: TextGrid) -> list[float]:
    """Each column gets what it needs on the narrowest page. Figures come first for the rest."""
    least, most = _needs(grid)
    gaps = CELL_GAP * (len(least) - 1)
    room = USUAL_PAGE - gaps
    widths = [width * room / (NARROWEST_PAGE - gaps) for width in least]
    for right in (True, False):
        wanted = [
            max(whole - width, 0) * (figures == right)
            for whole, width, figures in zip(most, widths, grid.right, strict=True)
        ]
        share = min(max(room - sum(widths), 0) / (sum(wanted) or 1), 1)
        widths = [width + share * more for width, more in zip(widths, wanted, strict=True)]
    return [width / sum(widths) for width in widths]
