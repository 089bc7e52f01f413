"""What the methods section says of each model: the first in full, the others where they differ."""

import dataclasses
import re
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree import ElementTree

from markupsafe import Markup

from finalsize.inference.runs.run import Run
from finalsize.model.options import ABOUT
from finalsize.notes import as_note
from finalsize.output.documents.markup import parse
from finalsize.report.rendering import render
from finalsize.spelling import with_keywords


class Variant(NamedTuple):
    """How a model differs from the main one. `parts` are its own passages of `model.jinja`."""

    options: dict[str, str | None]
    other_priors: bool
    other_data: bool
    parts: list[Markup]


def model_text(run: Run, **context: object) -> Markup:
    """The model in words and equations."""
    problem = run.problem
    own = {"model": run.model, "design": problem.design, "data": problem.prepared}
    return Markup(render("model.jinja", run=run, **own, **context))


def variant(run: Run, main: Run) -> Variant:
    """`run` against `main`."""
    own, first = (dataclasses.asdict(each.model) for each in (run, main))
    options = {
        name: _as_set(value)
        for name, value in own.items()
        if value != first[name] and name not in (*ABOUT, "priors", "types")
    }
    known = _parts(main)
    return Variant(
        options,
        own["priors"] != first["priors"],
        (run.data.describe(), run.data.notes) != (main.data.describe(), main.data.notes),
        [part for part in _parts(run) if part not in known],
    )


def as_prose(notes: Iterable[str]) -> list[str]:
    """Notes without the sentences that advise an option, which a thesis has no use for."""
    found = []
    for note in notes:
        first, *others = re.split(r"(?<=[.?]) (?=[A-Z])", as_note(note).written)
        found.append(" ".join([first, *(each for each in others if with_keywords(each) == each)]))
    return list(dict.fromkeys(found))


def _as_set(value: object) -> str | None:
    """A table of options is left to the model's own passages."""
    if isinstance(value, dict):
        return None if value else ""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _parts(run: Run) -> list[Markup]:
    parts = parse(model_text(run, vaccination=[])).findall("div")
    return [Markup(ElementTree.tostring(part, encoding="unicode").strip()) for part in parts]
