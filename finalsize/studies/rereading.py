"""A model's own options of reading, on top of those that it inherits.

Those that go by column change only the columns that they name. Were they replaced whole, a model
that selects small households would silently lose the study's selection of a season.
"""

from collections.abc import Callable, Mapping
from typing import Any

from finalsize.data.codes import joined
from finalsize.data.columns import parse_mapping
from finalsize.data.selection import parse_where
from finalsize.model.options import Model


def changed(model: Model, options: dict[str, Any]) -> Model:
    """`model.replace(**options)`, but by column. An empty list lifts all that was inherited."""
    replaced = model.replace(**options)  # which checks their forms
    both = [name for name in _MERGES if options.get(name) and model.reading.get(name)]
    merged: dict[str, Any] = {n: _MERGES[n](model.reading[n], options[n]) for n in both}
    return replaced.replace(**merged)


def _by_key(parse: Callable[[Any], Mapping[str, Any]]) -> Callable[[Any, Any], Any]:
    def merge(old: Any, new: Any) -> dict[str, Any]:
        named = {key.casefold() for key in parse(new)}
        kept = {key: value for key, value in parse(old).items() if key.casefold() not in named}
        return kept | dict(parse(new))

    return merge


def _rules(old: Any, new: Any) -> list[Any]:
    named = {column for column, _ in _by_column(new)}
    kept = [rule for column, rule in _by_column(old) if column not in named]
    return kept + joined(new)


def _by_column(option: Any) -> list[tuple[str, Any]]:
    """Each rule of `codes` or `na` after its column, which is empty if it is for all."""
    rules: list[tuple[str, Any]] = []
    for part in joined(option):
        if isinstance(part, Mapping):
            rules += [(column, {column: given}) for column, given in part.items()]
        else:
            column, colon, _ = str(part).partition(":")
            rules.append((column * bool(colon), part))
    return [(column.strip().casefold(), rule) for column, rule in rules]


_MERGES = {
    "columns": _by_key(parse_mapping),
    "where": _by_key(parse_where),
    "codes": _rules,
    "na": _rules,
}
