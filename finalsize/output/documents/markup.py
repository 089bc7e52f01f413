"""A document is a small part of HTML, from which LaTeX and Word are made.

A template writes it, and escapes users' text as it does for a page. No later step reads text as
markup, so text stays text.

    Blocks   section, div, h2 to h4, p, ul with li, math display="block", figure
    Figures  class="table" with a figcaption and a table; class="plot" with an img and a figcaption.
             The id is the class, a hyphen and the name of the figure's own file.
    Inline   code, em, strong, math
             a href="#ID"      a reference to a figure, which `parse` numbers
             cite title="KEY"  a citation. Its text is what HTML and Word show
             data value="NAME" a number that LaTeX takes from the macro NAME

A table's row with only its first cell filled is a subheading.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

EMPTY_CELL = "–"
CAPTIONS = {"table": "Table", "plot": "Figure"}


class TextGrid(NamedTuple):
    """A table as text. `right` tells the columns of figures from those of words."""

    header: list[str]
    rows: list[list[str]]
    right: list[bool]

    def columns(self, kept: list[int]) -> "TextGrid":
        """The table with only some of its columns."""
        header, *rows = ([row[at] for at in kept] for row in [self.header, *self.rows])
        return TextGrid(header, rows, [self.right[at] for at in kept])


def is_subheading(row: list[str]) -> bool:
    """Whether a row heads those below it."""
    return len(row) > 1 and bool(row[0]) and not any(row[1:])


def parse(markup: str) -> Element:
    """The tree of a document, with its figures numbered."""
    return number_figures(ElementTree.fromstring(f"<div>{markup}</div>"))


def number_figures(body: Element) -> Element:
    """Put each figure's number into its `title`, and into the references to it."""
    counts: Counter[str] = Counter()
    titles = {}
    for figure in body.iter("figure"):
        counts[kind := figure.attrib["class"]] += 1
        titles[f"#{figure.attrib['id']}"] = figure.attrib["title"] = (
            f"{CAPTIONS[kind]} {counts[kind]}"
        )
    for link in body.iter("a"):
        if link.attrib["href"].startswith("#"):
            link.text = titles[link.attrib["href"]]
    return body


def blocks(element: Element) -> Iterator[Element]:
    """The blocks within sections, in order."""
    if element.tag in ("section", "div"):
        for child in element:
            yield from blocks(child)
    else:
        yield element


def pieces(element: Element) -> Iterator[str | Element]:
    """The texts and the inline elements of a block, spaced as a browser would space them."""
    for place, text in enumerate([element.text, *(child.tail for child in element)]):
        text = re.sub(r"\s+", " ", text or "")
        text = text.lstrip() if place == 0 else text
        yield text.rstrip() if place == len(element) else text
        if place < len(element):
            yield element[place]


def text_of(element: Element) -> str:
    """All the words of an element, on one line."""
    return " ".join("".join(element.itertext()).split())


def name_of(figure: Element) -> str:
    """The name of a figure's own files."""
    return figure.attrib["id"].partition("-")[2]


def caption_of(figure: Element) -> Element:
    """Its caption, which begins with a short title in `strong`."""
    (caption,) = figure.iter("figcaption")
    return caption


def grid_of(figure: Element) -> TextGrid:
    """The cells of a table."""
    header, *rows = ([text_of(cell) for cell in row] for row in figure.iter("tr"))
    return TextGrid(header, rows, [cell.get("class") == "number" for cell in figure.iter("th")])
