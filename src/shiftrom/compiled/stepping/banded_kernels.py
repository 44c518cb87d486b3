"""The linear solver for a Jacobian that is banded in some order of the unknowns. A dense one is too."""

from typing import NamedTuple

import numpy as np

from ...core.grids import Array
from ..native import helper, kernel
from ..native.algebra import copy, dot, fill
from ..records import Ints, Matrix, Packed, Vector, zeros
from .loop import LinearSolver, Loop
from .stages import evaluate

DIFFERENCE = 1e-7  # the relative step of the forward differences


class Banded(NamedTuple):
    """Rows and columns are numbered by place in `order`. Entry (i, j) is stored at [i, j - i + reach]."""

    order: Ints  # the unknown at each place
    reach: int  # entries further from the diagonal are zero
    jacobian: Matrix
    upper: Matrix  # the factor U, which pivoting widens to twice the reach; its diagonal is inverted
    lower: Matrix  # (column, row below it): the multipliers of the elimination
    pivots: Ints
    ordered: Vector


def banded_solver(order: Array, reach: int) -> LinearSolver:
    size = len(order)
    record = Banded(
        order=order,
        reach=reach,
        jacobian=zeros(size, 2 * reach + 1),
        upper=zeros(size, 3 * reach + 1),
        lower=zeros(size, reach),
        pivots=np.zeros(size, np.int64),
        ordered=zeros(size),
    )
    shared = Packed(record)
    return LinearSolver(linearise.on(shared), factorise.on(shared), solve.on(shared))


def dense_solver(size: int) -> LinearSolver:
    return banded_solver(np.arange(size), size - 1)


@kernel
def linearise(band: Banded, loop: Loop) -> None:
    """By forward differences, for columns that share no row at once (Curtis, Powell and Reid 1974)."""
    size, reach, order = loop.size, band.reach, band.order
    spacing = 2 * reach + 1
    base, moved, rate = loop.known, loop.new, loop.change
    evaluate(loop, loop.t, loop.y, base)
    for first in range(min(spacing, size)):
        copy(moved, loop.y)
        for column in range(first, size, spacing):
            unknown = order[column]
            usual_size = 1 / (loop.tolerance.relative * loop.scale[unknown])
            moved[unknown] += DIFFERENCE * max(abs(loop.y[unknown]), usual_size)
        evaluate(loop, loop.t, moved, rate)
        for column in range(first, size, spacing):
            step = moved[order[column]] - loop.y[order[column]]
            for row in range(max(column - reach, 0), min(column + reach + 1, size)):
                band.jacobian[row, column - row + reach] = (rate[order[row]] - base[order[row]]) / step


@helper
def _from_column(band: Banded, row: int, column: int) -> Vector:
    """A row of `upper`, from a column on."""
    return band.upper[row][column - row + band.reach :]


@kernel
def factorise(band: Banded, loop: Loop, shift: float) -> None:
    """Gaussian elimination of 1 - shift J, with row pivoting."""
    size, reach = loop.size, band.reach
    for row in range(size):
        fill(band.upper[row], 0.0)
        for entry in range(2 * reach + 1):
            band.upper[row, entry] = -shift * band.jacobian[row, entry]
        band.upper[row, reach] += 1
    for k in range(size):
        rows, columns = min(reach + 1, size - k), min(2 * reach + 1, size - k)
        pivot = k
        for row in range(k + 1, k + rows):
            if abs(_from_column(band, row, k)[0]) > abs(_from_column(band, pivot, k)[0]):
                pivot = row
        band.pivots[k] = pivot
        top, chosen = _from_column(band, k, k), _from_column(band, pivot, k)
        for j in range(columns):
            top[j], chosen[j] = chosen[j], top[j]
        top[0] = 1 / top[0]
        for below in range(1, rows):
            line = _from_column(band, k + below, k)
            ratio = line[0] * top[0]
            band.lower[k, below - 1] = ratio
            for j in range(1, columns):
                line[j] -= ratio * top[j]


@kernel
def solve(band: Banded, loop: Loop, x: Vector) -> None:
    size, reach, ordered = loop.size, band.reach, band.ordered
    for k in range(size):
        ordered[k] = x[band.order[k]]
    for k in range(size):
        pivot = band.pivots[k]
        value = ordered[pivot]
        ordered[pivot] = ordered[k]
        ordered[k] = value
        for below in range(min(reach, size - k - 1)):
            ordered[k + 1 + below] -= band.lower[k, below] * value
    for k in range(size - 1, -1, -1):
        line = _from_column(band, k, k)
        solved = ordered[k + 1 : min(k + 2 * reach + 1, size)]
        ordered[k] = (ordered[k] - dot(solved, line[1:])) * line[0]
    for k in range(size):
        x[band.order[k]] = ordered[k]
