"""Short Numba solvers, as a skilled user would write them for one equation: the full model's yardstick.

Both use Dormand and Prince's method with the full model's control of the error, and its stencils.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..compiled.stepping.tableaus import TABLEAUS
from ..core.grids import Array

_A, _ERROR, _DENSE = (getattr(TABLEAUS["rk45"], name) for name in ("a", "error", "dense"))
_jit: Any = numba.njit(fastmath=True, error_model="numpy")


def _solver(rate: Any) -> Callable[..., Array]:
    """solve(start, times, rtol, atol, constants, scratch) -> (time, unknown), for an autonomous rate."""

    @_jit
    def solve(
        start: Array, times: Array, rtol: float, atol: float, constants: Array, scratch: Array
    ) -> Array:
        size = len(start)
        states, k = np.empty((len(times), size)), np.zeros((7, size))
        y, new = start.copy(), start.copy()
        states[0] = y
        rate(y, k[0], constants, scratch)
        t, h, written = times[0], 1e-4 * (times[-1] - times[0]), 1
        while written < len(times):
            end = min(t + h, times[-1])
            h = end - t
            for stage in range(1, 7):
                _combine(new, y, h * _A[stage], k, stage)
                rate(new, k[stage], constants, scratch)
            error, e = 0.0, h * _ERROR
            for i in range(size):
                change = e[0] * k[0, i] + e[2] * k[2, i] + e[3] * k[3, i] + e[4] * k[4, i] + e[5] * k[5, i]
                error += ((change + e[6] * k[6, i]) / (atol + rtol * max(abs(y[i]), abs(new[i])))) ** 2
            error = np.sqrt(error / size)
            if error < 1:
                while written < len(times) and times[written] <= end:
                    s = (times[written] - t) / h
                    weights = s * (_DENSE[0] + s * (_DENSE[1] + s * (_DENSE[2] + s * _DENSE[3])))
                    _combine(states[written], y, h * weights, k, 7)
                    written += 1
                t, y, new = end, new, y
                for i in range(size):
                    k[0, i] = k[6, i]
            h *= min(10.0, max(0.2, 0.9 * (error + 1e-20) ** -0.2))
        return states

    return solve


@_jit
def _combine(out: Array, y: Array, weights: Array, k: Array, stages: int) -> None:
    for i in range(len(out)):
        out[i] = y[i] + weights[0] * k[0, i]
    for stage in range(1, stages):
        weight = weights[stage]
        if weight != 0:
            for i in range(len(out)):
                out[i] += weight * k[stage, i]


@_jit
def _burgers(u: Array, out: Array, constants: Array, w: Array) -> None:
    """mu u_xx - u u_x, periodic, of order six. `w` has room for three more points at each end."""
    n, mu, step = len(u), constants[0], constants[1]
    for i in range(n):
        w[i + 3] = u[i]
    for i in range(3):
        w[i], w[n + 3 + i] = u[n - 3 + i], u[i]
    first, second = 1 / (60 * step), mu / (180 * step**2)
    for i in range(n):
        slope = 45 * (w[i + 4] - w[i + 2]) - 9 * (w[i + 5] - w[i + 1]) + w[i + 6] - w[i]
        bend = (
            270 * (w[i + 4] + w[i + 2]) - 27 * (w[i + 5] + w[i + 1]) + 2 * (w[i + 6] + w[i]) - 490 * w[i + 3]
        )
        out[i] = second * bend - first * w[i + 3] * slope


@_jit
def _channel(flat: Array, flat_out: Array, constants: Array, wind: Array) -> None:
    """mu (c_xx + c_yy) - wind(y) c_x, of order two; c is held on the left, and has no slope elsewhere."""
    mu, step_x, step_y, ny = constants[0], constants[1], constants[2], len(wind)
    c, out = flat.reshape(-1, ny), flat_out.reshape(-1, ny)
    bend_x, bend_y, slope_x = mu / step_x**2, mu / step_y**2, 0.5 / step_x
    out[0] = 0.0
    for i in range(1, len(c)):
        west, own, east, line = c[i - 1], c[i], c[i + 1 if i + 1 < len(c) else i - 1], out[i]
        for j in range(ny):
            line[j] = bend_x * (west[j] - 2 * own[j] + east[j]) - slope_x * wind[j] * (east[j] - west[j])
        for j in range(ny - 2):
            line[j + 1] += bend_y * (own[j] - 2 * own[j + 1] + own[j + 2])
        line[0] += 2 * bend_y * (own[1] - own[0])
        line[ny - 1] += 2 * bend_y * (own[ny - 2] - own[ny - 1])


burgers, channel = _solver(_burgers), _solver(_channel)
