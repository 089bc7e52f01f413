"""MathML from a short notation, so that the report's equations can be read in their template.

    β_{ij} = {β s_i over n − 1}     ∑_{k=1}^K exp(w_k)

A run of letters is a letter each, but for the names in `FUNCTIONS`. Braces group, and ~ is a
thin space.
"""

import re
from collections.abc import Iterator

from markupsafe import Markup

FUNCTIONS = ("exp", "log", "VE")
_MATH_TOKEN = re.compile(rf"\bover\b|{'|'.join(FUNCTIONS)}|\d+(?:\.\d+)?|\S")
_LARGE = "∑∏"
_Tokens = Iterator[str]


def mathml(notation: str, display: bool = False) -> Markup:
    """A `math` element, within the line or on one of its own."""
    body = _row(iter(_MATH_TOKEN.findall(notation)), "")
    return Markup('<math display="{}">{}</math>').format("block" if display else "inline", body)


def _row(tokens: _Tokens, closing: str) -> Markup:
    """All up to `closing`. Each item is a base and what is written below and above it."""
    items: list[dict[str, Markup]] = []
    while (token := next(tokens, "")) != closing:
        if token == "over":
            return _tag("mfrac", _joined(items), _row(tokens, closing))
        if token in ("_", "^"):
            items[-1][token] = _atom(next(tokens), tokens)
        else:
            items.append({"base": _atom(token, tokens)})
    return _joined(items)


def _atom(token: str, tokens: _Tokens) -> Markup:
    if token in ("", ")", "}"):
        raise ValueError("The brackets of an equation do not match.")
    if token == "{":
        return _row(tokens, "}")
    if token == "(":
        inside = _row(tokens, ")")
        tall = str("<mfrac>" in inside or "<munder" in inside).lower()
        left, right = (Markup('<mo stretchy="{}">{}</mo>').format(tall, side) for side in "()")
        return _tag("mrow", left, inside, right)
    if token == "~":
        return Markup('<mspace width="0.17em"></mspace>')
    return _tag("mn" if token[0].isdigit() else "mi" if token.isalpha() else "mo", token)


def _joined(items: list[dict[str, Markup]]) -> Markup:
    return _tag("mrow", *map(_scripted, items))


def _scripted(item: dict[str, Markup]) -> Markup:
    marks = "".join(mark for mark in "_^" if mark in item)
    if not marks:
        return item["base"]
    beside = {"_": "msub", "^": "msup", "_^": "msubsup"}
    stacked = {"_": "munder", "^": "mover", "_^": "munderover"}
    names = stacked if item["base"].striptags() in tuple(_LARGE) else beside
    return _tag(names[marks], item["base"], *(item[mark] for mark in marks))


def _tag(name: str, *children: str) -> Markup:
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(children))
