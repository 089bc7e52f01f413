"""Standard output and error that take any text, whatever their encoding."""

import codecs
import io
import os
import sys
from pathlib import Path

_SPELL = "finalsize.spell"
_SIGNS = {"≤": "<=", "≥": ">=", "−": "-", "–": "-", "—": "-", "×": "x", "±": "+/-", "→": "->"}
_SIGNS |= {"’": "'", "…": "...", "∞": "inf"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    """A sign becomes its ASCII form, and any other character its code, so no two labels merge."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = "".join(_SIGNS.get(each, each) for each in error.object[error.start : error.end])
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_SPELL, _spell)


def prepare_streams() -> None:
    """Spell out what a stream's encoding lacks. The encoding stays the one its reader expects."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL)


def as_printed(text: str) -> str:
    """`text` as standard output will show it, for lining up columns."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _SPELL).decode(encoding)


def print_file(text: str) -> None:
    """Print what is meant to be saved and read again: in UTF-8, if it would otherwise change."""
    stream = sys.stdout
    if isinstance(stream, io.TextIOWrapper) and not stream.isatty() and as_printed(text) != text:
        print(
            f"Note: The output is in UTF-8, since {stream.encoding} lacks some of its characters.",
            file=sys.stderr,
        )
        stream.reconfigure(encoding="utf-8", errors=_SPELL)
    stream.write(text)
