"""The evaluator that takes inner products at a few points, which move with the frames."""

import math

import numpy as np

from ..layout import BATCH, LANES, STATE, TIME, Carrier, Model, Reals, Samples
from .machine import batch_of, load_state, own_space, run
from .native import RATE, RESIDUALS, at, helper, kernel, mix, mix_batch, read_model, reader, routine
from .phase import velocity

read_samples, read_carrier = reader(Samples), reader(Carrier)


@helper
def _spline(position: float, nodes: int, weights: Reals) -> int:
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
def _look_up(carrier: Carrier, axes: int, x: Reals, y: Reals, weights: Reals, row: Reals) -> None:
    node = 0
    for axis in range(axes):
        position = (
            x[axis] - (y[carrier.path + axis] if carrier.path >= 0 else 0.0) - carrier.starts[axis]
        ) * carrier.rates[axis]
        node = node * (carrier.nodes[axis] + 3) + _spline(
            position, carrier.nodes[axis], at(weights, 4 * axis)
        )
    source = at(carrier.table, node * carrier.width)
    if axes == 2:
        lines = at(row, carrier.width)
        for k in range(4):
            line = at(source, k * (carrier.nodes[1] + 3) * carrier.width)
            mix(at(lines, k * carrier.width), line, carrier.width, at(weights, 4), 4)
        source = lines
    mix(row, source, carrier.width, weights, 4)


@helper
def _place(samples: Samples, point: int, y: Reals, x: Reals) -> float:
    """Set `x` to where a point is now, and return the share of the integral that such points take there."""
    owner, share = samples.owners[point], 1.0
    path = read_carrier(samples.carriers[owner]).path if owner >= 0 else -1
    for axis in range(samples.axes):
        start, length = samples.domain[2 * axis], samples.domain[2 * axis + 1]
        x[axis] = samples.points[point * samples.axes + axis] + (y[path + axis] if path >= 0 else 0.0)
        if samples.ramp:
            s = min(max((min(x[0] - start, start + length - x[0]) - samples.margin) / samples.ramp, 0.0), 1.0)
            share = s * s * (3 - 2 * s) if owner >= 0 else (1 - s * s * (3 - 2 * s)) * samples.cell
        elif not start <= x[axis] < start + length:
            x[axis] -= length * math.floor((x[axis] - start) / length)
    return share


@helper
def _gather(
    samples: Samples, point: int, x: Reals, y: Reals, wide: Reals, rows: Reals, scratch: Reals
) -> float:
    """Fill one lane of the registers and tangents, to which both point. Return the point's weight.

    Each frame's points would integrate alone with the weight 1 / density. They share the work in
    proportion to their squared densities.
    """
    fields, sums = samples.fields, at(scratch, LANES)
    row, own, total = at(sums, samples.columns), 0.0, 0.0
    for axis in range(samples.axes):
        wide[(samples.first_axis + axis) * BATCH] = x[axis]
    for index in range(samples.carrier_count):
        carrier = read_carrier(samples.carriers[index])
        _look_up(carrier, samples.axes, x, y, scratch, row)
        density = row[carrier.density]
        total += density * density
        own += density * (index == samples.owners[point])
        mix(sums, row, samples.columns, at(y, carrier.first), carrier.modes)
        for k in range(samples.nodes):
            place = (samples.first_node + k) * BATCH
            wide[place] = sums[k] + (wide[place] if index else 0.0)
        for mode in range(carrier.modes):
            for field in range(fields):
                rows[((carrier.first + mode) * fields + field) * BATCH] = row[mode * samples.columns + field]
        if carrier.path >= 0:
            for k in range(samples.axes * fields):
                rows[(carrier.path * fields + k) * BATCH] = sums[samples.nodes + k]
    return own / total if samples.owners[point] >= 0 else 1.0


@helper
def _close_ends(samples: Samples, wide: Reals, scratch: Reals) -> None:
    """Give the grid points at the ends, which are the first batch, the model's own stencils."""
    inputs, size = at(scratch, BATCH), samples.fields * BATCH + samples.data_count
    for k in range(samples.fields * BATCH):
        inputs[k] = wide[samples.first_node * BATCH + k]
    for k in range(samples.data_count):
        inputs[samples.fields * BATCH + k] = wide[samples.data[k] * BATCH]
    for node in range(samples.nodes):
        closure, out = (
            at(samples.closures, node * (size + 1) * BATCH),
            at(wide, (samples.first_node + node) * BATCH),
        )
        mix_batch(scratch, closure, BATCH, inputs, size)
        for k in range(BATCH):
            out[k] = scratch[k] + closure[size * BATCH + k] * out[k]


@routine
def _project(
    model: Model, samples: Samples, work: Reals, t: float, y: Reals, speed: Reals, full: bool
) -> float:
    """With `full`, leave the Gram matrix and the force in the own space; else return the squared residual."""
    n, span, registers = model.size, samples.fields * BATCH, load_state(model, work, t, y)
    gram = own_space(model, work)
    wide = at(gram, 5 * n * (n + 1) + 2 * n)
    rows = at(wide, model.registers * BATCH)
    force, weights = at(rows, n * span), at(rows, (n + 1) * span)
    x, scratch = at(weights, BATCH), at(weights, BATCH + 2)
    for i in range(samples.shared_count):
        out, value = at(wide, samples.shared[i] * BATCH), registers[samples.shared[i]]
        for k in range(BATCH):
            out[k] = value
    for i in range(n * n + n):
        gram[i] = 0
    lane, square = 0, 0.0
    for point in range(samples.point_count):
        share = _place(samples, point, y, x)
        if share != 0 or samples.owners[point] < 0:
            weights[lane] = math.sqrt(
                share * _gather(samples, point, x, y, at(wide, lane), at(rows, lane), scratch)
            )
            lane += 1
        if lane == 0 or (lane < BATCH and point < samples.point_count - 1):
            continue
        at_ends = samples.owners[point] < 0
        if at_ends:
            _close_ends(samples, wide, scratch)
        run(samples.local, samples.local_count, wide, np.int64(BATCH))
        for field in range(samples.fields):
            result, scales = (
                at(wide, samples.results[field] * BATCH),
                at(samples.scales, (2 * field + at_ends) * BATCH),
            )
            for k in range(BATCH):
                scratch[k] = weights[k] * scales[k] if k < lane else 0.0
                force[field * BATCH + k] = result[k] if scratch[k] != 0 else 0.0
            for i in range(n + 1):
                line = at(rows, i * span + field * BATCH)
                for k in range(BATCH):
                    line[k] = line[k] * scratch[k] if k < lane else 0.0
        for i in range(n + 1 if full else 0):
            for j in range(min(i + 1, n)):
                u, v, total = at(rows, i * span), at(rows, j * span), 0.0
                for k in range(span):
                    total += u[k] * v[k]
                gram[i * n + j] += total
        for start in range(0, 0 if full else span, BATCH):
            mix_batch(scratch, at(rows, start), span, speed, n)
            for k in range(BATCH):
                square += (scratch[k] - force[start + k]) ** 2
        lane = 0
    return square


@kernel(RATE)
def rate(where: int, work: Reals, t: float, y: Reals, out: Reals) -> None:
    model = read_model(where)
    _project(model, read_samples(model.data), work, t, y, y, np.bool_(True))
    velocity(model, work, y, own_space(model, work), out)


@kernel(RESIDUALS)
def residuals(where: int, work: Reals, count: int, out: Reals) -> None:
    model = read_model(where)
    n, batch = model.size, batch_of(model, work)
    y = at(own_space(model, work), 5 * n * (n + 1))
    for k in range(count):
        for i in range(2 * n):
            y[i] = batch[(STATE + i) * BATCH + k]
        out[k] = math.sqrt(
            _project(
                model, read_samples(model.data), work, batch[TIME * BATCH + k], y, at(y, n), np.bool_(False)
            )
        )
