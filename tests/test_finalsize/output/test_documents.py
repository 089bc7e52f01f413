"""Tables that fit a page, numbers as a paper has them, and equations in three notations."""

import math
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import finalsize as fs
from finalsize.output.documents import layout
from finalsize.output.documents.equations import latex_math, word_math
from finalsize.output.documents.markup import TextGrid, is_subheading
from finalsize.output.number_formats import for_paper, paper_interval
from finalsize.output.tables import save_grid
from finalsize.report.mathml import mathml

PAGE = r"""\documentclass[a4paper,%dpt]{article}\usepackage[T1]{fontenc}
\usepackage{lmodern,array,booktabs,graphicx}\begin{document}\input{table}\end{document}"""


def hard_table():
    """Too wide and too long, with words of the widest letters and intervals that cannot break."""
    rng = np.random.default_rng(1)
    words = ["W" * 30, "mmmmmmmmm", "a_very_long[name=with,signs]", "MMMMMMM", "@@@@@@@@", "on it"]
    cells = ["12345 (−1.2e−07 to 99999)*", "0.50 (0.31 to 0.78)", "–", "prior decides (0.12, 0.03)"]
    rows = [[f"{' '.join(rng.choice(words, 2))} r{at}", *rng.choice(cells, 6)] for at in range(45)]
    rows[::15] = [[f"Heading {words[0]} {at}", *[""] * 6] for at in range(3)]
    return TextGrid(["Result", *words], rows, [False, *[True] * 6])


@pytest.mark.parametrize("points", [10, 11, 12])
def test_a_hard_table_fits_the_standard_page(points, compiled_latex, tmp_path):
    save_grid(hard_table(), tmp_path / "table.tex", "A caption that goes on. " * 20)
    text = compiled_latex(tmp_path, "main", PAGE % points)
    assert "Table 1, continued" in text and "Table 2" not in text and "r44" in text


@pytest.mark.parametrize("name, value", [("NARROWEST_PAGE", 70), ("LINES_OF_A_PAGE", 90)])
def test_a_table_that_does_not_fit_is_seen(name, value, compiled_latex, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, name, value)
    save_grid(hard_table(), tmp_path / "table.tex", "")
    with pytest.raises(AssertionError, match=r"Overfull|too large"):
        compiled_latex(tmp_path, "main", PAGE % 12)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.integers(1, 9),
    st.lists(st.tuples(st.booleans(), st.text("Wi (,", max_size=60)), max_size=70),
)
def test_no_cell_is_lost_when_a_table_is_cut(columns, rows):
    body = [
        [f"{at}{text}", *("" if heads else f"{at}:{k}{text}" for k in range(1, columns))]
        for at, (heads, text) in enumerate(rows)
    ]
    grid = TextGrid(list("abcdefghi")[:columns], body, [False] * columns)
    parts = [part for part, _ in layout.fit_pages(grid, 100)]
    found = [cell for part in parts for row in part.rows for cell in row[1:] if cell]
    assert sorted(found) == sorted(cell for row in body for cell in row[1:] if cell)
    assert {row[0] for part in parts for row in part.rows} == {row[0] for row in body}
    assert all(part.rows or not body for part in parts) and parts


def test_a_continued_part_repeats_its_subheading():
    grid = TextGrid(["a", "b"], [["Head", ""], *[["x", "1"]] * 60], [False, True])
    assert [is_subheading(part.rows[0]) for part, _ in layout.fit_pages(grid, 0)] == [True, True]


@pytest.mark.parametrize(
    "figures, text",
    [
        ((0.5, 0.312, 0.778), "0.50 (0.31 to 0.78)"),
        ((0.0042, 0.0011, 0.012), "0.0042 (0.0011 to 0.0120)"),
        ((0.20012, 0.1996, 0.2007), "0.2001 (0.1996 to 0.2007)"),
        ((0.9, 0.5, 0.9984), "0.90 (0.50 to 0.998)"),
        ((1.5, 1.004, 2.2), "1.50 (1.004 to 2.20)"),
        ((0.43, -0.002, 0.69), "0.43 (−0.002 to 0.69)"),
        ((24.6, 2.0, 1234.5), "24.6 (2.0 to 1234)"),
        ((0.3, 2e-9, math.inf), "0.30 (2.0e−09 to ∞)"),
        ((math.nan,) * 3, "? (? to ?)"),
        ((1.0, 1.0, 1.0), "1.00 (1.00 to 1.00)"),
    ],
)
def test_intervals(figures, text):
    assert paper_interval(*figures) == text


def test_percentages():
    assert for_paper(0.508, -0.004, 0.9991, percent=True) == ["51%", "−0.4%", "99.9%"]


def test_equations_keep_their_structure():
    node = ElementTree.fromstring(
        mathml("VE_T = ∑_{k=1}^K {exp(−β_k) over (1 + {x over a})^2} = 1")
    )
    assert latex_math(node).replace(" ", "") == (
        r"\mathrm{VE}_{T}=\sum_{k=1}^{K}\frac{\exp(-\beta_{k})}{\left(1+\frac{x}{a}\right)^{2}}=1"
    )
    tree = ElementTree.fromstring(f'<math xmlns:m="m">{word_math(node)}</math>')
    found = {
        path: "".join(tree.find(path, {"m": "m"}).itertext())
        for path in ["m:nary/m:sub", "m:nary/m:sup", "m:nary/m:e/m:f/m:num", ".//m:sSup/m:e/m:d"]
    }
    assert list(found.values()) == ["k=1", "K", "exp−βk", "1+xa"]
    assert ["".join(child.itertext()) for child in tree[-2:]] == ["=", "1"]


def test_any_table_saves_as_excel_and_word(tmp_path):
    names = pd.Index(["=1+1", "http://a.example", "007", "a\x07b"], name="type")
    table = pd.DataFrame({"value": [0.123456789, np.nan, np.inf, -2.0]}, index=names)
    for suffix in "xlsx", "docx":
        for name in "ab":
            fs.save_table(table, tmp_path / f"{name}.{suffix}")
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [cell.value for cell in sheet["B"]] == ["value", 0.123456789, None, "inf", -2]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}
    labels, values = docx.Document(tmp_path / "a.docx").tables[0].columns
    assert [cell.text for cell in labels.cells] == [
        "type",
        "=1+1",
        "http://a.example",
        "007",
        "a b",
    ]
    assert values.cells[1].text == "0.1235"
    with pytest.raises(fs.InputError, match="past the limit"):
        fs.save_table(pd.DataFrame(np.zeros((20_001, 1))), tmp_path / "large.docx")
