"""The examples in the manual run and print what it shows, and its links lead somewhere.

A page runs from top to bottom in a folder that holds only the CSV files that it links to: each
python block, and each `finalsize` line of a sh block. A slow test runs the r blocks. A shell block
is not run. A block with title="NAME" is saved under that name, and one with
title="end of NAME" is added to that file.

A text block right after an example is what that prints: its standard output, with or without the
standard error before it. "..." stands for a cut, and spacing does not count.
"""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import finalsize
from finalsize.data.keywords import ReadingOptions
from finalsize.keywords import options_table
from finalsize.model.keywords import PANELS, ModelOptions

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$(?:\n\n```text\n(.*?)^```$)?',
    re.MULTILINE | re.DOTALL,
)
NUMBER = re.compile(r"\(?(-?\d[\d,]*(?:\.(\d+))?)[.,;)]*")
SAMPLED = re.compile(r"seed|\.h5|\brun\b|finalsize study")


class Example(NamedTuple):
    language: str
    title: str
    code: str
    shown: str


def blocks(page):
    return [Example(*parts) for parts in BLOCK.findall(page.read_text(encoding="utf-8"))]


def commands(text):
    lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]
    return [words[1:] for words in lines if words[:1] == ["finalsize"]]


def examples(page):
    return [
        block
        for block in blocks(page)
        if block.title
        or block.language == "python"
        or (block.language == "sh" and commands(block.code))
    ]


def links(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)(?:#[^)]*)?\)", prose)
    return [page.parent / target for target in targets]


def enter_folder(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    for path in links(page):
        if path.suffix == ".csv":
            shutil.copy(path, folder)


def words_of(line):
    """A line's words. A rule under a table's header is one, whatever its length."""
    return [re.sub(r"^(─+|--+)$", "─", word) for word in line.split()]


def value_of(word):
    number = NUMBER.fullmatch(word)
    return float(number[1].replace(",", "")) if number else None


def rooms(words, sampled):
    """How far each of a line's numbers may be from the one that is shown.

    Another processor may round differently, and then makes other draws from the same posterior.
    With 4,000 effective draws, the ends of two 95% intervals differ with a standard error of 1.5%
    of their width, here on the log scale. They may differ by five such errors.
    """
    numbers = [(place, x) for place, x in enumerate(map(value_of, words)) if x is not None]
    found = [0.0] * len(words)
    for place, x in numbers:
        decimals = NUMBER.fullmatch(words[place])[2]
        last_digit = 10.0 ** -len(decimals or "")
        if not sampled:
            found[place] = 1.01 * last_digit if decimals else 0
        elif last_digit == 0.1:  # a criterion such as LOOIC, whose error is about 0.2
            found[place] = 1
        elif decimals:
            found[place] = max(3 * last_digit, 0.02 * abs(x))
        else:  # an effective sample size, or a quantile of a count
            found[place] = 0.3 * x if x >= 1000 else 1
    interval = [(place, x) for place, x in numbers if "." in words[place]][:3]
    if sampled and len(interval) == 3:
        estimate, lower, upper = (x for _, x in interval)
        if 0 < lower < estimate < upper:
            for place, x in interval:
                found[place] = max(found[place], x * math.expm1(0.075 * math.log(upper / lower)))
    return found


def is_shown(printed, shown, sampled):
    """Whether the manual's block `shown` is a fair copy of `printed`."""
    actual = words_of(printed)
    reached = {0}  # how many printed words the shown ones so far can stand for
    for words in map(words_of, shown.splitlines()):
        for word, room in zip(words, rooms(words, sampled), strict=True):
            if word == "..." and reached:
                reached = set(range(min(reached), len(actual) + 1))
            else:
                reached = {n + 1 for n in reached - {len(actual)} if alike(actual[n], word, room)}
    return len(actual) in reached


def alike(printed, shown, room):
    if room and (value := value_of(printed)) is not None:
        return abs(value - value_of(shown)) <= room
    return printed == shown


def run_commands(example, cli):
    """The standard output and error of a sh block. It may fail only if it shows an error."""
    out = err = ""
    for words in commands(example.code):
        redirected = ">" in words
        outcome = cli(*(words[:-2] if redirected else words))
        assert outcome.status == (2 if example.shown.startswith("Error:") else 0), (words, outcome)
        if redirected:
            Path(words[-1]).write_text(outcome.out, encoding="utf-8")
        out, err = out + ("" if redirected else outcome.out), err + outcome.err
    return out, err


def check_output(example, out, err=""):
    sampled = bool(SAMPLED.search(example.code))
    right = not example.shown or any(is_shown(x, example.shown, sampled) for x in (out, err + out))
    assert right, f"{example.code}\nprints\n\n{err}{out}\nbut the manual shows\n\n{example.shown}"


@pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.parent == ROOT else pytest.mark.manual)
        for page in filter(examples, PAGES)
    ],
)
def test_examples(page, cli, capsys, tmp_path, monkeypatch):
    enter_folder(page, tmp_path, monkeypatch)
    names = {"__name__": "example"}
    for example in examples(page):
        if example.title:
            name = example.title.removeprefix("end of ")
            with Path(name).open("w" if name == example.title else "a", encoding="utf-8") as file:
                file.write(example.code)
        elif example.language == "python":
            capsys.readouterr()
            exec(compile(example.code, page.name, "exec"), names)
            check_output(example, capsys.readouterr().out)
        else:
            check_output(example, *run_commands(example, cli))


@pytest.mark.parametrize(
    ("printed", "sampled", "right"),
    [
        ("name  p\n────\nrate 0.2112 0.1534 0.2802 7623\nof 59", False, True),
        ("name p ── rate 0.2113 0.1534 0.2802 7623 and more of 59", False, True),
        ("name p ── rate 0.2115 0.1534 0.2802 7623 of 59", False, False),
        ("name p ── rate 0.2112 0.1534 0.2802 7623 of 58", False, False),
        ("name p ── rate 0.2101 0.1551 0.2779 7012 of 59", True, True),
        ("name p ── rate 0.2312 0.1534 0.2802 7623 of 59", True, False),
        ("name p ── risk 0.2112 0.1534 0.2802 7623 of 59", True, False),
        ("name p ── rate 0.2112 0.1534 0.2802 7623 of 59 more", True, False),
        ("", True, False),
    ],
)
def test_the_comparison_allows_only_cuts_rounding_and_other_draws(printed, sampled, right):
    shown = "name p\n──────\nrate 0.2112 0.1534 0.2802 7623\n...\nof 59\n"
    assert is_shown(printed, shown, sampled) == right


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_no_output_is_shown_without_its_example(page):
    run = [*examples(page), *(block for block in blocks(page) if block.language == "r")]
    assert [b for b in blocks(page) if b.language == "text" or (b.shown and b not in run)] == []


@pytest.fixture
def rscript():
    """R with jsonlite and reticulate: the one that RSCRIPT names, or else conda-forge's."""
    if "RSCRIPT" in os.environ:
        return os.environ["RSCRIPT"]
    folder = ROOT / ".venv-r"
    if not (folder / "bin" / "Rscript").exists():
        if not shutil.which("micromamba"):
            pytest.skip("needs micromamba to fetch R, or RSCRIPT to name an Rscript")
        create = ["micromamba", "create", "--yes", "--quiet", "--prefix", folder]
        subprocess.run([*create, "-c", "conda-forge", "r-jsonlite", "r-reticulate"], check=True)
    return folder / "bin" / "Rscript"


@pytest.mark.slow
def test_the_examples_in_r(rscript, tmp_path, monkeypatch):
    page = ROOT / "docs" / "r.md"
    enter_folder(page, tmp_path, monkeypatch)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("RETICULATE_PYTHON", sys.executable)
    in_r = [block for block in blocks(page) if block.language == "r"]
    Path("page.R").write_text('cat("\\f")\n'.join(block.code for block in in_r), encoding="utf-8")
    done = subprocess.run([rscript, "page.R"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for example, printed in zip(in_r, done.stdout.split("\f"), strict=True):
        check_output(example, printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    assert [target for target in links(page) if not target.exists()] == []


def test_the_readme_lists_every_page_and_the_reference_every_name():
    readme, reference = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/api.md"))
    assert [p.name for p in (ROOT / "docs").glob("*.md") if f"docs/{p.name}" not in readme] == []
    assert [name for name in finalsize.__all__ if f"`{name}" not in reference] == []


@pytest.mark.parametrize("panel", ["Data", *PANELS])
def test_the_tables_of_options_are_those_of_the_code(panel):
    table = options_table(ReadingOptions if panel == "Data" else ModelOptions, panel)
    found = sum(f"\n\n{table}\n\n" in page.read_text("utf-8") for page in PAGES)
    assert found == 1, f"One page of the manual should have this table:\n\n{table}"
