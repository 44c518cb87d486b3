"""One Runge-Kutta step, explicit or diagonally implicit."""

import math
from typing import NamedTuple

from ..layout import Model, Reals, Tableau
from .native import at, call_rate, helper, routine


class Space(NamedTuple):
    """A thread's vectors. Those with a row for each stage or power have the padded width `stride`."""

    model: int  # its address
    work: Reals
    stride: int
    y: Reals
    new: Reals
    known: Reals
    change: Reals
    scale: Reals  # one over the tolerance
    slopes: Reals
    dense: Reals
    jacobian: Reals
    factors: Reals
    pivots: Reals


@helper
def evaluate(model: Model, space: Space, t: float, y: Reals, out: Reals) -> None:
    call_rate(model.rate, space.model, space.work, t, y, out)


@helper
def scaled_norm(x: Reals, scale: Reals, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += (x[i] * scale[i]) ** 2
    return math.sqrt(total / size)


@routine
def update_jacobian(model: Model, space: Space, t: float, rtol: float) -> None:
    """By forward differences."""
    n, y = model.size, space.y
    evaluate(model, space, t, y, space.known)
    for j in range(n):
        kept, step = y[j], 1e-7 * max(abs(y[j]), 1 / (rtol * space.scale[j]))
        y[j] += step
        evaluate(model, space, t, y, space.change)
        y[j] = kept
        for i in range(n):
            space.jacobian[i * n + j] = (space.change[i] - space.known[i]) / step


@routine
def factorise(space: Space, n: int, step: float) -> None:
    """The LU factors of 1 - step * jacobian, with row pivoting."""
    a = space.factors
    for i in range(n * n):
        a[i] = -step * space.jacobian[i]
    for i in range(n):
        a[i * n + i] += 1
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(a[i * n + k]) > abs(a[pivot * n + k]):
                pivot = i
        space.pivots[k] = pivot
        for j in range(n):
            a[k * n + j], a[pivot * n + j] = a[pivot * n + j], a[k * n + j]
        for i in range(k + 1, n):
            ratio = a[i * n + k] = a[i * n + k] / a[k * n + k]
            for j in range(k + 1, n):
                a[i * n + j] -= ratio * a[k * n + j]


@routine
def back_substitute(a: Reals, pivots: Reals, n: int, x: Reals) -> None:
    for i in range(n):
        pivot = int(pivots[i])
        x[i], x[pivot] = x[pivot], x[i]
        total = x[i]
        for j in range(i):
            total -= a[i * n + j] * x[j]
        x[i] = total
    for i in range(n - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, n):
            total -= a[i * n + j] * x[j]
        x[i] = total / a[i * n + i]


@routine
def implicit_stage(model: Model, space: Space, t: float, step: float, slope: Reals, tolerance: float) -> int:
    """Solve new = known + step * rate(t, new) from the last stage. Return the iterations, or 99."""
    n, new, change, previous = model.size, space.new, space.change, math.inf
    for i in range(n):
        new[i] = space.known[i] + step * slope[i - space.stride]
    for iteration in range(1, 13):
        evaluate(model, space, t, new, slope)
        for i in range(n):
            change[i] = space.known[i] + step * slope[i] - new[i]
        back_substitute(space.factors, space.pivots, n, change)
        size = scaled_norm(change, space.scale, n)
        if not size < previous:
            break
        for i in range(n):
            new[i] += change[i]
            slope[i] = (new[i] - space.known[i]) / step
        if size < tolerance or (iteration > 1 and size * size < tolerance * (previous - size)):
            return iteration
        previous = size
    return 99


@helper
def take_step(model: Model, tableau: Tableau, space: Space, t: float, h: float) -> int:
    """Fill the stages and `new`; `known` is left at the stage before. Return the most Newton iterations."""
    n, stride, most = model.size, space.stride, 0
    for stage in range(1, tableau.stages):
        row, slope = at(tableau.a, stage * tableau.stages), at(space.slopes, stage * stride)
        target = space.new if stage == tableau.stages - 1 and row[stage] == 0 else space.known
        for i in range(n):
            total = 0.0
            for j in range(stage):
                total += row[j] * space.slopes[j * stride + i]
            target[i] = space.y[i] + h * total
        if row[stage] == 0:
            evaluate(model, space, t + tableau.c[stage] * h, target, slope)
        else:
            tolerance = 0.03 if tableau.order else 1e-3
            most = max(
                most, implicit_stage(model, space, t + tableau.c[stage] * h, h * row[stage], slope, tolerance)
            )
            if most == 99:
                break
    return most
