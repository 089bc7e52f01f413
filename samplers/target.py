"""What a sampler explores: a log density, compiled or in plain Python."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from samplers.compiled import OPTIONS, compilable
from samplers.kernels import Kernel, account, hot_kernel
from samplers.lanes import Real, at_once, packed, unpacked, vectors, widened

# density(position, gradient, data) gives the log density, and fills `gradient` unless it is empty.
# In lanes the gradient is None, and NaN is allowed: it asks for a point to be tried again.
Density = Callable[[np.ndarray, Any, Any], Real]
Watch = Callable[[Any], np.ndarray]  # picks an array from the scratch space in a density's data

# Rough times as multiples of a compiled call for one point.
PLAIN_CALL = 1000  # in plain Python
PLAIN_LANE = 4  # each further point in NumPy's rows
MOST_IN_A_ROW = 4096
ROW_SECONDS = 0.01  # the compiled work of the points in one row, which bounds their memory


class DensityError(ValueError):
    """The density is not one that can be sampled."""


class Target:
    """A density and its data. Compilable densities get compiled loops when that pays; others get
    the same loops as plain Python, where a debugger can follow them.

    Attributes:
        seconds: roughly what one compiled call takes, as judged from the data and not by a clock.
            Without it, a density is always compiled.
        lanes: whether the density can run in lanes, as `lanes.py` describes.
    """

    def __init__(
        self, density: Density, data: Any, seconds: float = math.inf, lanes: bool = False
    ) -> None:
        self.density, self.data, self.seconds, self.lanes = density, data, seconds, lanes
        self._foreseen: dict[Kernel[..., Any], float] = {}
        self._loops: dict[Kernel[..., Any], Callable[..., Any]] = {}
        self._vectors: Any = None

    def copy(self) -> "Target":
        """A target for another thread: a density may use its data as scratch space."""
        twin = copy.copy(self)
        twin.data, twin._vectors, twin._loops = copy.deepcopy(self.data), None, {}
        return twin

    def foresee(self, points: float = 0, gradients: float = 0) -> None:
        """Say how much the job will ask for in all, so that a large one compiles at once."""
        alone = 2 * gradients + (0 if self.lanes else points)
        self._foreseen = {_in_blocks: PLAIN_LANE * points, _each: PLAIN_CALL * alone}

    def run(self, loop: Kernel[..., Any], *arguments: Any, calls: float = math.inf) -> Any:
        """Call the kernel `loop(density, data, *arguments)`, always with the same types.

        A loop that gives the same bits uncompiled may say how many `calls` of the density it makes.
        """
        return self._either(
            loop,
            calls * PLAIN_CALL,
            lambda: loop.py_func(self._plain, self.data, *arguments),
            lambda: self._compiled(loop, self.data, *arguments),
        )

    def values(self, positions: np.ndarray) -> np.ndarray:
        """The log density at each row."""
        return self.watched(positions, None)[0]

    def watched(self, positions: np.ndarray, watch: Watch | None) -> tuple[np.ndarray, np.ndarray]:
        """The log density at each row, and what each leaves in the array that `watch` picks."""
        positions = np.asarray(positions, dtype=float)
        if self.lanes and len(positions):
            found = self._in_lanes(positions, watch)
        else:
            found = np.full((len(positions), 1 + (len(watch(self.data)) if watch else 0)), math.nan)
        tried, left = len(positions), (~(found[:, 0] < math.inf)).nonzero()[0]
        while 0 < len(left) < tried:
            found[left] = self._in_lanes(positions[left], watch)
            tried, left = len(left), left[~(found[left, 0] < math.inf)]
        for rows in left[:, None] if watch else [left] * bool(len(left)):
            values, none = np.empty(len(rows)), np.empty((len(rows), 0))
            self.run(_each, positions[rows].copy(), values, none, calls=len(rows))
            found[rows, 0] = values
            if watch:
                found[rows, 1:] = watch(self.data)
        return found[:, 0], found[:, 1:]

    def value_and_gradient(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density at one position, and its gradient."""
        positions = np.array([position], dtype=float)
        values, gradients = np.empty(1), np.zeros(positions.shape)
        self.run(_each, positions, values, gradients, calls=2)
        return float(values[0]), gradients[0]

    def _in_lanes(self, positions: np.ndarray, watch: Watch | None) -> np.ndarray:
        """For each position a row of its log density and what was watched."""
        columns = 1 + (len(watch(self.data)) if watch else 0)

        def by_rows() -> np.ndarray:
            found = np.empty((len(positions), columns))
            width = min(MOST_IN_A_ROW, 1 + int(ROW_SECONDS / self.seconds))
            for first in range(0, len(positions), width):
                some = slice(first, first + width)
                points = positions[some].T.copy()
                data = widened(self.data, points.shape[1:])
                found[some, 0] = self._plain(points, None, data)
                if watch:
                    found[some, 1:] = watch(data).T
            return found

        def by_vectors() -> np.ndarray:
            data = self._vectors = self._vectors or widened(self.data, None)
            blocks = packed(positions)
            found = vectors((len(blocks), columns))
            self._compiled(_in_blocks, data, blocks, watch(data) if watch else found[0, :0], found)
            return unpacked(found, len(positions))

        work = PLAIN_CALL + PLAIN_LANE * len(positions)
        rows: np.ndarray = self._either(_in_blocks, work, by_rows, by_vectors)
        return rows

    @property
    def compilable(self) -> bool:
        """Whether the density is marked for compiling, or is a function of Numba's own."""
        return self.density in OPTIONS or hasattr(self.density, "py_func")

    @property
    def _plain(self) -> Density:
        return getattr(self.density, "py_func", self.density)

    def _either(
        self,
        loop: Kernel[..., Any],
        work: float,
        plain: Callable[[], Any],
        compiled: Callable[[], Any],
    ) -> Any:
        if not self.compilable:
            return plain()
        later = self._foreseen.get(loop, 0) and self._foreseen[loop] * self.seconds
        return account(loop.py_func, self._plain).call(work * self.seconds, plain, compiled, later)

    def _compiled(self, loop: Kernel[..., Any], data: Any, *arguments: Any) -> Any:
        if loop not in self._loops:
            from samplers.compiler import bind

            self._loops[loop] = bind(loop, self.density, loop is _in_blocks, data, *arguments)
        return self._loops[loop](*arguments)


@compilable
def checked(log_density: float) -> float:
    """Pass on a log density. Minus infinity is a refusal; NaN would silently be one too."""
    if not log_density < math.inf:
        raise DensityError("The log density is NaN or infinite at a point that was proposed.")
    return log_density


@compilable
def assign(target: np.ndarray, source: np.ndarray | tuple[float, ...]) -> None:
    """target[:] = source, without a temporary array. A tuple must hold only floats."""
    for row in at_once(target):
        target[row] = source[row]


@hot_kernel
def _each(
    density: Density, data: Any, positions: np.ndarray, values: np.ndarray, gradients: np.ndarray
) -> None:
    for row in range(len(positions)):
        values[row] = checked(density(positions[row], gradients[row], data))


@hot_kernel
def _in_blocks(
    density: Density, data: Any, blocks: np.ndarray, watched: np.ndarray, found: np.ndarray
) -> None:
    for block in range(len(blocks)):
        found[block, 0] = density(blocks[block], None, data)
        for column in range(len(watched)):
            found[block, 1 + column] = watched[column]
