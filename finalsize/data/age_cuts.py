"""New age bands for people who have been read already."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from finalsize.data.columns import ROLES, header_key
from finalsize.data.households import Households
from finalsize.data.missing_codes import code_warning
from finalsize.data.person_types import OLDEST, band_header, band_names, types_note
from finalsize.data.provenance import reading_notes
from finalsize.data.tables.cells import quoted
from finalsize.data.tables.text_columns import text_column
from finalsize.errors import InputError

FROM_THE_TABLE = "Give the table itself in place of the run."


def cut_ages(data: Households, cuts: Sequence[float]) -> Households:
    """The data as they would be had their table been read with these cut points."""
    origin = _age_column(data)
    ages, types = data.covariates[origin], band_names(cuts)
    if not pd.api.types.is_numeric_dtype(ages) or ((ages < 0) | (ages > OLDEST)).any():
        raise InputError(
            f"--ages needs ages in years, but column {quoted(origin)} of {data.source} has other "
            f"values too. {FROM_THE_TABLE}"
        )
    kind = np.where(ages.isna(), -1, np.searchsorted(cuts, ages, side="right"))
    said = [note for note in data.notes if note.startswith(("Types come from column", "Types: "))]
    # Runs from before version 0.3 record no roles, and only their note shows that ages were cut.
    banded = "age" in data.reading.roles or any(f"{quoted(origin)}: " in note for note in said)
    header = data.type_column if banded and data.type_column else band_header(data.covariates)
    doubts = tuple(code_warning(origin, ages, np.ones(len(ages))))
    reading = replace(
        data.reading,
        roles={k: v for k, v in data.reading.roles.items() if k != "type"} | {"age": origin},
        options=(*(name for name in data.reading.options if name not in ("types", "ages")), "ages"),
        column_notes={**data.reading.column_notes, **({header: doubts} if doubts else {})},
        unusable={name: why for name, why in data.reading.unusable.items() if name != "type"},
    )
    kept = [note for note in data.notes if note not in said]
    return replace(
        data,
        types=types,
        members=data.members.assign(type=kind),
        covariates=data.covariates.assign(**{header: text_column([*types, None]).array[kind]}),
        type_column=header,
        notes=reading_notes([*kept, types_note(origin, kind, types)]),
        reading=reading,
    )


def _age_column(data: Households) -> str:
    if not data.per_person:
        raise InputError(f"--ages needs a row per person, but {data.source} has counts.")
    if data.followup is not None:
        raise InputError(
            f"--ages needs the ages of the follow-up, which a run lacks. {FROM_THE_TABLE}"
        )
    found = [str(name) for name in data.covariates if header_key(name) in ROLES["age"]]
    found = [data.reading.roles["age"]] if "age" in data.reading.roles else found
    if len(found) != 1:
        has = " and ".join(found) or "none"
        raise InputError(
            f"--ages needs one column of ages, but {data.source} has {has}. "
            "Give the table itself in place of the run, with --column age=NAME."
        )
    return data.find_column(found[0])
