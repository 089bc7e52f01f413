"""exp and log from sums and products, so that they run in lanes and give the same bits anywhere.

Each splits off a power of two and sums a short series for the rest. They are right to a few units
in the last place. Numbers below 1e-307 count as zero, and those above 1e307 as infinite.
"""

import math

from samplers.compiled import inlined
from samplers.lanes import Real, binary_exponent, power_of_two, where

# log 2 in two parts. The first is short, so that its product with a whole number is exact.
LOG_2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
LOG_2_LOW = 1.9082149292705877e-10
NO_FRACTIONS = 1.5 * 2.0**52  # numbers of this size have no fractions, so adding it rounds
LARGEST_EXPONENT = 708.0
LEAST_NUMBER, LARGEST_NUMBER = 1e-307, 1e307

# Highest power first: (exp(r) - 1) / r in r, and log((1 + s) / (1 - s)) / s in the square of s.
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, 0, -1))
LOG_SERIES = tuple(2 / n for n in range(19, 0, -2))


@inlined
def polynomial(coefficients: tuple[float, ...], x: Real) -> Real:
    """Horner's rule, from the highest power down."""
    total = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        total *= x
        total += coefficient
    return total


@inlined
def doublings(x: Real) -> Real:
    """The whole number nearest to x / log 2."""
    return (x * (1 / math.log(2)) + NO_FRACTIONS) - NO_FRACTIONS


@inlined
def _split_exp(x: Real) -> tuple[Real, Real]:
    """exp(x) = scale + excess, where the scale is a power of two."""
    whole = doublings(x)
    rest = (x - whole * LOG_2_HIGH) - whole * LOG_2_LOW
    scale = power_of_two(whole)
    excess = scale * (rest * polynomial(EXP_SERIES, rest))
    beyond = abs(x) > LARGEST_EXPONENT
    return where(beyond, where(x > 0, math.inf, 0.0), scale), where(beyond, 0.0, excess)


@inlined
def exp(x: Real) -> Real:
    """e to the power x."""
    scale, excess = _split_exp(x)
    return scale + excess


@inlined
def exp_and_expm1(x: Real) -> tuple[Real, Real]:
    """exp(x), and exp(x) - 1 with all its digits also for a small x."""
    scale, excess = _split_exp(x)
    return scale + excess, (scale - 1) + excess


@inlined
def log(x: Real) -> Real:
    """The natural logarithm: minus infinity at zero, and NaN below it."""
    whole = binary_exponent(x * math.sqrt(2))
    near_one = x * power_of_two(-whole)
    s = (near_one - 1) / (near_one + 1)
    found = whole * LOG_2_HIGH + (s * polynomial(LOG_SERIES, s * s) + whole * LOG_2_LOW)
    beyond = where(x > 1, math.inf, where(x >= 0, -math.inf, math.nan))
    return where((x > LEAST_NUMBER) & (x < LARGEST_NUMBER), found, beyond)


@inlined
def log1p(x: Real) -> Real:
    """log(1 + x), with all its digits also for a small x."""
    whole = 1 + x
    return log(whole) + where(abs(x) < 1, (x - (whole - 1)) / whole, 0.0)
