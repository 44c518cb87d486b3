"""Piecewise cubic interpolation on an even mesh."""

import numpy as np

from ..grids import Array

# Row k, times s**k, adds to the weights of the nodes -1, 0, 1 and 2 for a point at 0 <= s < 1.
PIECES = {
    "lagrange": np.array([[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6,
    "spline": np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6,
}


def cubic_weights(kind: str, position: Array, slope: bool = False) -> tuple[Array, Array]:
    """The first of the four nodes around each `position`, and their weights along a new last axis.

    With `slope` the weights are those of the interpolant's derivative in the position.
    """
    cell = np.floor(position)
    s = position - cell
    one = np.ones_like(s)
    powers = [0 * s, one, 2 * s, 3 * s * s] if slope else [one, s, s * s, s * s * s]
    return cell.astype(np.int64) - 1, np.stack(powers, -1) @ PIECES[kind]


def spline_coefficients(values: Array, axis: int, periodic: bool = False) -> Array:
    """The B-spline coefficients that interpolate `values`. The map is symmetric."""
    from scipy.ndimage import spline_filter1d

    return spline_filter1d(values, 3, axis, mode="grid-wrap" if periodic else "reflect")
