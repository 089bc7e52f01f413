"""The command for all papers, with small scripts in place of the papers'."""

import importlib
import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "scripts" / "reproduce"
SCRIPT = """
import sys
sys.path.insert(0, {folder!r})
from findings import compare, main, needs_data

def reproduce(out, data):
    (out / "table 1.csv").write_text("x")
    wanting = [] if data else [needs_data("Table 2", "rate", "Needs a file.")]
    return [compare("Table 1", "<b>p</b>", 0.25, {computed}, absolute=0.01), *wanting]

main(reproduce)
"""


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(FOLDER)
    command = importlib.import_module("all")

    def run(*values, data=None):
        scripts = {}
        for number, computed in enumerate(values):
            path = tmp_path / f"paper{number}.py"
            path.write_text(SCRIPT.format(folder=str(FOLDER), computed=computed))
            scripts[path] = f"Paper {number}"
        status = command.reproduce_all(scripts, tmp_path / "out", data)
        return status, (tmp_path / "out" / "index.html").read_text(encoding="utf-8")

    return run


def test_the_index_sets_published_beside_computed(run, tmp_path):
    status, page = run("0.251", "0.252")
    assert status == 0 and page.index("0.251") < page.index("0.252")
    assert "&lt;b&gt;p" in page and "<b>" not in page
    assert 'href="paper0/table%201.csv"' in page and "Needs a file." in page
    assert "Needs a file." not in run("0.251", data=tmp_path)[1]


def test_a_miss_without_a_reason_fails(run):
    status, page = run("0.25", "0.3")
    assert status == 1 and "disagrees: 1" in page


def test_an_unexplained_miss_is_shown_apart_and_can_fail(run, tmp_path):
    known = ", reason='Nobody knows.', expected=0.3, miss='unexplained'"
    status, page = run("0.25", "0.301" + known)
    apart = page[page.index('id="unexplained"') : page.index('id="paper0"')]
    assert status == 0 and "Paper 1" in apart and "0.3 ± 0.01" in apart and "Paper 0" not in apart
    saved = json.loads((tmp_path / "out" / "findings.json").read_text())["paper1"]
    assert [finding["expected"] for finding in saved["unexplained"]] == [0.3]
    assert saved["differs"] == []

    status, page = run("0.25", "float('nan')" + known)
    assert status == 1 and 'id="unexplained"' not in page
    saved = json.loads((tmp_path / "out" / "findings.json").read_text())["paper1"]
    assert [finding["computed"] for finding in saved["disagrees"]] == ["nan"]


def test_a_script_that_breaks_fails_and_leaves_no_stale_findings(run):
    assert run("0.251", "0.252")[0] == 0
    status, page = run("1 / 0", "0.252")
    assert status == 1 and "ZeroDivisionError" in page
    assert "0.251" not in page and "0.252" in page
