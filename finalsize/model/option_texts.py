"""A model's options as words such as `period=exponential`, from which names are made."""

import dataclasses
from typing import Any

from finalsize.model.options import ABOUT, FACTORS, Model

UNNAMED = Model().name
_OF_READING = ("types", "followup", "reading")


def option_texts(model: Model) -> dict[str, str]:
    """Each option that changes a result, in few characters. A table has a key for each entry."""
    found: dict[str, str] = {}
    for key, value in dataclasses.asdict(model).items():
        if key in (*ABOUT, *_OF_READING):
            continue
        if isinstance(value, dict):
            head = "prior" if key == "priors" else key
            found |= {f"{head}[{part}]": _tight(each) for part, each in value.items()}
        else:
            found[key] = _tight(value) if key in FACTORS else str(value)
    return found


def _tight(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return text.replace(", ", ",").replace(" + ", "+").replace(" * ", "*")
