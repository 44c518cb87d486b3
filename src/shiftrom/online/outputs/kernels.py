"""Linear outputs from amplitudes and paths, by interpolation in a table or on the grid."""

import math

from ...compiled.native import call, helper, kernel
from ...compiled.native.algebra import dots, long_mix, mix
from ...compiled.records import Vector
from ..transformations.interpolation import REACH
from .record import GridReading, OutputTable, Reading


@helper
def _interpolate(tabulated: OutputTable, reading: Reading, path: Vector) -> None:
    """Fill `values` with the table's row at `path`."""
    node = 0
    for axis in range(len(tabulated.nodes)):
        position = path[axis] / tabulated.steps[axis]
        if not abs(position) < 1e15:
            position = 0.0  # the solve has failed, and the amplitudes say so
        cell = math.floor(position)
        reading.powers[0] = 1
        for power in range(1, REACH):
            reading.powers[power] = reading.powers[power - 1] * (position - cell)
        mix(reading.weights[axis], reading.powers, tabulated.polynomials, 0)
        node = node * (tabulated.nodes[axis] + REACH - 1) + cell % tabulated.nodes[axis]
    source = tabulated.table[node:]
    if len(tabulated.nodes) == 2:
        for k in range(REACH):
            mix(reading.lines[k], reading.weights[1], source[k * (tabulated.nodes[1] + REACH - 1) :], 0)
        source = reading.lines
    mix(reading.values, reading.weights[0], source, 0)


@kernel
def add_outputs(tabulated: OutputTable, reading: Reading) -> None:
    outputs = reading.out.shape[1]
    for state in range(len(reading.out)):
        _interpolate(tabulated, reading, reading.path[state, tabulated.frame])
        for mode in range(tabulated.modes):
            amplitude = reading.amplitude[state, tabulated.first_mode + mode]
            for k in range(outputs):
                reading.out[state, k] += amplitude * reading.values[mode * outputs + k]


@kernel
def outputs_on_grid(reading: GridReading) -> None:
    for index in range(len(reading.states)):
        state = reading.states[index]
        call(reading.transformation.function, reading.transformation.record, state, reading.tangents)
        long_mix(reading.fields, state[: reading.rank], reading.tangents)
        dots(reading.out[index], reading.rows, reading.fields)
