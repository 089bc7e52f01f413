"""Small runs and pages that the report's tests share. All their data are made up."""

from html.parser import HTMLParser
from xml.etree.ElementTree import Element, SubElement

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.report import rendering

AWKWARD = ["<b>", "50%_a", "=1+1", "a|b", "$x$"]


@pytest.fixture(autouse=True)
def close_figures():
    plt.close("all")  # those that tests in other folders left
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def awkward():
    """Names of types that HTML, LaTeX, spreadsheets, Markdown and Matplotlib would each act on."""
    return AWKWARD


@pytest.fixture(scope="session")
def awkward_run():
    rng = np.random.default_rng(1)
    index = np.arange(400) % 4 == 0
    people = pd.DataFrame(
        {
            "household": np.arange(400) // 4,
            "type": np.resize(AWKWARD, 400),
            "index": index.astype(int),
            "infected": (index | (rng.random(400) < 0.3)).astype(int),
        }
    )
    model = fs.Model(name="<i>", description="<script>document.title = 'ran'</script>")
    return fs.fit(people, model, pairs="<b>:$x$", seed=1)


@pytest.fixture(scope="session")
def household_run():
    return fs.fit("cokids", "cokids-household", seed=1)


@pytest.fixture(scope="session")
def cohort_tables():
    """Outbreaks and follow-up of four households of two, of which the first two were infected."""
    outbreaks = pd.DataFrame(
        {
            "household": ["a", "b"],
            "index": [1, 1],
            "susceptible": [1, 1],
            "infected": [1, 0],
            "outbreak_start": [10, 25],
            "outbreak_end": [20, 35],
        }
    )
    followup = pd.DataFrame(
        {
            "household": list("aabbccdd"),
            "start": [1, 1, 5, 5, 3, 3, 8, 9],
            "end": [10, 10, 25, 25, 40, 40, 20, 30],
            "infected": [1, 0, 0, 1, 0, 0, 0, 0],
        }
    )
    return outbreaks, followup


@pytest.fixture(scope="session")
def cohort_run(cohort_tables):
    outbreaks, followup = cohort_tables
    return fs.fit(outbreaks, followup=followup, seed=1)


class Parser(HTMLParser):
    """Builds a tree, and fails on a tag that is not closed in its turn."""

    def __init__(self):
        super().__init__()
        self.open = [Element("document")]

    def handle_starttag(self, tag, attributes):
        element = SubElement(self.open[-1], tag, {name: value or "" for name, value in attributes})
        if tag not in ("meta", "link", "img"):
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, text):
        SubElement(self.open[-1], "text").text = text


class Page:
    """A written report."""

    def __init__(self, path):
        parser = Parser()
        parser.feed(path.read_text(encoding="utf-8"))
        (self.root,) = parser.open

    def __getitem__(self, name):
        return self.root.find(f".//*[@id='{name}']")

    def text(self, name):
        return " ".join("".join(self[name].itertext()).split())

    def rows(self, name):
        return [
            ["".join(cell.itertext()) for cell in row.iter("td")]
            for row in self[name].findall(".//tbody/tr")
        ]


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture
def words_of(tmp_path, monkeypatch):
    """A run's page without its pictures, which take most of the time."""

    def write(run):
        with monkeypatch.context() as patch:
            patch.setattr(rendering, "_picture", lambda *_: rendering.Picture("data:,", 1, 1))
            return Page(fs.write_report(run, tmp_path / "words.html", overwrite=True)[0])

    return write
