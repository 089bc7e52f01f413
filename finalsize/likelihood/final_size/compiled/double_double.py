"""Numbers of 32 digits, each the sum of a float and a much smaller one. They run in lanes.

References:
    Dekker (1971). A floating-point technique for extending the available precision.
    doi:10.1007/BF01397083

    Hida, Li and Bailey (2001). Algorithms for quad-double precision floating point arithmetic.
    doi:10.1109/ARITH.2001.930115
"""

import math
from fractions import Fraction

from samplers import elementary
from samplers.compiled import compilable, inlined
from samplers.lanes import Real, power_of_two, product_error, where

Long = tuple[Real, Real]  # high, low


def _exactly(number: Fraction) -> tuple[float, float]:
    return float(number), float(number - Fraction(float(number)))


LONG_LOG_2 = _exactly(sum((Fraction(1, n * 2**n) for n in range(1, 120)), Fraction()))
HALVINGS = 5  # of exp's argument, after which 13 terms of its series are enough
# (exp(r) - 1) / r, highest power first. The small terms need no more than a float.
SMALL_TERMS = tuple(1 / math.factorial(n) for n in range(13, 7, -1))
LARGE_TERMS = tuple(_exactly(Fraction(1, math.factorial(n))) for n in range(7, 0, -1))


@inlined
def add(a: Long, b: Long) -> Long:
    """a + b, with an error of 1e-32 times the larger."""
    high = a[0] + b[0]
    from_b = high - a[0]
    low = ((a[0] - (high - from_b)) + (b[0] - from_b)) + (a[1] + b[1])
    total = high + low
    return total, low - (total - high)


@inlined
def multiply(a: Long, b: Long) -> Long:
    """a b."""
    high = a[0] * b[0]
    low = product_error(a[0], b[0]) + (a[0] * b[1] + a[1] * b[0])
    total = high + low
    return total, low - (total - high)


@inlined
def scale(a: Long, factor: Real) -> Long:
    """a times a float."""
    high = a[0] * factor
    low = product_error(a[0], factor) + a[1] * factor
    total = high + low
    return total, low - (total - high)


@inlined
def divide(a: Long, b: Long) -> Long:
    """a / b, by long division."""
    high = a[0] / b[0]
    return high, add(a, scale(b, -high))[0] / b[0]


@compilable
def exp_and_expm1(x: Long) -> tuple[Long, Long]:
    """exp(x) and exp(x) - 1, for x up to 700."""
    vanishes = x[0] < -elementary.LARGEST_EXPONENT
    x = where(vanishes, 0.0, x[0]), where(vanishes, 0.0, x[1])
    whole = elementary.doublings(x[0])
    rest = add(x, scale(LONG_LOG_2, -whole))
    rest = rest[0] / 2**HALVINGS, rest[1] / 2**HALVINGS
    excess = elementary.polynomial(SMALL_TERMS, rest[0]), 0 * rest[0]
    for term in LARGE_TERMS:
        excess = add(multiply(excess, rest), term)
    excess = multiply(excess, rest)
    for _ in range(HALVINGS):
        excess = multiply(excess, add(excess, (2.0, 0.0)))
    size = where(vanishes, 0.0, power_of_two(whole))
    excess = size * excess[0], size * excess[1]
    return add((size, 0.0), excess), add(add((size, 0.0), (-1.0, 0.0)), excess)


@compilable
def log1p(x: Long) -> Long:
    """log(1 + x) for x from 0, by correcting the float z that is nearly that.

    With u = (x - expm1(z)) / (1 + x), what remains is -log(1 - u).
    """
    rough = elementary.log1p(x[0]), 0 * x[0]
    high, low = exp_and_expm1(rough)[1]
    u = add(x, (-high, -low))[0] / (1 + x[0])
    return add(rough, (u, u * u / 2))
