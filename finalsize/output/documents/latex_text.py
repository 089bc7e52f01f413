"""Text as LaTeX prints it, letter for letter."""

import re
import unicodedata

from finalsize.output.documents.equations import GREEK
from finalsize.output.documents.layout import chunks

# pdflatex does not know these as letters.
_SYMBOLS = GREEK | {"≤": r"\leq", "≥": r"\geq", "∞": r"\infty", "→": r"\rightarrow", "−": "-"}
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    # After the line break of a table, LaTeX would take a bare [ or * for an argument.
    | {character: "{" + character + "}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"{\char34}",  # which babel makes a shorthand in many languages
    }
    | {symbol: f"${command}$" for symbol, command in _SYMBOLS.items()}
)


def escaped(text: str) -> str:
    """Text in which nothing is a command, and no two signs join into a third."""
    plain = unicodedata.normalize("NFC", text).translate(_ESCAPES)
    return re.sub(r"([-,'])(?=\1)", r"\1{}", plain).replace(r"-\textgreater{}", r"$\rightarrow$")


def breakable(text: str) -> str:
    """`escaped`, with a line break allowed within a long word and not within an interval."""
    source, parts = "", chunks(text)
    for part, following in zip(parts, [*parts[1:], " "], strict=False):
        source += re.sub(" (?=.)", "~", escaped(part)).replace("'", r"\textquotesingle{}")
        source += r"\allowbreak{}" * (" " not in (part[-1], following))
    return source


def stand_ins(source: str) -> list[str]:
    """Lines for the preamble, by which pdflatex prints the code of a letter that it lacks."""
    return [
        rf"\ifdefined\pdftexversion\ifcsname u8:\detokenize{{{letter}}}\endcsname\else"
        rf"\DeclareUnicodeCharacter{{{ord(letter):04X}}}"
        rf"{{\hspace{{0pt plus 1em}}{{\tiny U+{ord(letter):04X}}}\allowbreak}}\fi\fi"
        for letter in sorted(set(source))
        if ord(letter) > 0xFF and letter not in "–—‘’“”†…"
    ]
