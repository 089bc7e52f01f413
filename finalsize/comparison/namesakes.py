"""Names that stand for other people in one model than in another, as "adult" after another cut."""

from collections.abc import Mapping

import pandas as pd

from finalsize.data.households import Households
from finalsize.inference.runs.run import Run


def redefined(runs: Mapping[str, Run]) -> dict[str, dict[str, str]]:
    """For each model, the types and recoded columns that an earlier one defines otherwise.

    With each such name comes the first model that defines it as this one does.
    """
    found: dict[str, dict[str, str]] = {}
    for model, run in runs.items():
        found[model] = {}
        for name in (*run.problem.prepared.types, *run.model.recode):
            users = [other for other, each in runs.items() if _defines(each, name)]
            alike = (other for other in users if other == model or _agree(runs[other], run, name))
            if (owner := next(alike)) != users[0]:
                found[model][name] = owner
    return found


def _defines(run: Run, name: str) -> bool:
    return name in run.model.recode or name in run.problem.prepared.types


def _agree(first: Run, second: Run, name: str) -> bool:
    """In runs of other households, a type's name is all that there is to go by."""
    if name in first.model.recode or name in second.model.recode:
        return first.model.recode.get(name) == second.model.recode.get(name)
    one, other = (_counts(run.problem.prepared, name) for run in (first, second))
    one, other = one.align(other, join="inner", axis=0)
    return not one["size"].equals(other["size"]) or one["of_type"].equals(other["of_type"])


def _counts(data: Households, name: str) -> pd.DataFrame:
    members = data.members
    own = data.people() * (members["type"] == data.types.index(name)).to_numpy()
    counts = pd.DataFrame({"size": data.people(), "of_type": own})
    return counts.groupby(data.labels[members["household"].to_numpy()]).sum()
