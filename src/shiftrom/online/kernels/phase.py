"""The state's rate from the projected equation: the compiled twin of `online.phase`."""

import math

from ..layout import DROPPED, FREEZE, REGULARISED, RESIDUAL, UNDETERMINED, Model, Reals
from .native import at, helper, routine


@helper
def _cholesky(a: Reals, size: int, stride: int, least: float) -> float:
    """Factor the lower triangle in place, keeping inverses on the diagonal; return the least pivot."""
    smallest = math.inf
    for i in range(size):
        row = at(a, i * stride)
        for j in range(i + 1):
            other, total = at(a, j * stride), row[j]
            for k in range(j):
                total -= row[k] * other[k]
            if j < i:
                row[j] = total * other[j]
            else:
                smallest = min(smallest, total)
                row[j] = 1 / math.sqrt(least if total < least else total)
    return smallest


@helper
def _forward(a: Reals, size: int, stride: int, x: Reals) -> None:
    for i in range(size):
        total = x[i]
        for k in range(i):
            total -= a[i * stride + k] * x[k]
        x[i] = total * a[i * stride + i]


@helper
def _backward(a: Reals, size: int, stride: int, x: Reals) -> None:
    for i in range(size - 1, -1, -1):
        x[i] *= a[i * stride + i]
        for k in range(i):
            x[k] -= a[i * stride + k] * x[i]


@routine
def _approach(
    q: int, system: Reals, shares: tuple, size: float, floor: Reals, v: Reals, repeats: int
) -> float:
    """Move `v` towards the solution of (s0 G + s1 E) v = s0 g + s1 e, damped by s2 G + size * floor.

    Return the least ratio of a pivot to its damping, or to G if s2 is zero.
    """
    big, small = system, at(system, q * q + q)
    factor, step = at(small, q * q + q), at(small, 2 * q * q + q)
    for i in range(q):
        for j in range(i + 1):
            factor[i * q + j] = (shares[0] + shares[2]) * big[i * q + j] + shares[1] * small[i * q + j]
        factor[i * q + i] += size * floor[i] + 1e-290
    _cholesky(factor, q, q, 1e-290)
    for _ in range(repeats):
        for i in range(q):
            total = shares[0] * big[q * q + i] + shares[1] * small[q * q + i]
            for j in range(q):
                total -= (shares[0] * big[i * q + j] + shares[1] * small[i * q + j]) * v[j]
            step[i] = total
        _forward(factor, q, q, step)
        _backward(factor, q, q, step)
        for i in range(q):
            v[i] += step[i]
    least = math.inf
    for i in range(q):
        reference = (shares[2] if shares[0] else 1.0) * big[i * q + i] + size * floor[i] + 1e-290
        least = min(least, 1 / (factor[i * q + i] ** 2 * reference))
    return least


@helper
def path_velocity(model: Model, work: Reals, y: Reals, system: Reals, v: Reals) -> None:
    """`system` holds G (q, q), g, E (q, q) and e, and has room for as much again."""
    q, size = model.size - model.rank, model.calm
    for i in range(model.rank):
        size += y[i] * y[i]
    if q == 1 and model.phase == RESIDUAL:  # the commonest case, spelt out
        damping = size * model.floor[0] + 1e-290
        stiffness, inverse, speed = system[0] - system[2], 1 / (system[0] + damping), model.prior[0]
        for _ in range(2):
            speed += (system[1] - system[0] * speed) * inverse
        damping += model.regularisation * system[0]
        inverse = 1 / (max(stiffness, 0.0) + damping)
        for _ in range(2):
            speed += (system[1] - system[3] - stiffness * speed) * inverse
        v[0] = speed
        if damping * inverse > 0.1:
            work[REGULARISED] = 1
        return
    for i in range(q):
        v[i] = model.prior[i]
    for kind in range(q):
        pull, stiffness = 0.0, 1e-290
        for i in range(q):
            if model.kinds[i] == kind:
                pull += system[q * q + i]
                stiffness += size * model.floor[i]
                for j in range(q):
                    pull -= system[i * q + j] * v[j]
                    stiffness += system[i * q + j] * (model.kinds[j] == kind)
        for i in range(q):
            v[i] += pull / stiffness * (model.kinds[i] == kind)
    for stage in range(1 if model.phase == FREEZE else 2):
        shares = (1.0, 0.0, 0.0)
        if stage:
            shares = (1.0, -1.0, model.regularisation) if model.phase == RESIDUAL else (0.0, 1.0, 0.0)
        least = _approach(q, system, shares, size, model.floor, v, 1 + stage)
        if least < (10 if shares[0] else 1e-3):
            work[REGULARISED if shares[0] else UNDETERMINED] = 1


@helper
def velocity(model: Model, work: Reals, y: Reals, gram: Reals, out: Reals) -> None:
    """`gram` holds the tangents' Gram matrix and then their products with F. It is overwritten."""
    r, n = model.rank, model.size
    q, force, system = n - r, at(gram, n * n), at(gram, n * n + n)
    for i in range(r):
        gram[i * n + i] += model.ridge
    if _cholesky(gram, r, n, model.ridge) < 100 * model.ridge:
        work[DROPPED] = 1
    for j in range(q + 1):  # the last row is the force
        _forward(gram, r, n, at(gram, (r + j) * n))
    for i in range(q):
        for j in range(q + 1):
            total = 0.0
            for k in range(r):
                total += gram[(r + i) * n + k] * gram[(r + j) * n + k]
            system[j * q + i] = gram[(r + max(i, j)) * n + r + min(i, j)]
            system[q * q + q + j * q + i] = total
    if q:
        path_velocity(model, work, y, system, at(out, r))
    for k in range(r):
        out[k] = force[k]
        for i in range(q):
            out[k] -= gram[(r + i) * n + k] * out[r + i]
    _backward(gram, r, n, out)
