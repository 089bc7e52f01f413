"""Sparse matrices in a form that compiled code can take."""

from typing import NamedTuple

import numpy as np

from samplers.compiled import inlined
from samplers.lanes import Real


class Sparse(NamedTuple):
    """Compressed rows: row r has the entries from start[r] to start[r + 1]."""

    start: np.ndarray
    column: np.ndarray
    entry: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Sparse":
        """Compress a dense matrix."""
        row, column = np.nonzero(matrix)
        start = np.searchsorted(row, np.arange(len(matrix) + 1))
        entry = matrix[row, column].astype(float)
        return cls(start.astype(np.uint32), column.astype(np.uint32), entry)

    def dense(self, columns: int) -> np.ndarray:
        """The inverse of `of`."""
        matrix = np.zeros((len(self.start) - 1, columns))
        matrix[np.repeat(np.arange(len(matrix)), np.diff(self.start)), self.column] = self.entry
        return matrix


@inlined
def row_times(matrix: Sparse, row: int, vector: np.ndarray) -> Real:
    """One element of matrix @ vector."""
    total = 0.0
    for place in range(matrix.start[row], matrix.start[row + 1]):
        total += matrix.entry[place] * vector[matrix.column[place]]
    return total


@inlined
def add_row(matrix: Sparse, row: int, times: float, vector: np.ndarray) -> None:
    """vector += times * matrix[row]: the derivative of `row_times`."""
    for place in range(matrix.start[row], matrix.start[row + 1]):
        vector[matrix.column[place]] += times * matrix.entry[place]
