"""Covariate formulas such as `age_group + center(titre)`.

Formulaic evaluates a formula's factors as Python. So it never sees the user's text: the formula
is split into variables and operators here, and rebuilt from names of our own.
"""

import math
import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from finalsize.errors import InputError
from finalsize.model.variables import BARE_NAME, Operation, Variable

MOST_VARIABLES = 12
MOST_TOKENS = 500
_NAME = re.compile(rf"`[^`]+`|{BARE_NAME}")
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_TOKEN = re.compile(rf"{_NAME.pattern}|{_NUMBER.pattern}|\S")
# How many numbers each function may take after its column.
_FUNCTIONS = {
    "C": [0],
    "I": [0],
    "log": [0],
    "log2": [0],
    "log10": [0],
    "center": [0, 1],
    "scale": [0, 2],
    "cut": range(1, 99),
}

# A product of factors, each (position of a variable, its category or -1 for a number).
Term = list[tuple[int, int]]


@dataclass(frozen=True)
class Formula:
    """A checked formula: `template` has `v0`, `v1`, ... in place of `variables`."""

    template: str = ""
    variables: tuple[Variable, ...] = ()

    @classmethod
    def parse(cls, text: str, option: str) -> "Formula":
        """Accept variables joined by `+`, `:` and `*`, and brackets. `_Reader` has the rest."""
        body = without_intercept(text)
        if body.strip().lower() in ("", "1", "none", "auto"):
            return cls()
        reader = _Reader(_TOKEN.findall(body))
        variables: dict[Variable, str] = {}
        try:
            pieces = reader.formula(variables) if len(reader.tokens) <= MOST_TOKENS else None
        except (_Unreadable, RecursionError) as error:
            raise InputError(
                f"The formula for {option}, '{text}', cannot be read. "
                + (str(error) if isinstance(error, _Unreadable) else _Unreadable.ADVICE)
            ) from None
        if (
            not pieces
            or len(variables) > MOST_VARIABLES
            or len(pieces) > 60
            or pieces.count("*") > 5
        ):
            raise InputError(
                f"The formula for {option} is past the limit of {MOST_VARIABLES} columns, "
                "30 terms and five *."
            )
        return cls(" ".join(pieces), tuple(variables))

    def text(self) -> str:
        """The formula written out, so that `parse` gives it back."""
        tight = self.template.replace("( ", "(").replace(" )", ")").replace(" : ", ":")
        return re.sub(r"v(\d+)", lambda found: self.variables[int(found[1])].text(), tight)

    def terms(self, levels: list[int], most: int) -> list[Term]:
        """The columns of the design matrix, without its intercept. There may be `most` of them.

        `levels` has each variable's number of categories, or 0 for a number. Category 0 is the
        reference.
        """
        if ":" in self.template or "*" in self.template:
            return self._with_interactions(levels, most)
        _check_width(sum(max(count - 1, 1) for count in levels), most)
        return [
            [(variable, level)]
            for variable, count in enumerate(levels)
            for level in (range(1, count) if count else [-1])
        ]

    def _with_interactions(self, levels: list[int], most: int) -> list[Term]:
        """Formulaic knows which columns of a product are redundant. It is slow to load."""
        import formulaic

        fewest = sum(
            math.prod(max(levels[int(factor.expr[1:])] - 1, 1) for factor in term.factors)
            for term in formulaic.Formula(f"0 + {self.template}")
        )
        _check_width(fewest, most)
        example = {
            f"v{number}": pd.Categorical([0], range(count)) if count else [0.0]
            for number, count in enumerate(levels)
        }
        design = formulaic.model_matrix(self.template, pd.DataFrame(example), context={})
        return [
            [
                (int(variable), int(level or -1))
                for variable, level in re.findall(r"v(\d+)(?:\[(?:T\.)?(\d+)\])?", name)
            ]
            for name in design.columns[1:]
        ]


def _check_width(fewest: int, most: int) -> None:
    if fewest > most:
        raise InputError(
            f"A formula has at least {fewest:,} coefficients, past the limit of {most} "
            "parameters. Use fewer levels or terms."
        )


def without_intercept(text: str) -> str:
    """A formula without the `~` and `1 +` with which R would begin it."""
    return re.sub(r"^\s*~?\s*(1\s*\+)?", "", text)


def design_matrix(terms: list[Term], values: np.ndarray) -> np.ndarray:
    """The value of each term, for `values[person, variable]`."""
    matrix = np.ones((len(values), len(terms)))
    for column, factors in enumerate(terms):
        for variable, level in factors:
            matrix[:, column] *= values[:, variable] if level < 0 else values[:, variable] == level
    return matrix


class _Unreadable(Exception):
    ADVICE = (
        "It may hold column names joined by +, : and *, and C(x), log(x), log10(x), center(x), "
        "scale(x), x/10, I(x - 37) and cut(x, 18, 65). Put a name with signs in `backticks`."
    )

    def __init__(self, advice: str = ADVICE) -> None:
        super().__init__(advice)


class _Reader:
    """Reads a formula from left to right, with a method for each rule of its grammar.

    formula  = unit or (formula), joined by + : *
    unit     = variable, then any of * NUMBER and / NUMBER
    variable = COLUMN or FUNCTION(sum, NUMBER, ...); inside a function also (sum)
    sum      = unit, then any of + NUMBER and - NUMBER
    """

    def __init__(self, tokens: list[str]) -> None:
        self.tokens, self.position = tokens, 0

    def formula(self, variables: dict[Variable, str]) -> list[str]:
        """The operators, and a short name for each variable, which is added to `variables`."""
        pieces: list[str] = []
        depth = 0
        while True:
            while self._take("("):
                pieces, depth = [*pieces, "("], depth + 1
            pieces.append(variables.setdefault(self._unit(), f"v{len(variables)}"))
            while depth and self._take(")"):
                pieces, depth = [*pieces, ")"], depth - 1
            if not (operator := self._take("+", ":", "*")):
                break
            pieces.append(operator)
        if depth or self._ahead():
            raise _Unreadable
        return pieces

    def _unit(self) -> Variable:
        variable = self._variable()
        while self._ahead() in ("*", "/") and _NUMBER.fullmatch(self._ahead(1)):
            variable = _extended(variable, Operation(self._take("*", "/"), (self._number(),)))
        return variable

    def _sum(self) -> Variable:
        variable = self._unit()
        while operator := self._take("+", "-"):
            variable = _extended(variable, Operation(operator, (self._number(),)))
        return variable

    def _variable(self) -> Variable:
        name = "I" if self._ahead() == "(" else self._matching(_NAME)
        while all(re.fullmatch(BARE_NAME, word) for word in (*name.split(), self._ahead())):
            name += f" {self._matching(_NAME)}"  # a header of several words
        if not self._take("("):
            return Variable(name.strip("`"))
        name = "center" if name == "centre" else name
        if name not in _FUNCTIONS:
            raise _Unreadable
        numbers: list[float] = []
        variable, keyed = self._sum(), []
        while self._take(","):
            key = ("mean", "sd")[min(len(numbers), 1)]
            keyed.append(bool(name != "cut" and self._take(key) and self._need("=")))
            numbers += self._numbers()
        self._need(")")
        if len(numbers) not in _FUNCTIONS[name] or (name == "C" and variable.steps):
            raise _Unreadable
        if name in ("C", "I"):
            return variable._replace(reading="C") if name == "C" else variable
        return _extended(variable, Operation(name, tuple(numbers), bool(keyed) and all(keyed)))

    def _numbers(self) -> list[float]:
        """One number, or a list of them as R or Python writes it."""
        if not (self._take("[") or (self._take("c") and self._need("("))):
            return [self._number()]
        numbers = [self._number()]
        while self._take(","):
            numbers.append(self._number())
        self._need("]", ")")
        return numbers

    def _number(self) -> float:
        number = float(self._take("-") + self._matching(_NUMBER))
        if number and not 1e-100 < abs(number) < 1e100:
            raise _Unreadable("Its numbers must lie between 1e-100 and 1e100.")
        return number

    def _ahead(self, by: int = 0) -> str:
        return "".join(self.tokens[self.position + by : self.position + by + 1])

    def _take(self, *wanted: str) -> str:
        """The next token if it is among `wanted`, and otherwise nothing."""
        token = self._ahead() if self._ahead() in wanted else ""
        self.position += bool(token)
        return token

    def _need(self, *wanted: str) -> str:
        if not (token := self._take(*wanted)):
            raise _Unreadable
        return token

    def _matching(self, pattern: re.Pattern[str]) -> str:
        if not pattern.fullmatch(self._ahead()):
            raise _Unreadable
        return self._take(self._ahead())


def _extended(variable: Variable, step: Operation) -> Variable:
    if variable.reading == "C":
        raise _Unreadable("Categories take no arithmetic: put C() or cut() outermost.")
    if step.name in ("*", "/", "scale") and step.numbers[-1:] == (0,):
        raise _Unreadable("A unit cannot be 0.")
    if step.name == "cut" and any(low >= high for low, high in pairwise(step.numbers)):
        raise _Unreadable("Cut points must rise, as in cut(age, 18, 65).")
    return Variable(variable.column, "C" if step.name == "cut" else "", (*variable.steps, step))
