"""Results' names as identifiers of Stan and Python: `rate[child->adult]` is `rate_child_to_adult`.

Exported programs use them, and `crosscheck` knows them. Whatever a user's label holds, its
identifier has only ASCII letters, digits and single underscores.
"""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

WORDS = {
    "->": "to",
    "<=": "le",
    ">=": "ge",
    "<": "lt",
    ">": "gt",
    ":": "x",
    "/": "per",
    "+": "plus",
}
LONGEST = 60
# Before the identifier of a parameter that is sampled for centred and scaled covariates.
STANDARD = "std_"


def identifier(name: str) -> str:
    """A name's identifier, which a few other names may share."""
    name = re.sub("|".join(map(re.escape, WORDS)), lambda sign: f" {WORDS[sign[0]]} ", name)
    letters = [c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)]
    text = "".join(f"u{ord(c):x}" if c.isalnum() and not c.isascii() else c for c in letters)
    return "_".join(re.findall("[A-Za-z0-9]+", text))


def marked_identifier(name: str) -> str:
    """An identifier that no other name has."""
    mark = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
    return f"{identifier(name)[:LONGEST].rstrip('_')}_{mark}"


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """An identifier for each name: the plain one, unless that is shared, long or lost its label."""
    plain = {name: identifier(name) for name in names}
    uses = Counter(plain.values())

    def serves(name: str, text: str) -> bool:
        return uses[text] == 1 and len(text) <= LONGEST and not name.startswith(f"{text}[")

    return {
        name: text if serves(name, text) else marked_identifier(name)
        for name, text in plain.items()
    }
