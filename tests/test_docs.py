"""The examples in the manual run, and its links lead somewhere.

A page runs from top to bottom in an empty folder: each python block, and each `finalsize` line of
a sh block. A block with title="NAME" is saved under that name.
"""

import re
import shlex
from pathlib import Path

import pytest

import finalsize

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def commands(text):
    lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]
    return [words[1:] for words in lines if words[:1] == ["finalsize"]]


def examples(page):
    return [
        (language, title, text)
        for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8"))
        if title or language == "python" or (language == "sh" and commands(text))
    ]


@pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, title, text in examples(page):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for words in commands(text):
                redirected = ">" in words
                outcome = cli(*(words[:-2] if redirected else words))
                assert outcome.status == 0, (words, outcome.err)
                if redirected:
                    Path(words[-1]).write_text(outcome.out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page_and_the_reference_every_name():
    readme, reference = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/api.md"))
    assert [p.name for p in (ROOT / "docs").glob("*.md") if f"docs/{p.name}" not in readme] == []
    assert [name for name in finalsize.__all__ if f"`{name}" not in reference] == []
