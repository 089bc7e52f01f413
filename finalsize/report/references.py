"""The works that a report or a chapter can cite, as text and as BibTeX."""

import hashlib
import tomllib
import unicodedata
from functools import cache
from pathlib import Path

from markupsafe import Markup

from finalsize.output.documents.latex_text import escaped
from finalsize.version import VERSION

CitedWork = dict[str, str]  # the fields of BibTeX, and its `kind` of entry

_ACCENTS = {"\u0308": '"', "\u0301": "'"}


def cite(*keys: str) -> Markup:
    """`(Ball 1986; Longini and Koopman 1982)`, for keys of `templates/references.toml`."""
    shown = "; ".join(_short(_works()[key]) for key in keys)
    return Markup('<cite title="{}">({})</cite>').format(",".join(keys), shown)


def cite_text(citation: str) -> Markup:
    """A model's own `citation`. Unless it is one of the known works, it is cited as written."""
    known = [key for key, work in _works().items() if work["title"] in citation]
    if len(known) == 1:
        return cite(*known)
    key = f"source{hashlib.sha256(citation.encode(errors='replace')).hexdigest()[:6]}"
    return Markup('<cite title="{}">({})</cite>').format(key, citation.removesuffix("."))


def cited_works(citations: dict[str, str]) -> dict[str, CitedWork]:
    """The works behind each `cite` element's title and text, by their first author."""
    works = {
        key: _works().get(key) or {"kind": "misc", "key": text[1:-1], "note": text[1:-1]}
        for keys, text in citations.items()
        for key in keys.split(",")
    }
    return dict(sorted(works.items(), key=lambda item: in_full(item[1]).casefold()))


def in_full(work: CitedWork) -> str:
    """An entry of a list of references."""
    if "author" not in work:
        return f"{work['note']}."
    authors = ", ".join(name.replace(",", "") for name in _authors(work))
    where = " ".join(work[part] for part in ("journal", "volume") if part in work)
    place = [where, work.get("pages", "").replace("--", "–"), work.get("type"), work.get("school")]
    parts = [
        authors.replace(", others", " et al.") + (f" ({work['year']})" if "year" in work else ""),
        work["title"],
        ", ".join(filter(None, place)),
        work.get("note"),
        "doi" in work and f"doi:{work['doi']}",
    ]
    return ". ".join(part for part in parts if part) + "."


def bibtex(works: dict[str, CitedWork]) -> str:
    """A .bib file. Titles keep their capitals, and accents are written for BibTeX's 8 bits."""
    entries = []
    for key, work in works.items():
        fields = {name: _field(name, text) for name, text in work.items() if name != "kind"}
        lines = "".join(f"  {name} = {{{text}}},\n" for name, text in fields.items())
        entries.append(f"@{work['kind']}{{{key},\n{lines}}}\n")
    return "\n".join(entries)


def _field(name: str, text: str) -> str:
    if name in ("key", "note"):  # BibTeX counts braces, escaped or not
        text = escaped(text)
        return text.replace(r"\{", r"\textbraceleft{}").replace(r"\}", r"\textbraceright{}")
    for letter in set(text):
        if (parts := unicodedata.normalize("NFD", letter))[1:] in _ACCENTS:
            text = text.replace(letter, f"{{\\{_ACCENTS[parts[1]]}{parts[0]}}}")
    return f"{{{text}}}" if name == "title" else text


def _authors(work: CitedWork) -> list[str]:
    return [name.strip("{}") for name in work["author"].split(" and ")]


def _short(work: CitedWork) -> str:
    names = [name.partition(",")[0] for name in _authors(work)]
    who = f"{names[0]} et al." if names[2:] or "others" in names else " and ".join(names)
    return f"{who} {work['year']}" if "year" in work else who


@cache
def _works() -> dict[str, CitedWork]:
    text = (Path(__file__).parent / "templates" / "references.toml").read_text(encoding="utf-8")
    return tomllib.loads(text.replace("VERSION", VERSION))
