"""Numbers as text for a reader. The command line starts with this, so it imports nothing slow."""

import math
from collections.abc import Callable
from typing import Any


def for_screen(value: float) -> str:
    """Four digits without trailing zeros, or a large number in full: `0.25`, `12,346`."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def cell_for_screen(value: object) -> str:
    """A cell of a printed table, which is empty if the value is missing."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return for_screen(value) if isinstance(value, float) else str(value)


def for_json(value: Any) -> Any:
    """For strict JSON: NumPy values become plain ones, and NaN and infinity become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def for_document(value: float) -> str:
    """Four digits with their zeros, and never an exponent for a count: `0.2500`, `12346`."""
    whole = abs(value) < 1e12 and (abs(value) >= 999.95 or value == round(value))
    return f"{value:.0f}" if whole else f"{value:#.4g}"


def for_plot(value: float) -> str:
    """Two digits with their zeros: `0.10`, `2.4`, `130`."""
    if not math.isfinite(value):
        return "?" if math.isnan(value) else f"{'−' * bool(value < 0)}∞"
    if value and not 1e-4 <= abs(value) < 1e5:
        return f"{value:.1e}".replace("-", "−")
    text = f"{value:.0f}" if abs(value) >= 9.95 or not value else f"{value:#.2g}"
    return text.replace("-", "−")


def for_covariate(value: float, digits: int = 6) -> str:
    """A few digits, but all of those before the point."""
    rounded = round(value) if abs(value) >= 10**digits else float(f"{value:.{digits}g}")
    return f"{rounded + 0.0:.15g}"


def for_ratio(value: float) -> str:
    """Two decimals from 0.1 to 10, as papers have them."""
    if math.isinf(value):
        return "∞"
    return f"{value:.2f}" if 0.1 <= value < 10 else f"{value:.{2 if value < 1 else 3}g}"


def with_interval(write: Callable[[float], str], middle: float, lower: float, upper: float) -> str:
    """`8.0 (6.5 to 9.9)`."""
    return f"{write(middle)} ({write(lower)} to {write(upper)})"


def for_paper(
    middle: float, lower: float, upper: float, percent: bool = False, least: int = 2
) -> list[str]:
    """An estimate and its interval with the same decimals: `least`, or as many as tell them apart.

    A number gets more if it would else look like 0 or 1 exactly, which a reader takes as a verdict.
    """
    scale = 100 if percent else 1
    places = least if abs(middle) < 10 else 1 if abs(middle) < 100 else 0
    if 0 < (width := upper - lower) < math.inf:
        size = min(width * 3, max(middle, width / 10) if lower >= 0 else math.inf)
        places = max(places, 1 - math.floor(math.log10(size)))
    return [_rounded(value, places, scale) + "%" * percent for value in (middle, lower, upper)]


def paper_interval(middle: float, lower: float, upper: float, percent: bool = False) -> str:
    """`0.50 (0.31 to 0.78)`."""
    return "{} ({} to {})".format(*for_paper(middle, lower, upper, percent))


def _rounded(value: float, places: int, scale: int) -> str:
    if not math.isfinite(value) or (value and not 1e-6 <= abs(value) < 1e5):
        return for_plot(value * scale)
    places = min(places, 8)
    places = min(places, 1 if abs(value) < 100 else 0) if abs(value) >= 10 else places
    while round(value, places) in (0, 1) and value not in (0, 1) and places < 6:
        places += 1
    return f"{value * scale:.{max(places - 2 * (scale == 100), 0)}f}".replace("-", "−")
