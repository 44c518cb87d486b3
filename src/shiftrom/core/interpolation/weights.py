"""What all ways of interpolating share."""

from typing import NamedTuple

import numpy as np

from ..grids import Array

SAME = 1e-9  # values are the same if they differ by less than this share of their range, or of their size
EDGE = 1e-6  # a point is outside if it is this share of the range beyond the runs; files have few digits
AMPLIFICATION = 6.0  # the largest Lebesgue constant; a polynomial through 7 even nodes has 4.5, through 9, 11
SECANT = 1e-3  # the share of the range over which the slope at an end is taken


def combine(weights: Array, values: Array) -> Array:
    """`weights` (sample, run) times `values` (run, ...).

    Each row is a product of its own, so that its rounding does not depend on the other rows.
    """
    rows = np.ascontiguousarray(weights)[:, None, :] @ values.reshape(len(values), -1)
    return rows.reshape(len(weights), *values.shape[1:])


class Omission(NamedTuple):
    """How the other runs predict one that is left out."""

    run: int
    weights: Array  # (run,): zero for that run
    coarser: Array  # (run,): a prediction of one degree less, which shows how fast errors fall
    extrapolated: bool  # whether it lies outside the others
    direction: int | None = None  # on a grid, that of the line which predicts it


def beyond_cube(places: Array) -> Array:
    """(sample,): how far `places` (sample, direction) lie outside the unit cube."""
    return np.maximum(-places, places - 1).max(axis=1, initial=0)
