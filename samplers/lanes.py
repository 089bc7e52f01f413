"""Writing a density once, for one point or for many.

In a density that can run *in lanes*, a `Real` stands for any of these:

    a float           one point, compiled or not
    a NumPy row       thousands of points, in plain Python
    a vector          `LANES` points in the processor's vector registers (`lane_types.py`)

Such code may branch on its data, but not on a `Real`: it computes both sides and picks with
`where`. It keeps numbers only in a field named `scratch`, for which `widened` makes room. And
`x += y` must not be used where x was read from an array, since a row of NumPy's is a view.

All lanes do the same operations, each of which IEEE 754 rounds in one way. So a point has the same
bits in whichever of the three forms, and whatever its neighbours are.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from samplers.compiled import LANES, compilable, is_named_tuple

Real = Any
Mask = Any  # a comparison of numbers. Masks combine with & and |

PACKED = np.dtype([("lanes", float, LANES)])  # a vector, as an element of an array
# Added to a small whole number, this leaves it, with the bias of an exponent, in the lowest bits.
BIAS = 2.0**52 + 1023


def where(mask: Mask, chosen: Real, otherwise: Real) -> Real:
    """`chosen if mask else otherwise`, in each lane."""
    if isinstance(mask, np.ndarray):
        return np.where(mask, chosen, otherwise)
    return np.float64(chosen if mask else otherwise)


def everywhere(mask: Mask) -> bool:
    """Whether it holds in every lane."""
    return bool(mask.all() if isinstance(mask, np.ndarray) else mask)


def at_once(array: np.ndarray) -> Iterable[Any]:
    """The positions in `array`: one by one in compiled code, and all together for NumPy."""
    return (slice(None),) if len(array) else ()


def power_of_two(exponent: Real) -> Real:
    """2 to a whole power from -1022 to 1023."""
    return (np.add(exponent, BIAS).view(np.uint64) << np.uint64(52)).view(float)


def binary_exponent(positive: Real) -> Real:
    """The logarithm to base 2, rounded down."""
    return (np.asarray(positive).view(np.uint64) >> np.uint64(52)).astype(float) - 1023


def product_error(left: Real, right: Real) -> Real:
    """What rounding takes from left * right, exactly (Dekker 1971).

    Compiled code has one instruction for it, the fused multiply-add.
    """
    (a, b), (c, d) = _halves(left), _halves(right)
    return a * c - left * right + a * d + b * c + b * d


def _halves(number: Real) -> tuple[Real, Real]:
    spread = number * (2.0**27 + 1)
    high = spread - (spread - number)
    return high, number - high


@compilable
def fill(array: np.ndarray, number: float) -> None:
    """array[:] = number, which is slow to compile."""
    for row in at_once(array):
        array[row] = number


def widened(data: Any, lanes: tuple[int, ...] | None, scratch: bool = False) -> Any:
    """`data` with new scratch space: with `lanes` as further axes, or with None of vectors."""
    if is_named_tuple(data):
        fields = zip(data._fields, data, strict=True)
        return type(data)(*(widened(v, lanes, scratch or name == "scratch") for name, v in fields))
    if not scratch:
        return data
    if data.dtype != float:
        return data.copy()
    return vectors(data.shape) if lanes is None else np.empty(data.shape + lanes)


def vectors(shape: tuple[int, ...]) -> np.ndarray:
    """An array of vectors, each of which starts at a multiple of its size, as processors ask."""
    room = np.empty((math.prod(shape) + 1) * LANES)
    first = -room.ctypes.data % PACKED.itemsize // room.itemsize
    return room[first : first + len(room) - LANES].view(PACKED).reshape(shape)


def packed(rows: np.ndarray) -> np.ndarray:
    """`rows[point, column]` as vectors, [block, column]. The last point fills the last block."""
    blocks, (points, columns) = -(-len(rows) // LANES), rows.shape
    if spare := blocks * LANES - points:
        rows = np.concatenate([rows, rows[[-1] * spare]])
    result = vectors((blocks, columns))
    result["lanes"] = rows.reshape(blocks, LANES, columns).transpose(0, 2, 1)
    return result


def unpacked(blocks: np.ndarray, points: int) -> np.ndarray:
    """The inverse of `packed`."""
    rows = blocks["lanes"].transpose(0, 2, 1).reshape(len(blocks) * LANES, blocks.shape[1])
    return rows[:points]
