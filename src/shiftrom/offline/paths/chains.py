"""The brightest chain of straight pieces through a picture of time and space, by dynamic programming.

A state is the place at which a piece ends, and the move by which it got there. Bends cost something, so a
chain goes straight on where two ridges cross.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from ...core.grids import Array, Axis
from .thinning import edge_mode, spread

PLACES = 128  # along the axis
PIECES = 20
MOVES = np.arange(-40, 41)  # the places by which a piece may move
SAMPLES = 7  # the times at which a piece looks at the picture
FREE_BEND = 0.9  # in places a piece: a straight line needs about this much, since moves are whole numbers
UNIT_BEND = PLACES / 8  # the bend that costs `stiffness`
# Small costs that settle ties in favour of the straightest and the slowest chain.
TIE_BEND = 1e-3
TIE_MOVE = 1e-4


def best_chain(image: Array, times: Array, axis: Axis, stiffness: float) -> Array:
    """(time,): the smoothed chain through `image` (time, point), measured from the start of the axis."""
    places, image = _on_places(image, axis)
    knots = spread(len(times), PIECES + 1)
    origins = (np.arange(len(places))[:, None] - MOVES) % len(places)  # (place, move)
    mean_span = np.ptp(times) / (len(knots) - 1)
    speeds = [MOVES * mean_span / span for span in np.diff(times[knots])]
    gains = [_gains(image, times, first, last) for first, last in pairwise(knots)]
    bends = [_bend_costs(before, after, stiffness) for before, after in pairwise(speeds)]

    totals = [gains[0]]  # for each piece (place, move): the worth of the best chain that ends so
    for gain, costs in zip(gains[1:], bends):
        leaving = _best_departures(totals[-1], costs)
        totals.append(leaving[origins, np.arange(len(MOVES))] + gain)

    place, move = np.unravel_index(totals[-1].argmax(), origins.shape)
    chain = [place, place - MOVES[move]]  # backwards in time, and not wrapped
    for total, costs in zip(totals[-2::-1], bends[::-1]):
        move = np.argmax(total[chain[-1] % len(places)] - costs[move])
        chain.append(chain[-1] - MOVES[move])
    corners = places[0] + np.array(chain[::-1]) * axis.length / PLACES
    return CubicSpline(times[knots], corners, bc_type="natural")(times)


def _on_places(image: Array, axis: Axis) -> tuple[Array, Array]:
    """The places, and the image (time, place). A chain may leave a bounded axis, and then sees the mean."""
    nodes = axis.nodes - axis.start
    blurred = ndimage.gaussian_filter1d(image, 0.5 * axis.points / PLACES, mode=edge_mode(axis))
    if axis.periodic:
        places = np.arange(PLACES) * axis.length / PLACES
        rows = [np.interp(places, nodes, row, period=axis.length) for row in blurred]
    else:
        places = (np.arange(2 * PLACES) / PLACES - 0.5) * axis.length
        mean = image.mean()
        rows = [np.interp(places, nodes, row, left=mean, right=mean) for row in blurred]
    return places, np.array(rows, np.float32)


def _gains(image: Array, times: Array, first: int, last: int) -> Array:
    """(place, move): the mean of the image along each piece from the row `first` to the row `last`."""
    rows = first + spread(last - first + 1, SAMPLES)
    to_go = (times[last] - times[rows]) / (times[last] - times[first])
    lags = np.rint(np.outer(to_go, MOVES)).astype(int)  # (row, move)
    ends = np.arange(image.shape[1])[:, None]
    seen = [image[row].take(ends - lag, mode="wrap") for row, lag in zip(rows, lags)]
    return np.mean(seen, axis=0) - (TIE_MOVE * abs(MOVES)).astype(np.float32)


def _bend_costs(before: Array, after: Array, stiffness: float) -> Array:
    """(move after, move before), for the speeds of two successive pieces."""
    change = abs(after[:, None] - before)
    bends = np.maximum(change - FREE_BEND, 0) / UNIT_BEND
    return (stiffness * bends**2 + TIE_BEND * change).astype(np.float32)


def _best_departures(total: Array, costs: Array) -> Array:
    """(place, next move): the greatest of `total` (place, move) less the cost of the bend."""
    by_move = np.ascontiguousarray(total.T)
    return np.transpose([(by_move - cost[:, None]).max(axis=0) for cost in costs])
