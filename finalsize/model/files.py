"""Model files, the bundled models among them."""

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
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, as in "
            'period = "fixed", and a path forward slashes.'
        ) from None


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
