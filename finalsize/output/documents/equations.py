"""Equations from MathML to LaTeX, and to the form in which Word can edit them."""

from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
GREEK = {chr(0x3B1 + at): f"\\{name}" for at, name in enumerate(_GREEK.split()) if name != "o"}
_IN_LATEX = GREEK | {"∑": r"\sum", "∏": r"\prod", "∈": r"\in", "⊆": r"\subseteq", "∪": r"\cup"}
_IN_LATEX |= {"→": r"\to", "′": r"\prime", "−": "-", "exp": r"\exp", "log": r"\log"}
_SCRIPTS = {"msub": "_", "msup": "^", "msubsup": "_^", "munder": "_", "munderover": "_^"}
_IN_WORD = {
    "mfrac": ("f", "num", "den"),
    "msub": ("sSub", "e", "sub"),
    "msup": ("sSup", "e", "sup"),
    "msubsup": ("sSubSup", "e", "sub", "sup"),
}


def latex_math(node: Element) -> str:
    """The source of an equation, without its dollars."""
    parts = [latex_math(child) for child in node]
    if node.tag == "mfrac":
        return r"\frac{{{}}}{{{}}}".format(*parts)
    if node.tag in _SCRIPTS:
        scripts = zip(_SCRIPTS[node.tag], parts[1:], strict=True)
        return parts[0] + "".join(f"{mark}{{{script}}}" for mark, script in scripts)
    if node.tag == "mspace":
        return r"\,"
    if not (text := node.text or ""):
        return " ".join(parts)
    if node.get("stretchy") == "true":
        return r"\left(" if text == "(" else r"\right)"
    return _IN_LATEX.get(text, rf"\mathrm{{{text}}}" if text[1:].isalpha() else text)


def word_math(node: Element) -> str:
    """The content of an `m:oMath`."""
    if node.tag in _IN_WORD:
        outer, *inner = _IN_WORD[node.tag]
        return _tag(outer, *map(_tag, inner, map(word_math, node)))
    if node.tag == "mspace":
        return _tag("r", _tag("rPr", "<m:nor/>"), _tag("t", "\N{THIN SPACE}"))
    if text := node.text or "":
        upright = node.tag == "mi" and len(text) > 1
        return _tag("r", _tag("rPr", "<m:nor/>") * upright, _tag("t", escape(text)))
    children = list(node)
    if children and children[0].text == "(":
        return _tag("d", _tag("e", _word_row(children[1:-1])))
    return _word_row(children)


def _word_row(nodes: list[Element]) -> str:
    """Word wants to know what a sum or a product is of: all up to the next equals sign."""
    for place, node in enumerate(nodes):
        if node.tag.startswith("munder"):
            signs = (at for at in range(place, len(nodes)) if nodes[at].text == "=")
            end, (symbol, below, *above) = next(signs, len(nodes)), node
            style = f'<m:chr m:val="{symbol.text}"/><m:limLoc m:val="undOvr"/>'
            large = _tag(
                "nary",
                _tag("naryPr", style, "" if above else '<m:supHide m:val="1"/>'),
                _tag("sub", word_math(below)),
                _tag("sup", *map(word_math, above)),
                _tag("e", _word_row(nodes[place + 1 : end])),
            )
            return _word_row(nodes[:place]) + large + _word_row(nodes[end:])
    return "".join(map(word_math, nodes))


def _tag(name: str, *content: str) -> str:
    return f"<m:{name}>{''.join(content)}</m:{name}>"
