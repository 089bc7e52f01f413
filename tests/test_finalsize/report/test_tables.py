"""Each format is read back by a program that is not ours."""

import csv

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import finalsize as fs
from finalsize.output.tables import cell_text, table_path
from finalsize.report.summaries import priors
from tests.test_finalsize.data.frames import read_table

MORE = ["[a](b)", "*a*", "_a_", "a\\|b", "&amp;", "`a`", "@a", "-a", "{a}#~^", "a--b", "[1]", "é"]


@pytest.fixture
def table(awkward):
    names = pd.Index(awkward + MORE, name="type")
    values = np.resize([0.123456789, -2e-9, np.nan, 12345.6], len(names))
    return pd.DataFrame({"=value_a": values, "count": np.arange(len(names)) - 1}, index=names)


def test_csv_keeps_every_digit_and_holds_no_formula(table, tmp_path):
    fs.save_table(table, path := tmp_path / "table.csv")
    header, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
    assert not [cell for cell in header + [row[0] for row in rows] if cell[0] in "=+-@"]
    assert rows[0][1:] == ["0.123456789", "-1"]
    back = read_table(path).set_index("type")
    pd.testing.assert_frame_equal(back, table, check_dtype=False, check_exact=True)


def test_markdown_renders_as_the_same_text(table, tmp_path):
    fs.save_table(table, path := tmp_path / "table.md")
    tokens = MarkdownIt().enable("table").parse(path.read_text(encoding="utf-8"))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    texts = ["".join(part.content for part in cell) for cell in cells]
    assert texts[::3] == ["type", *table.index]
    assert texts[1:15:3] == ["=value_a", "0.1235", "-2.000e-09", "", "12346"]
    assert r"\$x\$" in path.read_text(encoding="utf-8")  # GitHub would read mathematics


def test_latex_escapes_text_and_sets_numbers(table, tmp_path):
    fs.save_table(table, path := tmp_path / "table.TEX")
    text = path.read_text(encoding="utf-8")
    for piece in [r"{lrr}", r"50\%\_a", r"\$x\$", r"\textless{}b", r"$-2.000 \times 10^{-9}$"]:
        assert piece in text


def test_latex_compiles_to_the_same_text(table, household_run, compiled_latex, tmp_path):
    fs.save_table(table, tmp_path / "table.tex")
    fs.save_table(priors(household_run), tmp_path / "priors.tex")
    fs.save_table(household_run.summary(), tmp_path / "wide.tex")
    source = (
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs,graphicx}"
        r"\begin{document}\input{table}\par\input{priors}\par\input{wide}\end{document}"
    )
    text = compiled_latex(tmp_path, "main", source)
    firsts = [line.split()[0] for line in text.splitlines() if line.strip()]
    assert firsts[: len(table) + 1] == ["type", *table.index]
    assert "0 to ∞" in text


def test_an_index_is_kept_unless_it_only_numbers_the_rows(tmp_path):
    table = pd.DataFrame({"x": [1, 2]})
    two_levels = pd.MultiIndex.from_tuples([(2, "a"), (3, "b")], names=["size", "x"])
    for index, header in [([0, 1], "x"), (["a", "b"], "name,x"), (two_levels, "size,x,x")]:
        fs.save_table(table.set_axis(index), tmp_path / "t.csv", overwrite=True)
        assert (tmp_path / "t.csv").read_text().splitlines()[0] == header


@pytest.mark.parametrize("suffix", [".csv", ".md", ".tex"])
def test_a_table_without_rows_keeps_its_header(suffix, tmp_path):
    fs.save_table(pd.DataFrame({"estimate": []}), path := tmp_path / f"empty{suffix}")
    assert "estimate" in path.read_text()


def test_cells_show_four_digits():
    values = [1.0004, 0.25, 3.0, 999.97, np.inf, pd.NA, True, 10**7]
    expected = ["1.000", "0.2500", "3", "1000", "inf", "", "True", "10000000"]
    assert list(map(cell_text, values)) == expected


def test_a_wrong_suffix_and_an_existing_file_are_refused(table, tmp_path):
    with pytest.raises(fs.InputError, match=r"\.csv, \.md, \.tex, \.docx or \.xlsx"):
        table_path(tmp_path / "table.pdf")
    (path := tmp_path / "table.csv").write_text("mine")
    with pytest.raises(fs.InputError, match="exists"):
        fs.save_table(table, path)
    assert path.read_text() == "mine"
