"""Model files, the bundled models among them."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from finalsize.data.tables.decoding import read_text
from finalsize.errors import InputError, suggest
from finalsize.keywords import explain_options
from finalsize.model.keywords import Options
from finalsize.model.options import Model
from finalsize.spelling import with_toml_keys

BUNDLED = Path(__file__).parent / "bundled"
LARGEST_FILE = 1_000_000
# The first whose pattern is in the parser's message or in the line at fault.
_TOML_ADVICE = [
    ("Cannot (declare|overwrite|redefine)", "That name or key is there twice. Keep one."),
    (r"= *(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
    (r"= *\{[^}]*$", "All that is within { } must be on one line."),
    (r"= *\{.*[\w\"']: ", 'Within { }, write = for a colon, as in { infected = "PCR" }.'),
    (r"\n.*\\", "Write a path with forward slashes."),
    (r"\n\s*\[", 'A name with spaces or signs needs quotes, as in [models."by size"].'),
    (r"= *\d*,\d", "Write a decimal with a point, and a list within [ ]."),
    ("", 'Text needs straight quotes, as in period = "fixed".'),
]

ModelSource = Model | str | PathLike[str] | None


def bundled_models() -> dict[str, Path]:
    """The file of each bundled model, by name."""
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"), key=lambda p: p.stem)}


@explain_options
def load_model(model: ModelSource = None, **options: Unpack[Options]) -> Model:
    """A published model or one from a file, with some options changed.

    Args:
        model: a bundled name (`finalsize models` lists them), a TOML file or a `Model`. By
            default Reed-Frost.
        **options: those of `Model`, and those for reading the data, which the model then holds.
    """
    if model is None:
        model = Model()
    elif not isinstance(model, Model):
        model = _read(bundled_models().get(str(model), Path(model).expanduser()))
    return model.replace(**options)


def read_toml(path: Path, what: str) -> dict[str, Any]:
    """A small TOML file, as any editor may have saved it."""
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path} is past the limit of {LARGEST_FILE:,} bytes for a {what}.")
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.strip().rpartition("\n")[2]
        advice = next(words for sign, words in _TOML_ADVICE if re.search(sign, f"{error}\n{line}"))
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from None


def as_options(table: dict[str, Any], where: str = "It") -> dict[str, Any]:
    """A table of TOML with its keys as keywords. They may be spelled as flags are."""
    spelt = {key.lower().replace("-", "_"): value for key, value in table.items()}
    options = {f"{k}s" if k in ("column", "prior") else k: value for k, value in spelt.items()}
    if len(options) < len(table):
        raise InputError(f"{where} sets an option twice, in two spellings. Keep one.")
    return options


def _read(path: Path) -> Model:
    if not path.is_file():
        raise InputError(
            f"'{path}' is neither a bundled model nor a file. "
            + suggest(str(path), bundled_models())
        )
    if not (table := read_toml(path, "model file")):
        raise InputError(f"{path} sets no option. For a start, see `finalsize models reed-frost`.")
    options = as_options(table, str(path))
    if isinstance(followup := options.get("followup"), str) and (path.parent / followup).is_file():
        options["followup"] = str(path.parent / followup)
    try:
        return Model(name=path.stem).replace(**options)
    except InputError as error:
        raise InputError(f"{path}: {with_toml_keys(error.args[0])}") from None
