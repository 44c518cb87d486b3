"""Weights of finite differences, and the Fourier symbols of derivatives."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

Kind = int | str  # the order of a derivative, or "left" or "right" for a first one that leans to that side


@cache
def weights(offsets: Sequence[int], derivative: int, slope_at: int | None = None) -> NDArray[np.float64]:
    """Weights that give a derivative at 0 from values at `offsets`, on a mesh of width one.

    With `slope_at`, one further weight multiplies the first derivative at that offset. The moment
    equations are solved in rational numbers, because wide stencils make them ill-conditioned.
    """
    size = len(offsets) + (slope_at is not None)
    rows = []
    for power in range(size):
        row = [Fraction(offset) ** power for offset in offsets]
        if slope_at is not None:
            row.append(power * Fraction(slope_at) ** max(power - 1, 0))
        rows.append([*row, Fraction(math.factorial(power) if power == derivative else 0)])
    for column in range(size):
        pivot = next(index for index in range(column, size) if rows[index][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        lead = [entry / rows[column][column] for entry in rows[column]]
        rows = [[entry - row[column] * top for entry, top in zip(row, lead)] for row in rows]
        rows[column] = lead
    return np.array([float(row[-1]) for row in rows])


def central_offsets(derivative: int, order: int) -> range:
    """The narrowest centred stencil of an even order of accuracy."""
    reach = (derivative + 1) // 2 + order // 2 - 1
    return range(-reach, reach + 1)


def derivative_of(kind: Kind) -> int:
    """How often a kind of difference differentiates."""
    return 1 if isinstance(kind, str) else kind


def interior(kind: Kind, accuracy: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The ascending offsets and the weights of the stencil away from any end, on a mesh of width one.

    An upwind stencil is the centred one less its last point on the other side, and so loses one order.
    """
    if kind == 0:
        return np.array([0]), np.ones(1)
    offsets = central_offsets(derivative_of(kind), accuracy)
    if kind == "left":
        offsets = offsets[:-1]
    if kind == "right":
        offsets = offsets[1:]
    return np.array(offsets), weights(offsets, derivative_of(kind))


def symbol(angles: NDArray[np.float64], kind: Kind, order: int | str) -> NDArray[np.inexact]:
    """What a derivative multiplies exp(i * angle * j) by, on a mesh of width one.

    A spectral derivative is exact, so it leans to neither side.
    """
    if isinstance(order, str):
        derivative = derivative_of(kind)
        # An odd derivative of the highest cosine vanishes at every grid point.
        return np.where(
            np.isclose(abs(angles), np.pi, 1e-12) & bool(derivative % 2), 0, (1j * angles) ** derivative
        )
    offsets, stencil = interior(kind, order)
    return np.exp(1j * np.multiply.outer(angles, offsets)) @ stencil
