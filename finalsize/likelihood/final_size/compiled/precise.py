"""The part of a circuit that has cancelled, again with twice the digits.

These are the loops of `circuit.py` in the arithmetic of `double_double.py`, for the nodes that are
marked as `needed` and those on which they depend. They keep no error bound of their own: it is that
of the floats, times `GAIN`.
"""

from typing import NamedTuple

import numpy as np

from finalsize.likelihood.final_size.compiled.circuit import Circuit
from finalsize.likelihood.final_size.compiled.double_double import (
    Long,
    add,
    divide,
    exp_and_expm1,
    log1p,
    multiply,
    scale,
)
from samplers.compiled import compilable, inlined
from samplers.lanes import Real, at_once, fill

GAIN = 2.0**-47  # 53 more bits, less 6 since each step rounds several times


class PreciseScratch(NamedTuple):
    """Room for long numbers: each array of them is [high and low, ...]."""

    needed: np.ndarray  # by node
    chosen: np.ndarray  # the pressures whose leaves are needed
    pressure: np.ndarray
    growth: np.ndarray  # by pressure
    value: np.ndarray
    d_value: np.ndarray
    d_hazard: np.ndarray

    @classmethod
    def of(cls, pressures: int, nodes: int, hazards: int) -> "PreciseScratch":
        """Room for a circuit of this size."""
        longs = (np.zeros((2, n)) for n in (pressures, pressures, nodes, nodes, hazards))
        return cls(np.zeros(nodes, bool), np.zeros(pressures, np.int64), *longs)


@inlined
def read(array: np.ndarray, place: int) -> Long:
    """One long number."""
    return array[0, place], array[1, place]


@inlined
def write(array: np.ndarray, place: int, number: Long) -> None:
    """array[place] = number."""
    array[0, place], array[1, place] = number


@compilable
def evaluate(circuit: Circuit, room: PreciseScratch, hazard: np.ndarray, shape: Real) -> None:
    """Fill `value` wherever it is needed."""
    needed, value = room.needed, room.value
    for term in range(len(circuit.term_node) - 1, -1, -1):
        if needed[circuit.term_node[term]]:
            needed[circuit.term_left[term]] = needed[circuit.term_right[term]] = True
            write(value, circuit.term_node[term], (0.0, 0.0))
    _fill_leaves(circuit, room, hazard, shape)
    for term in range(len(circuit.term_node)):
        node = circuit.term_node[term]
        if needed[node]:
            left = scale(read(value, circuit.term_left[term]), circuit.term_weight[term])
            product = multiply(left, read(value, circuit.term_right[term]))
            write(value, node, add(read(value, node), product))


@inlined
def _is_needed(circuit: Circuit, room: PreciseScratch, row: int) -> bool:
    """Whether a pressure has a leaf that is. Its last leaf stands `steady` after its first."""
    return bool(
        room.needed[1 + circuit.steady + row] or (row < circuit.steady and room.needed[1 + row])
    )


@compilable
def _fill_leaves(circuit: Circuit, room: PreciseScratch, hazard: np.ndarray, shape: Real) -> None:
    matrix = circuit.pressures
    start, column, entry = matrix.start, matrix.column, matrix.entry
    steady = count = 0
    for row in range(len(room.chosen)):
        if _is_needed(circuit, room, row):
            write(room.pressure, row, (0.0, 0.0))
            for place in range(start[row], start[row + 1]):
                part = scale((hazard[column[place]], 0.0), entry[place])
                write(room.pressure, row, add(read(room.pressure, row), part))
            room.chosen[count] = row
            count += 1
            steady += row < circuit.steady
    write(room.value, 0, (1.0, 0.0))
    for place in at_once(room.chosen[:steady]):
        row = room.chosen[:steady][place]
        escape, less_one = exp_and_expm1(scale(read(room.pressure, row), -1.0))
        write(room.value, 1 + row, escape)
        write(room.value, 1 + circuit.steady + row, scale(less_one, -1.0))
    for place in at_once(room.chosen[steady:count]):
        row = room.chosen[steady:count][place]
        growth = log1p(divide(read(room.pressure, row), (shape, 0.0)))
        write(room.growth, row, growth)
        write(room.value, 1 + circuit.steady + row, exp_and_expm1(scale(growth, -shape))[0])


@compilable
def differentiate(
    circuit: Circuit, room: PreciseScratch, shape: float, d_hazard: np.ndarray
) -> float:
    """Pass `d_value` back to `d_hazard`, and return the derivative by the shape."""
    value, d_value = room.value, room.d_value
    for term in range(len(circuit.term_node) - 1, -1, -1):
        if room.needed[circuit.term_node[term]]:
            left, right = circuit.term_left[term], circuit.term_right[term]
            d_product = scale(read(d_value, circuit.term_node[term]), circuit.term_weight[term])
            write(d_value, left, add(read(d_value, left), multiply(d_product, read(value, right))))
            write(d_value, right, add(read(d_value, right), multiply(d_product, read(value, left))))

    matrix = circuit.pressures
    start, column, entry = matrix.start, matrix.column, matrix.entry
    d_shape = 0.0, 0.0
    fill(room.d_hazard[0], 0.0)
    fill(room.d_hazard[1], 0.0)
    for row in range(len(room.chosen)):
        if not _is_needed(circuit, room, row):
            continue
        last = 1 + circuit.steady + row
        if row < circuit.steady:
            d_hit = add(read(d_value, last), scale(read(d_value, 1 + row), -1.0))
            d_pressure = multiply(d_hit, read(value, 1 + row))
        else:
            d_log = multiply(read(d_value, last), read(value, last))
            mean = divide((shape, 0.0), add((shape, 0.0), read(room.pressure, row)))
            d_pressure = scale(multiply(d_log, mean), -1.0)
            slope = add((1.0, 0.0), scale(add(mean, read(room.growth, row)), -1.0))
            d_shape = add(d_shape, multiply(d_log, slope))
        for place in range(start[row], start[row + 1]):
            so_far = read(room.d_hazard, column[place])
            write(room.d_hazard, column[place], add(so_far, scale(d_pressure, entry[place])))
    for number in range(len(d_hazard)):
        d_hazard[number] += room.d_hazard[0, number]
    return d_shape[0]
