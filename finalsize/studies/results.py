"""`StudyResults`: what `study` returns, which is read from the folder's results.json."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from finalsize.inference.runs.run import Run, load_run
from finalsize.notes import Note, counted
from finalsize.output.result import Result

PAGE, RESULTS = "index.html", "results.json"


@dataclass(eq=False, repr=False)
class StudyResults(Result):
    """The result of `study`.

    Attributes:
        folder: where the results are.
        fitted: the models that this call fitted. The others were kept.
        removed: the stale files that it removed.
    """

    folder: Path
    _record: dict[str, Any]
    fitted: list[str]
    removed: list[str]
    _notes: list[Note]

    @property
    def findings(self) -> list[str]:
        """The sentences with which the page and the chapter's results open."""
        return [*self._record["findings"], *self._record["cautions"]]

    @property
    def warnings(self) -> list[Note]:
        """About the data, the models and their convergence, and files that had been edited."""
        return [Note(**each) for each in self._record["warnings"]] + self._notes

    @cached_property
    def runs(self) -> dict[str, Run]:
        """Each model's run, by its name."""
        return {
            n: load_run(self.folder / each["run"]) for n, each in self._record["models"].items()
        }

    def summary(self) -> pd.DataFrame:
        """The estimates by `model` and `parameter`, with their words and the prior's `verdict`."""
        return pd.DataFrame(self._record["estimates"]).set_index(["model", "parameter"])

    def describe(self) -> list[str]:
        """The findings, and what this call did."""
        kept = [name for name in self._record["models"] if name not in self.fitted]
        done = [f"Fitted {', '.join(self.fitted)}."] * bool(self.fitted)
        done += [f"Kept {', '.join(kept)}."] * bool(kept)
        done += [f"Removed {counted(len(self.removed), 'stale file')}."] * bool(self.removed)
        return [*self.findings, "", " ".join([*done, f"Open {self.folder / PAGE}"])]

    def to_dict(self) -> dict[str, Any]:
        """What `study --json` prints: results.json, and what this call did."""
        shown = {
            key: value for key, value in self._record.items() if key not in ("ranges", "table")
        }
        warnings = [note.to_dict() for note in self.warnings]
        done = {"folder": str(self.folder), "fitted": self.fitted, "removed": self.removed}
        return done | shown | {"warnings": warnings}

    def brief(self, everything: bool = False) -> pd.DataFrame:
        return pd.DataFrame(**self._record["table"])
