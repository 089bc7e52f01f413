"""The rows of a run's summary: quantiles, moments and diagnostics of each result's draws.

Many results are one quantity under another name, or on another scale: a rate, its chance of
transmission and its chance of escape. Their draws are sorted once. What may be shared is found
from the draws themselves, so each row is what its own draws would give.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from samplers.diagnostics import Ranking, varies

SUMMARY_COLUMNS = ["estimate", "lower", "upper", "mean", "sd", "ess", "ess_tail", "rhat"]
SUMMARY_LEVELS = (0.5, 0.025, 0.975)
GLIMPSED_DRAWS = 256


def summary_rows(posterior: Mapping[str, np.ndarray], walkers: int) -> dict[str, list[float]]:
    """The `SUMMARY_COLUMNS` of each result, from its draws[chain, draw]."""
    rows: dict[str, list[float]] = {}
    alike: dict[bytes, dict[str, np.ndarray]] = defaultdict(dict)
    with np.errstate(all="ignore"):
        for name, draws in posterior.items():
            if varies(draws):
                alike[_ups_and_downs(draws)][name] = draws
            else:
                rows[name] = _undiagnosed(draws)
        for results in alike.values():
            rows.update(_diagnosed(results, walkers))
    return {name: rows[name] for name in posterior}


def _ups_and_downs(draws: np.ndarray) -> bytes:
    """A glimpse of the order of the draws, which is the same if that order is reversed."""
    signs = np.sign(np.diff(draws.flat[:: draws.size // GLIMPSED_DRAWS + 1])).astype(np.int8)
    return min(signs.tobytes(), (-signs).tobytes())


def _diagnosed(results: dict[str, np.ndarray], walkers: int) -> Iterator[tuple[str, list[float]]]:
    """The rows of results that probably share an order."""
    ranking = None
    done: list[tuple[np.ndarray, list[float]]] = []
    for name, draws in results.items():
        row = next((row for other, row in done if np.array_equal(draws, other)), None)
        if row is None:
            if ranking is None or (values := ranking.rescaled(draws)) is None:
                ranking = Ranking(draws, walkers)
                values = ranking.values
            flat = draws.ravel()
            row = [*ranking.quantiles(values, SUMMARY_LEVELS), flat.mean(), flat.std()]
            row += [ranking.bulk_size, ranking.tail_size(values), ranking.r_hat(values)]
            done.append((draws, row))
        yield name, row


def _undiagnosed(draws: np.ndarray) -> list[float]:
    """The row of draws that are constant, or not all finite."""
    known = draws[~np.isnan(draws)]
    if not known.size:
        return [np.nan] * len(SUMMARY_COLUMNS)
    method: Any = "linear" if np.isfinite(known).all() else "nearest"
    quantiles = np.quantile(known, SUMMARY_LEVELS, method=method)
    return [*quantiles, known.mean(), known.std(), np.nan, np.nan, np.nan]
