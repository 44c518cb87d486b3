"""The rate and the residuals from inner products at a few points, which move with the frames."""

import math

from .....compiled.formulas.kernels import apply, set_time
from .....compiled.native import helper, kernel, load, routine, spread, store
from .....compiled.native.algebra import fill, mix, padded_dot
from .....compiled.records import LANES, Vector
from ...phase.kernels import velocity
from ...sweep.record import BATCH
from .record import ModeTable, Samples


@helper
def _spline(position: float, nodes: int, weights: Vector) -> int:
    """The weights of the cubic B-spline, and the first of its four nodes in a periodic table."""
    if not 0 <= position < nodes:
        position = position - nodes * math.floor(position / nodes) if abs(position) < 1e15 else 0.0
    node = min(max(int(position), 0), nodes - 1)
    s = position - node
    weights[0], weights[3] = (1 - s) * (1 - s) * (1 - s) / 6, s * s * s / 6
    weights[1] = 2 / 3 + s * s * (s / 2 - 1)
    weights[2] = 1 - weights[0] - weights[1] - weights[3]
    return node


@helper
def _look_up(samples: Samples, frame: ModeTable, y: Vector) -> None:
    """Fill `row` with the table's columns at `place`."""
    node, width = 0, frame.table.shape[1]
    for axis in range(len(samples.place)):
        shift = y[frame.path + axis] if frame.path >= 0 else 0.0
        position = (samples.place[axis] - shift - frame.starts[axis]) * frame.rates[axis]
        node = node * (frame.nodes[axis] + 3) + _spline(position, frame.nodes[axis], samples.spline[axis])
    source = frame.table[node:]
    if len(samples.place) == 2:
        for k in range(4):
            mix(samples.lines[k][:width], samples.spline[1][:4], source[k * (frame.nodes[1] + 3) :], 0)
        source = samples.lines
    mix(samples.row[:width], samples.spline[0][:4], source, 0)


@helper
def _place(samples: Samples, point: int, y: Vector) -> float:
    """Set `place` to where a point is now. Return the share of the integral that such points take there."""
    owner, share, x = samples.owners[point], 1.0, samples.place
    path = samples.mode_tables[owner].path if owner >= 0 else -1
    for axis in range(len(x)):
        start, length = samples.starts[axis], samples.lengths[axis]
        x[axis] = samples.points[point, axis] + (y[path + axis] if path >= 0 else 0.0)
        if samples.ramp:
            s = min(max((min(x[0] - start, start + length - x[0]) - samples.margin) / samples.ramp, 0.0), 1.0)
            share = s * s * (3 - 2 * s) if owner >= 0 else (1 - s * s * (3 - 2 * s)) * samples.cell
        elif not start <= x[axis] < start + length:
            x[axis] -= length * math.floor((x[axis] - start) / length)
    return share


@helper
def _add_frame(samples: Samples, frame: ModeTable, y: Vector, lane: int) -> None:
    """From `row`: add a frame's part to one lane of the inputs, and set that of its tangents."""
    fields, row, sums = len(samples.results), samples.row, samples.sums
    for start in range(0, len(sums), LANES):
        part = spread(0.0)
        for mode in range(frame.modes):
            part += y[frame.first + mode] * load(row, mode * len(sums) + start)
        store(sums, start, part)
    for node in range(samples.nodes):
        samples.inputs[node, lane] += sums[node]
    for field in range(fields):
        column = field * BATCH + lane
        for mode in range(frame.modes):
            samples.tangents[frame.first + mode, column] = row[mode * len(sums) + field]
        for axis in range(len(samples.place) if frame.path >= 0 else 0):
            samples.tangents[frame.path + axis, column] = sums[samples.nodes + axis * fields + field]


@helper
def _gather(samples: Samples, point: int, y: Vector, lane: int) -> float:
    """Fill one lane of the inputs and the tangents. Return the point's weight.

    Each frame's points would integrate alone with the weight 1 / density. They share the work in
    proportion to their squared densities.
    """
    own = squares = 0.0
    for axis in range(len(samples.place)):
        samples.inputs[samples.nodes + axis, lane] = samples.place[axis]
    for node in range(samples.nodes):
        samples.inputs[node, lane] = 0.0
    for index in range(len(samples.mode_tables)):
        frame = samples.mode_tables[index]
        _look_up(samples, frame, y)
        _add_frame(samples, frame, y, lane)
        density = samples.row[frame.density]
        squares += density * density
        own += density * (index == samples.owners[point])
    return own / squares if samples.owners[point] >= 0 else 1.0


@helper
def _close_ends(samples: Samples) -> None:
    """Give the grid points at the ends, which are the first batch, the model's own stencils."""
    values, fields, data = samples.end_values, len(samples.results), samples.symbols.coefficients
    for field in range(fields):
        for lane in range(BATCH):
            values[field * BATCH + lane] = samples.inputs[field, lane]
    for index in range(len(data)):
        values[fields * BATCH + index] = data[index, 0]
    for node in range(samples.nodes):
        closure, out = samples.closures[node], samples.inputs[node]
        mix(samples.scratch, values, closure, 0)
        for lane in range(BATCH):
            out[lane] = samples.scratch[lane] + closure[len(values), lane] * out[lane]


@helper
def _weigh(samples: Samples, lanes: int, at_ends: bool) -> None:
    """Put the force below the tangents, and weigh all so that their plain sums are inner products."""
    tangents, weights = samples.tangents, samples.scratch
    for field in range(len(samples.results)):
        force = tangents[len(tangents) - 1][field * BATCH :]
        for lane in range(BATCH):
            weight = samples.weights[lane] * samples.scales[int(at_ends), field, lane]
            weights[lane] = weight if lane < lanes else 0.0
            force[lane] = samples.results[field, lane] if weights[lane] != 0 else 0.0
        for entry in range(len(tangents)):
            line = tangents[entry][field * BATCH :]
            for lane in range(BATCH):
                line[lane] = line[lane] * weights[lane] if lane < lanes else 0.0


@routine
def _next_batch(samples: Samples, point: int, y: Vector) -> int:
    """Fill `tangents` for the points from `point` on that count. Return the first point that is left."""
    lanes, at_ends = 0, samples.owners[point] < 0
    while lanes < BATCH and point < len(samples.owners):
        share = _place(samples, point, y)
        if share != 0 or at_ends:
            samples.weights[lanes] = math.sqrt(share * _gather(samples, point, y, lanes))
            lanes += 1
        point += 1
    if at_ends:
        _close_ends(samples)
    apply(samples.formula, samples.symbols, samples.inputs, samples.results, BATCH)
    _weigh(samples, lanes, at_ends)
    return point


@kernel
def rate(samples: Samples, t: float, y: Vector, out: Vector) -> None:
    gram, tangents, point = samples.phase.gram, samples.tangents, 0
    y = y[: len(gram)]
    set_time(samples.symbols, t)
    for row in range(len(y)):
        fill(gram[row], 0.0)
    while point < len(samples.owners):
        point = _next_batch(samples, point, y)
        for i in range(len(y)):
            for j in range(i, len(tangents)):
                gram[i, j] += padded_dot(tangents[i], tangents[j])
    velocity(samples.phase, t, y, out[: len(y)])


@helper
def _squared_residual(samples: Samples) -> float:
    """At `state`, with the rate `speed`."""
    force, square, point = samples.tangents[len(samples.state)], 0.0, 0
    while point < len(samples.owners):
        point = _next_batch(samples, point, samples.state)
        for start in range(0, len(force), BATCH):
            mix(samples.scratch, samples.speed, samples.tangents, start)
            for lane in range(BATCH):
                square += (samples.scratch[lane] - force[start + lane]) ** 2
    return square


@kernel
def residuals(samples: Samples, out: Vector) -> None:
    waiting = samples.waiting
    for k in range(waiting.count):
        set_time(samples.symbols, waiting.times[k])
        for entry in range(len(samples.state)):
            samples.state[entry] = waiting.states[entry, k]
            samples.speed[entry] = waiting.rates[entry, k]
        out[k] = math.sqrt(_squared_residual(samples))
