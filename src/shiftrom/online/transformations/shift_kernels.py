"""The modes of a shifted frame, and its slopes, on the grid."""

import math

from ...compiled.native import helper, kernel, load, routine, spread, store
from ...compiled.native.algebra import BLOCK, long_mix
from ...compiled.records import LANES, Matrix, Vector
from .record import AxisShift, Shifted

VALUE, SLOPE = 0, 1  # the rows of an axis's weights


@routine
def locate(axis: AxisShift, y: Vector, sign: float) -> int:
    """Set the weights for `sign` times the shift in the state y. Return the first node that point 0 reads."""
    if axis.entry < 0:
        return 0
    taps = len(axis.pieces)
    position = axis.origin - sign * y[axis.entry] * axis.rate
    if axis.periodic:
        position -= axis.points * math.floor(position / axis.points) if abs(position) < 1e15 else 0.0
    last = axis.points if axis.periodic else axis.length - axis.points - taps + 1
    position = min(position, last) if position > 0 else 0.0
    first = int(position)
    s = position - first
    for tap in range(taps):
        value = slope = 0.0
        for power in range(taps - 1, -1, -1):
            slope = slope * s + value
            value = value * s + axis.pieces[power, tap]
        axis.weights[VALUE, tap], axis.weights[SLOPE, tap] = value, -axis.rate * slope
    return first


@helper
def filtered(out: Vector, count: int, source: Vector, weights: Vector, stride: int) -> None:
    """out[j] = sum_k weights[k] source[j + k stride], for `count` points or up to the next lane."""
    done = 0
    while done + BLOCK <= count:
        first = second = third = fourth = spread(0.0)
        for tap in range(len(weights)):
            weight, place = weights[tap], done + tap * stride
            first += weight * load(source, place)
            second += weight * load(source, place + LANES)
            third += weight * load(source, place + 2 * LANES)
            fourth += weight * load(source, place + 3 * LANES)
        store(out, done, first)
        store(out, done + LANES, second)
        store(out, done + 2 * LANES, third)
        store(out, done + 3 * LANES, fourth)
        done += BLOCK
    while done < count:
        sums = spread(0.0)
        for tap in range(len(weights)):
            sums += weights[tap] * load(source, done + tap * stride)
        store(out, done, sums)
        done += LANES


@routine
def _move(frame: Shifted, out: Vector, window: Vector, of_across: Vector, of_along: Vector) -> None:
    """`window` is a table's row, from the first node that the grid's first point reads."""
    across, along = frame.across, frame.along
    for field in range(frame.fields):
        for index in range(across.points):
            line = window[(field * across.length + index) * along.length :]
            if across.entry >= 0:
                filtered(frame.line, along.points + len(of_along) - 1, line, of_across, along.length)
                line = frame.line
            filtered(out[(field * across.points + index) * along.points :], along.points, line, of_along, 1)


@kernel
def shift(frame: Shifted, y: Vector, tangents: Matrix) -> None:
    across, along, rank = frame.across, frame.along, len(frame.table)
    corner = locate(across, y, 1.0) * along.length + locate(along, y, 1.0)
    of_across, of_along = across.weights[VALUE], along.weights[VALUE]
    for mode in range(rank):
        _move(frame, tangents[frame.first + mode], frame.table[mode][corner:], of_across, of_along)
    amplitudes, window = y[frame.first : frame.first + rank], frame.mixed[corner:]
    if len(frame.slope_tables):
        for index in range(len(frame.slope_tables)):
            long_mix(frame.mixed, amplitudes, frame.slope_tables[index])
            entry = along.entry + 1 - len(frame.slope_tables) + index
            _move(frame, tangents[entry], window, of_across, of_along)
        return
    long_mix(frame.mixed, amplitudes, frame.table)
    _move(frame, tangents[along.entry], window, of_across, along.weights[SLOPE])
    if across.entry >= 0:
        _move(frame, tangents[across.entry], window, across.weights[SLOPE], of_along)
