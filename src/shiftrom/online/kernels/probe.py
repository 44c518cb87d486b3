"""Linear outputs from amplitudes and paths, by interpolation in a table."""

import math

from numba import types

from ..layout import REACH, Probe, Reals
from .native import INT, REALS, at, kernel, mix, reader

read_probe = reader(Probe)


@kernel(types.void(INT, INT, REALS, INT, REALS, INT, REALS, REALS))
def add_outputs(
    where: int, count: int, a: Reals, a_stride: int, p: Reals, p_stride: int, out: Reals, work: Reals
) -> None:
    """The table has REACH - 1 further nodes along each axis in use, so that no index wraps."""
    probe = read_probe(where)
    planar, width = probe.nodes[1] > 1, probe.width
    powers, weights, values, lines = work, at(work, REACH), at(work, 3 * REACH), at(work, 3 * REACH + width)
    for row in range(count):
        node = 0
        for axis in range(1 + planar):
            position = p[row * p_stride + axis] / probe.steps[axis]
            position = position if abs(position) < 1e15 else 0.0
            cell = math.floor(position)
            powers[0] = 1
            for k in range(1, REACH):
                powers[k] = powers[k - 1] * (position - cell)
            mix(at(weights, axis * REACH), probe.weights, REACH, powers, REACH)
            node = node * (probe.nodes[axis] + REACH - 1) + cell % probe.nodes[axis]
        source = at(probe.table, node * width)
        if planar:
            for k in range(REACH):
                line = at(source, k * (probe.nodes[1] + REACH - 1) * width)
                mix(at(lines, k * width), line, width, at(weights, REACH), REACH)
            source = lines
        mix(values, source, width, weights, REACH)
        for mode in range(probe.modes):
            for k in range(probe.outputs):
                out[row * probe.outputs + k] += a[row * a_stride + mode] * values[mode * probe.outputs + k]
