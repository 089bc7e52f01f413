"""A small simulated vaccine study, and a way to run it without the time that drawing takes."""

import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import finalsize as fs
from finalsize.report import rendering

STUDY = """seed = 1
vaccine = "jab"
draws = 400
warmup = 200

[data]
file = "people.csv"

[models.main]
susceptibility = "jab"

[models.exponential]
from = "main"
period = "exponential"
"""


@pytest.fixture(scope="session")
def people():
    """Pairs, in which a contact is infected with chance 0.5, or 0.25 if vaccinated."""
    rng = np.random.default_rng(1)
    index, jab = np.arange(200) % 2 == 0, rng.random(200) < 0.5
    infected = index | (rng.random(200) < np.where(jab, 0.25, 0.5))
    columns = {"household": np.arange(200) // 2, "index": index * 1, "infected": infected * 1}
    return pd.DataFrame(columns | {"jab": np.where(jab, "yes", "no")})


def skip_drawing(patch):
    def blank(draw, files):
        for file in files:
            Image.new("1", (9, 3)).save(file, "png")
        return rendering.Picture("data:,", 1, 1)

    patch.setattr(rendering, "_picture", blank)


class Project:
    """A folder with a study file and its data."""

    def __init__(self, root):
        self.root, self.file, self.out = root, root / "study.toml", root / "results"

    def edit(self, old, new, name="study.toml"):
        text = (self.root / name).read_text(encoding="utf-8")
        assert old in text
        (self.root / name).write_text(text.replace(old, new, 1), encoding="utf-8", newline="")

    def add(self, lines):
        self.file.write_text(self.file.read_text(encoding="utf-8") + lines, encoding="utf-8")

    def run(self, **options):
        return fs.study(self.file, self.out, cores=1, **options)

    def contents(self):
        files = (path for path in self.out.rglob("*") if path.is_file())
        return {path.relative_to(self.out).as_posix(): path.read_bytes() for path in files}


def start(root, people):
    people.to_csv(root / "people.csv", index=False)
    (root / "study.toml").write_text(STUDY, encoding="utf-8")
    return Project(root)


@pytest.fixture
def new(people, tmp_path, monkeypatch):
    """A study that has not been run."""
    skip_drawing(monkeypatch)
    return start(tmp_path, people)


@pytest.fixture(scope="session")
def original(people, tmp_path_factory):
    project = start(tmp_path_factory.mktemp("original"), people)
    with pytest.MonkeyPatch.context() as patch:
        skip_drawing(patch)
        project.run()
    return project


@pytest.fixture
def done(original, new):
    """A study that has been run, and then copied to another folder."""
    shutil.copytree(original.out, new.out)
    return new
