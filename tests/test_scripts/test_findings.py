import csv
import math

import pytest

from scripts.reproduce.findings import (
    Expected,
    Finding,
    compare,
    judge,
    main,
    needs_data,
    read_findings,
    write_findings,
)

KNOWN = {"absolute": 0.5, "reason": "misprint", "expected": Expected(1, 0.2, "quadrature")}


@pytest.mark.parametrize(
    ("computed", "options", "verdict"),
    [
        (10.4, {"absolute": 0.5}, "agrees"),
        (10.4, {"relative": 0.05, "reason": "misprint", "expected": 10.6}, "agrees"),
        (11.0, {"absolute": 0.5}, "disagrees"),
        (11.0, {"absolute": math.inf}, "disagrees"),
        (1.1, {"absolute": 0.5, "reason": "misprint", "expected": 1}, "differs"),
        (3.0, {"absolute": 0.5, "reason": "misprint", "expected": 1}, "disagrees"),
        (1.1, KNOWN | {"reason": ""}, "disagrees"),
    ],
)
def test_verdicts(computed, options, verdict):
    assert compare("Table 1", "rate", 10, computed, **options).verdict == verdict


@pytest.mark.parametrize("miss", ["differs", "unexplained", "needs data"])
def test_each_kind_of_miss_can_fail(miss):
    def verdict(computed):
        return compare("Table 1", "rate", 10, computed, **KNOWN, miss=miss).verdict

    assert verdict(1.1) == miss
    # The last repeats the paper's misprint.
    assert {verdict(fault) for fault in (1.3, 0.7, math.nan, math.inf, 10)} == {"disagrees"}


@pytest.mark.parametrize("miss", ["differs", "unexplained", "needs data"])
def test_a_miss_that_cannot_fail_cannot_be_made(miss):
    cell = "Table 1", "rate", 1, 2
    for message, make in [
        ("needs a reason", lambda: Finding(*cell, miss)),
        ("needs an expected value", lambda: Finding(*cell, miss, "misprint")),
        ("needs an expected value", lambda: compare(*cell, reason="misprint", miss=miss)),
        ("needs an expected value", lambda: judge(*cell, True, reason="misprint", miss=miss)),
        ("meets its expected", lambda: Finding(*cell, miss, "misprint", 3, 0.5, "quadrature")),
        ("meets its expected", lambda: Finding(*cell, miss, "misprint", "2 or so", 9, "a guess")),
        ("finite tolerance", lambda: Finding(*cell, miss, "misprint", 3, math.inf, "quadrature")),
        ("finite tolerance", lambda: Expected(2, math.nan, "quadrature")),
        ("and a basis", lambda: Finding(*cell, miss, "misprint", 2, 0.5)),
    ]:
        with pytest.raises(ValueError, match=message):
            make()


def test_findings_are_read_as_they_were_saved(tmp_path):
    findings = [
        compare("Table 1", "rate", 10, 1.1, **KNOWN, miss="unexplained"),
        judge(
            "Table 2", "formula", "p", "q", False, reason="typo", expected=Expected("q", 0, "us")
        ),
    ]
    write_findings(findings, tmp_path / "findings.csv")
    assert read_findings(tmp_path / "findings.csv") == findings
    header = (tmp_path / "findings.csv").read_text().splitlines()[0]
    assert header.startswith("item,quantity,published,computed,verdict,reason,")


def test_a_script_that_checks_nothing_fails(tmp_path):
    with pytest.raises(SystemExit, match="1"):
        main(lambda out, data: [], arguments=["--out", str(tmp_path)])


@pytest.mark.parametrize(("computed", "status"), [(1, 0), (2, 1)])
def test_only_a_disagreement_fails_the_script(tmp_path, computed, status):
    def reproduce(out, data):
        return [compare("Table 1", "rate", 1, computed), needs_data("Table 2", "all", "private")]

    arguments = ["--out", str(tmp_path / "new")]
    for extra, expected in [([], status), ([], 2), (["--overwrite"], status)]:
        with pytest.raises(SystemExit) as stop:
            main(reproduce, arguments=arguments + extra)
        assert stop.value.code == expected
    rows = list(csv.DictReader((tmp_path / "new" / "findings.csv").read_text().splitlines()))
    assert [row["item"] for row in rows] == ["Table 1", "Table 2"]
