"""Priors, written as in `uniform(0, 10)`. Second arguments follow Stan's conventions."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from finalsize.errors import InputError, suggest

ARGUMENTS = {
    "flat": (),
    "uniform": ("lower", "upper"),
    "normal": ("mean", "sd"),
    "halfnormal": ("sd",),
    "lognormal": ("log mean", "log sd"),
    "exponential": ("rate",),
    "gamma": ("shape", "rate"),
    "invgamma": ("shape", "scale"),
    "beta": ("a", "b"),
}


@dataclass(frozen=True)
class Prior:
    """A distribution, cut to the range from `lower` to `upper` that its parameter can take."""

    family: str
    arguments: tuple[float, ...] = ()
    lower: float = -math.inf
    upper: float = math.inf

    @classmethod
    def parse(cls, text: Any, name: str) -> "Prior":
        """Read the prior of the parameter `name`."""
        match = re.fullmatch(r"([\w -]+)(?:\((.*)\))?", str(text).strip().lower())
        if not isinstance(text, str) or not match:
            raise InputError(f'The prior for {name} must be text such as "normal(0, 1)".')
        family = re.sub(r"[ _-]", "", match[1]).replace("inverse", "inv")
        if family not in ARGUMENTS:
            raise InputError(f"Unknown prior '{match[1]}' for {name}. {suggest(family, ARGUMENTS)}")
        try:
            numbers = tuple(float(part) for part in match[2].split(",")) if match[2] else ()
        except ValueError:
            numbers = (math.nan,)
        names = ARGUMENTS[family]
        if len(numbers) != len(names) or not all(abs(number) < 1e100 for number in numbers):
            form = f"{family}({', '.join(names)})"
            raise InputError(f"The prior for {name} must be {form}, in numbers; not '{text}'.")
        for argument, number in zip(names, numbers, strict=True):
            if family != "uniform" and "mean" not in argument and number < 1e-100:
                raise InputError(f"The prior for {name}, {text}, needs a positive {argument}.")
        if family == "uniform":
            if numbers[0] >= numbers[1]:
                raise InputError(f"The prior for {name}, {text}, needs lower below upper.")
            return cls(family, numbers, numbers[0], numbers[1])
        lower = -math.inf if family in ("flat", "normal") else 0.0
        return cls(family, numbers, lower, 1.0 if family == "beta" else math.inf)

    def __str__(self) -> str:
        numbers = ", ".join(f"{number:g}" for number in self.arguments)
        return f"{self.family}({numbers})" if numbers else self.family

    def within(self, lower: float, upper: float, name: str) -> "Prior":
        """This prior, cut to a parameter's range."""
        cut = Prior(self.family, self.arguments, max(lower, self.lower), min(upper, self.upper))
        if cut.lower >= cut.upper:
            raise InputError(
                f"The prior {self} leaves no room for {name}, which lies from {lower:g} to "
                f"{upper:g}."
            )
        return cut

    @property
    def proper(self) -> bool:
        """Whether it integrates to 1."""
        return self.family != "flat" or math.isfinite(self.upper - self.lower)

    def density(self, values: np.ndarray) -> np.ndarray:
        """The density of a proper prior."""
        return np.asarray(np.exp(self.log_density(values)))

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """The log density of a proper prior."""
        first, last, _ = self._ends()
        inside = (values >= self.lower) & (values <= self.upper)
        with np.errstate(divide="ignore", invalid="ignore"):
            cut = self._distribution().logpdf(values) - np.log(abs(last - first))
        return np.where(inside, cut, -math.inf)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        """Quantiles of a proper prior. At uniform random levels, they are draws from it."""
        first, last, inverse = self._ends()
        return np.asarray(inverse(first + levels * (last - first)))

    def _ends(self) -> tuple[float, float, Any]:
        """The uncut distribution's levels at the range's ends, and the way from level to value.

        In the upper tail, levels are counted from above: from below they would round to 1.
        """
        whole = self._distribution()
        if whole.cdf(self.lower) > 0.5:
            return whole.sf(self.lower), whole.sf(self.upper), whole.isf
        return whole.cdf(self.lower), whole.cdf(self.upper), whole.ppf

    def _distribution(self) -> Any:
        from scipy import stats

        first, second = (*self.arguments, 1.0, 1.0)[:2]
        return {
            "flat": lambda: stats.uniform(self.lower, self.upper - self.lower),
            "uniform": lambda: stats.uniform(first, second - first),
            "normal": lambda: stats.norm(first, second),
            "halfnormal": lambda: stats.halfnorm(scale=first),
            "lognormal": lambda: stats.lognorm(second, scale=np.exp(first)),
            "exponential": lambda: stats.expon(scale=1 / first),
            "gamma": lambda: stats.gamma(first, scale=1 / second),
            "invgamma": lambda: stats.invgamma(first, scale=second),
            "beta": lambda: stats.beta(first, second),
        }[self.family]()
