"""A run on one grid, at the points of another."""

import numpy as np
from scipy.interpolate import make_interp_spline

from ..core.grids import Array, Grid

SPLINE_DEGREE = 7


def resampled(values: Array, fine: Grid, coarse: Grid) -> Array:
    """Values (time, field, *fine) at the points of the coarse grid."""
    for position, (old, new) in enumerate(zip(fine.axes, coarse.axes), start=2):
        if np.isclose(new.step, 2 * old.step, rtol=1e-12, atol=0):
            values = values.take(range(0, old.points, 2), position)
            continue
        nodes = old.nodes
        if old.periodic:
            indices = np.arange(-2 * SPLINE_DEGREE, old.points + 2 * SPLINE_DEGREE)
            nodes = old.start + old.step * indices
            values = values.take(indices, position, mode="wrap")
        degree = min(SPLINE_DEGREE, len(nodes) - 1)
        values = make_interp_spline(nodes, values, degree, axis=position)(new.nodes)
    return values
