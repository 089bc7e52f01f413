"""The thesis's posteriors by a second route, to which bomhof.py holds its chains.

The likelihood is the product of SymPy's formulas, and the integral a weighted sum over Sobol
points. Neither the compiled likelihood nor a sampler has a part in it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from bomhof_formulas import LARGE, table_likelihood
from scipy.stats import beta, qmc

BASIS = "Integration of the exact formulas, without a sampler."
ONE_AGE, SMALL, TWO_AGES = "Section 3.1.2", "Section 3.2.1", "Section 3.2.2"
TABLES = {ONE_AGE: ["Table 6"], SMALL: ["Table 7"], TWO_AGES: ["Table 7", LARGE]}
POINTS = 2**18


class Integral(NamedTuple):
    """Weighted points that stand for a posterior."""

    escapes: np.ndarray  # [p, or p1 to p4; point]
    weights: np.ndarray
    likelihood: Callable[[np.ndarray], np.ndarray]

    def results(self) -> dict[str, np.ndarray]:
        """Each of the thesis's symbols at each point."""
        p = self.escapes
        endings = [""] if len(p) == 1 else ["1", "2", "3", "4"]
        results = {f"p{ending}": values for ending, values in zip(endings, p, strict=True)}
        results |= {name.replace("p", "R"): -np.log(values) for name, values in results.items()}
        if len(p) == 4:
            results |= {"r1": (1 - p[3]) / (1 - p[1]), "r2": (1 - p[2]) / (1 - p[0])}
        return results


def integrate(section: str, *, as_printed: bool = False) -> Integral:
    """One section's posterior under uniform priors, by the exact formulas or the thesis's own.

    The points are spread as beta distributions with the posterior's mean and twice its variance,
    as a first pass over the whole cube finds them.
    """
    likelihood = partial(table_likelihood, TABLES[section], as_printed=as_printed)
    cube = qmc.Sobol(1 if section == ONE_AGE else 4, seed=1).random(POINTS).T.clip(1e-12)
    first = cube[:, : POINTS // 4]
    weights = likelihood(first)
    mean = np.average(first, axis=1, weights=weights, keepdims=True)
    variance = 2 * np.average((first - mean) ** 2, axis=1, weights=weights, keepdims=True)
    total = mean * (1 - mean) / variance - 1
    spread = beta(mean * total, (1 - mean) * total)
    escapes = spread.ppf(cube)
    return Integral(escapes, likelihood(escapes) / spread.pdf(escapes).prod(axis=0), likelihood)
