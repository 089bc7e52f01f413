"""Whether a folder's results hold: are they of these inputs, unedited, and found again?"""

import json
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from finalsize.errors import InputError
from finalsize.notes import counted
from finalsize.output.result import Result
from finalsize.output.text import first_few
from finalsize.studies.manifest import MANIFEST, Manifest, checksum
from finalsize.studies.preparation import prepare_models, questions_key
from finalsize.studies.results import RESULTS
from finalsize.studies.study_file import StudyFile

EXACTLY, WITHIN_ERROR = "exactly", "within Monte Carlo error"
MOST_FAULTS_LISTED = 10
_PARTS = {"data": "other data", "model": "other options", "sampling": "another seed or sampling"}
# Unlike plots, these depend on no font and no setting of a library.
_REPEATABLE = (".tex", ".bib", ".md", ".csv", ".json")


@dataclass(eq=False, repr=False)
class StudyCheck(Result):
    """The result of `study` with `check=True`.

    Attributes:
        faults: why the results do not hold; empty if they do.
        how: `exactly` or `within Monte Carlo error`, if they hold.
        changes: each version or part of the machine that differs, as it was and as it is.
    """

    faults: list[str]
    how: str = ""
    changes: dict[str, tuple[str, str]] = field(default_factory=dict)
    _remarks: list[str] = field(default_factory=list)
    _numbers: list[tuple[str, float, float, bool]] = field(default_factory=list)

    @property
    def holds(self) -> bool:
        """Whether the folder has the results of this study file and these data."""
        return not self.faults

    def summary(self) -> pd.DataFrame:
        """Each number as `recorded` and as `repeated`, and whether it `holds`."""
        columns = ["number", "recorded", "repeated", "holds"]
        return pd.DataFrame(self._numbers, columns=columns).set_index("number")

    def describe(self) -> list[str]:
        """What differs, and the verdict."""
        lines = list(self._remarks)
        if self.changes:
            listed = (
                f"{name} {now or 'none'} (was {was or 'none'})"
                for name, (was, now) in self.changes.items()
            )
            lines.append(f"The repeat was made with {', '.join(listed)}.")
        lines += self.faults[:MOST_FAULTS_LISTED]
        if (more := len(self.faults) - MOST_FAULTS_LISTED) > 0:
            lines.append(f"There are {more} more differences.")
        if self.faults:
            return [*lines, "The results do not hold."]
        numbers = counted(len(self._numbers), "number")
        if self.how == EXACTLY:
            return [
                *lines,
                f"The results hold exactly: a repeat gave the same draws and {numbers}.",
            ]
        return [*lines, f"The results hold {self.how}, and not exactly: {numbers} were compared."]

    def to_dict(self) -> dict[str, Any]:
        """What `study --check --json` prints."""
        return {
            "holds": self.holds,
            "how": self.how or None,
            "faults": self.faults,
            "changes": {name: {"was": a, "now": b} for name, (a, b) in self.changes.items()},
            "notes": self.describe(),
        }

    def __repr__(self) -> str:
        return "\n".join(self.describe())


def inspect_folder(plan: StudyFile, root: Path) -> tuple[Manifest, StudyCheck]:
    """The folder's manifest, and all that can be said against the results without a repeat."""
    if (manifest := Manifest.read(root)) is None:
        raise InputError(f"{root} has no {MANIFEST}, and so no results. Run once without --check.")
    if not manifest.complete:
        return manifest, StudyCheck([f"The work on {root} was not finished."])
    faults, remarks = [], []
    was, now = dict(manifest.inputs), {n: checksum(path) for n, path in plan.all_inputs().items()}
    was[plan.path.name] = was.pop(manifest.study, "")
    if changed := [name for name in now if now[name] != was.get(name)]:
        faults = _changed_inputs(plan, manifest)
        ending = "." if faults else ", but in nothing that the results depend on."
        remarks.append(f"Changed since the results were made: {', '.join(changed)}{ending}")
    for path, digest in manifest.files.items():
        if (found := checksum(root / path, is_result=True)) != digest:
            faults.append(f"{path} {'has been edited' if found else 'is missing'}.")
    return manifest, StudyCheck(faults, _remarks=remarks)


def _changed_inputs(plan: StudyFile, manifest: Manifest) -> list[str]:
    """A file that was saved again, or has a new comment, may still say the same."""
    try:
        models = {name: each.record() for name, each in prepare_models(plan).items()}
    except InputError as error:
        return [f"The study can no longer be read. {error}"]
    if list(models) != list(manifest.models):
        return [f"The results are of other models: {', '.join(manifest.models)}."]
    faults = []
    for part, words in _PARTS.items():
        if names := [name for name in models if models[name][part] != manifest.models[name][part]]:
            faults.append(f"The results are of {words} for {first_few(names, 5)}.")
    if questions_key(plan) != manifest.settings:
        faults.append("The results are for another title, vaccine or list of predictions.")
    return faults


def compare_results(manifest: Manifest, root: Path, repeat: Path, found: StudyCheck) -> StudyCheck:
    """The folder `root` against the same work done again in `repeat`."""
    fresh = Manifest.read(repeat) or Manifest()
    changes = {
        name: (was, fresh.work[work].environment.get(name, ""))
        for work in manifest.work.keys() & fresh.work.keys()
        for name, was in manifest.work[work].environment.items()
        if was != fresh.work[work].environment.get(name)
    }
    if "numpy" in changes:  # whose versions name one processor differently
        changes.pop("processor", None)
    old, new = (json.loads((each / RESULTS).read_text("utf-8")) for each in (root, repeat))
    numbers = _pair_numbers(old["ranges"], new["ranges"])
    same_draws = all(
        old["models"][name]["draws"] == new["models"][name]["draws"] for name in new["models"]
    )
    is_exact = same_draws and all(old["ranges"][n][0] == new["ranges"][n][0] for n, *_ in numbers)
    faults = [
        f"{name} was {a:.6g}, and is now {b:.6g}." for name, a, b, holds in numbers if not holds
    ]
    # A later release may have more to say, but all that was said must be found again.
    faults += [
        f"{name} was not found again."
        for name in old["ranges"]
        if name not in new["ranges"] and not name.endswith(": looic")
    ]
    if not changes:
        if not is_exact:
            faults.append(
                "On the same versions and machine, the repeat gave other draws or numbers."
            )
        if not found._remarks:  # else the name of a file, or a row's number in a note, may differ
            faults += [
                f"{path} is not what the repeat wrote."
                for path, digest in fresh.files.items()
                if path.endswith(_REPEATABLE) and manifest.files.get(path) != digest
            ]
    how = "" if faults else EXACTLY if is_exact else WITHIN_ERROR
    return replace(
        found, faults=faults, how=how, changes=dict(sorted(changes.items())), _numbers=numbers
    )


def _pair_numbers(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[str, float, float, bool]]:
    """A number holds if it is in the range of the run with the fewer draws, whichever that is."""
    pairs = []
    for name in filter(new.__contains__, old):
        holds = _within(old[name][0], *new[name]) or _within(new[name][0], *old[name])
        holds = holds and _within(old[name][0], *old[name])
        was, now = (math.nan if each[name][0] is None else each[name][0] for each in (old, new))
        pairs.append((name, was, now, holds))
    return pairs


def _within(value: float | None, own: float | None, low: float | None, high: float | None) -> bool:
    """JSON has null for what is not finite."""
    if value is None or own is None:
        return value is own
    return (low is None or low <= value) and (high is None or value <= high)
