"""What the methods section says of each model: the first in full, the others where they differ."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from itertools import filterfalse
from typing import NamedTuple
from xml.etree import ElementTree

from markupsafe import Markup

from finalsize.inference.runs.run import Run
from finalsize.model.options import ABOUT
from finalsize.notes import Note, as_note, only
from finalsize.output.documents.markup import parse
from finalsize.prediction.effectiveness import WARNED
from finalsize.report.rendering import render
from finalsize.spelling import with_toml_keys

_ADVICE = re.compile(r"(?<!\S)--[a-z]|\b[Ww]rite \w+\(")


class Variant(NamedTuple):
    """How a model differs from the main one. `parts` are its own passages of `model.jinja`."""

    options: dict[str, str | None]
    other_priors: bool
    other_sampling: bool
    other_data: bool
    parts: list[Markup]


def model_text(run: Run) -> Markup:
    """The model in words and equations, without the page's advice on predictions."""
    problem = run.problem
    own = {"model": run.model, "design": problem.design, "data": problem.prepared}
    return Markup(render("model.jinja", run=run, vaccination=[], **own))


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
        dataclasses.replace(run.settings, thin=main.settings.thin) != main.settings,
        (run.data.describe(), run.data.notes) != (main.data.describe(), main.data.notes),
        [part for part in _parts(run) if part not in known],
    )


def as_prose(notes: Iterable[str]) -> list[str]:
    """Notes without the sentences that advise an option, which a thesis has no use for.

    Warnings are left to `warnings_of`, since their reason is often in the sentence that advises.
    """
    found = []
    for note in notes:
        if not (getattr(note, "level", "") == "warning" or note.startswith(WARNED)):
            first, *others = re.split(r"(?<=[.?]) (?=[A-Z])", as_note(note).written)
            found.append(" ".join([first, *filterfalse(_ADVICE.search, others)]))
    return list(dict.fromkeys(found))


def warnings_of(runs: Mapping[str, Run]) -> list[Note]:
    """Each once and whole, with the models that it is about, and with keys for flags."""
    about: dict[tuple[str, str], list[str]] = {}
    for name, run in runs.items():
        notes = only("warning", [*run.data.notes, *run.notes])
        if not run.converged:
            notes.append(Note(run.verdict(), "not_converged"))
        elif run.divergences:
            notes += [Note(line, "divergences") for line in run.describe() if "diverged" in line]
        for note in dict.fromkeys(notes):
            about.setdefault((note.written, note.code), []).append(name)
    return [
        Note(f"Model {', '.join(names)}: " * (len(names) < len(runs)) + with_toml_keys(text), code)
        for (text, code), names in about.items()
    ]


def _as_set(value: object) -> str | None:
    """A table of options is left to the model's own passages."""
    if isinstance(value, dict):
        return None if value else ""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _parts(run: Run) -> list[Markup]:
    parts = parse(model_text(run)).findall("div")
    return [Markup(ElementTree.tostring(part, encoding="unicode").strip()) for part in parts]
