"""The modes of a stretched or a rotated frame, and its slopes, on the grid: twins of `transforms.warps`."""

import math

from ...compiled.native import Lanes, helper, kernel, load, spread, store, total
from ...compiled.native.algebra import copy
from ...compiled.records import LANES, Matrix, Vector
from .record import WarpAxis, Warped

VALUE, SLOPE = 0, 1  # the rows of an axis's weights
TAPS = 4  # of a cubic spline


@helper
def _locate(axis: WarpAxis, offset: float) -> int:
    """Set the weights for the place that lies `offset` from the centre. Return its first node."""
    wanted = axis.centre + offset * axis.rate
    if axis.periodic:
        wanted -= axis.points * math.floor(wanted / axis.points) if abs(wanted) < 1e15 else 0.0
    last = axis.points if axis.periodic else axis.points - 1
    position = min(wanted, last) if wanted > 0 else 0.0
    cell = min(int(position), axis.points - 1)
    s = position - cell
    r = 1 - s
    values, slopes = axis.weights[VALUE], axis.weights[SLOPE]
    values[0], values[3] = r * r * r / 6, s * s * s / 6
    values[1], values[2] = 2 / 3 + s * s * (s / 2 - 1), 2 / 3 + r * r * (r / 2 - 1)
    rate = axis.rate if axis.periodic or position == wanted else 0.0  # beyond an end, a mode is constant
    slopes[0], slopes[3] = -rate * r * r / 2, rate * s * s / 2
    slopes[1], slopes[2] = rate * s * (1.5 * s - 2), -rate * r * (1.5 * r - 2)
    return cell


@helper
def _read_line(axis: WarpAxis, nodes: Matrix, start: int) -> tuple[Lanes, Lanes]:
    """The values and the slopes of LANES modes from `start` on, from the first four `nodes`."""
    values = slopes = spread(0.0)
    for tap in range(TAPS):
        coefficients = load(nodes[tap], start)
        values += axis.weights[VALUE, tap] * coefficients
        slopes += axis.weights[SLOPE, tap] * coefficients
    return values, slopes


@helper
def _write_modes(frame: Warped, tangents: Matrix, unknown: int) -> None:
    for mode in range(frame.rank):
        tangents[frame.first + mode, unknown] = frame.values[mode]


@kernel
def stretch(frame: Warped, y: Vector, tangents: Matrix) -> None:
    along, points = frame.along, frame.along.points
    shift, scale = y[frame.path], math.exp(-y[frame.path + 1])
    length = points / along.rate
    copy(frame.amplitudes, y[frame.first : frame.first + frame.rank])
    for point in range(points):
        moved = frame.offsets[0, point] - shift
        if along.periodic and abs(moved) < 1e15:
            moved -= length * math.floor(moved / length + 0.5)
        source = moved * scale
        beyond = along.periodic != 0 and abs(source) > length / 2  # a squeezed mode does not repeat
        if beyond:
            source = math.copysign(length / 2, source)
        node = _locate(along, source)
        for field in range(len(frame.table)):
            gradient = spread(0.0)
            for start in range(0, len(frame.values), LANES):
                values, slopes = _read_line(along, frame.table[field][node:], start)
                store(frame.values, start, values)
                gradient += slopes * load(frame.amplitudes, start)
            slope, unknown = 0.0 if beyond else total(gradient), field * points + point
            _write_modes(frame, tangents, unknown)
            tangents[frame.path, unknown] = -scale * slope
            tangents[frame.path + 1, unknown] = -source * slope


@kernel
def rotate(frame: Warped, y: Vector, tangents: Matrix) -> None:
    across, along, offsets = frame.across, frame.along, frame.offsets
    points, line_length = offsets.shape[1], along.points + TAPS - 1
    cos, sin = math.cos(y[frame.path]), math.sin(y[frame.path])
    copy(frame.amplitudes, y[frame.first : frame.first + frame.rank])
    for point in range(points):
        source_x = cos * offsets[0, point] + sin * offsets[1, point]
        source_y = cos * offsets[1, point] - sin * offsets[0, point]
        corner = _locate(across, source_x) * line_length + _locate(along, source_y)
        for field in range(len(frame.table)):
            turning = spread(0.0)
            for start in range(0, len(frame.values), LANES):
                values = in_x = in_y = spread(0.0)
                for tap in range(TAPS):
                    line, slopes = _read_line(along, frame.table[field][corner + tap * line_length :], start)
                    values += across.weights[VALUE, tap] * line
                    in_x += across.weights[SLOPE, tap] * line
                    in_y += across.weights[VALUE, tap] * slopes
                store(frame.values, start, values)
                turning += (source_y * in_x - source_x * in_y) * load(frame.amplitudes, start)
            _write_modes(frame, tangents, field * points + point)
            tangents[frame.path, field * points + point] = total(turning)
