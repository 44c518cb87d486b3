"""Tracking pulses and fronts along one axis, through time and from run to run.

Each draws a ridge in the picture of where the snapshots are steep, their `Activity`.

Ridges are sought in one run only. Every other run starts from its nearest neighbour's, so all follow the
same structures. A ridge is then pulled onto the crest as a stiff curve, which goes straight on wherever
the crest cannot be seen: before it appears, where it crosses another, and beyond the ends of the axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.interpolate import BSpline, CubicSpline

from ...core.grids import Array, Axis
from ...core.timing import Deadline
from ..linalg import TINY
from .coarsening import CoarseCopy, edge_mode, spread

# The picture
BLUR = 2.0  # in lengths over which the slope changes: it merges the two flanks of a pulse
WIDEST = 0.06  # the largest blur, as a share of the axis
NOISY = 0.05  # the share of the squared slopes that noise may have
SMOOTHEST = 0.02  # the widest filter against noise, as a share of the axis
FAINT = 1e-2  # a snapshot with less than this share of the usual activity shows nothing
EDGE = (1.5, 3.5)  # in widths from an end of the axis: a ridge is distorted within the first, and true beyond

# The search for a ridge in one run
PLACES = 128  # along the axis
CHAIN_PIECES = 20
MOVES = np.arange(-40, 41)  # the places by which a piece may move
SAMPLES = 7  # the times at which a piece looks at the picture
FREE_BEND = 0.9  # in places a piece: a straight line needs about this much, since moves are whole numbers
UNIT_BEND = PLACES / 8  # the bend that costs `stiffness`
# Small costs that settle ties in favour of the straightest and the slowest chain.
TIE_BEND = 1e-3
TIE_MOVE = 1e-4

# Tracking
SPLINE_PIECES = 24  # of the spline in time
WEAKEST = 0.15  # a ridge must be this strong on average, where 1 is the top of every snapshot
CONTRAST = 0.3  # the power of the density that is searched, so that weak structures show beside strong ones
COVERED = 3.0  # in widths: how far a known ridge hides the picture from the search for the next
CROWDED = 4.0  # in widths: how near another ridge must be to distort a crest
PULLS = 25
MOST_OFFSET = 0.25  # between neighbouring runs, as a share of the axis
MOST_STRETCH = 2.5  # the ratio of their speeds
TRIALS = 41  # of each of the two
LOYALTY = 0.25  # the share of its strength that a ridge loses by the largest offset or stretch
ANCHOR = 1e-9  # the weight that holds a curve where nothing is seen


@dataclass(frozen=True, eq=False)
class Activity:
    """The squared slope, summed over the fields and any other axis, and blurred."""

    axis: Axis
    times: Array
    width: float  # of the blur
    density: Array  # (run, time, point): about 1 at the top of each snapshot
    slope: Array  # of `density`, along the axis

    @classmethod
    def of(cls, copy: CoarseCopy, index: int) -> "Activity":
        """Along the axis `index`."""
        data = copy.data
        axis = data.grid.axes[index]
        mode = edge_mode(axis)
        lines = np.moveaxis(data.values, 2 + index, -1).reshape(len(data.values), -1, axis.points)
        slopes = _slopes(lines, float(np.mean(copy.noise**2)), mode)
        energy = np.einsum("slp,slp->sp", slopes, slopes)
        bending = np.square(np.diff(slopes)).sum(axis=(1, 2))
        length = np.median(np.sqrt(energy.sum(axis=1) / (bending + TINY)))
        cells = max(min(BLUR * length, WIDEST * axis.points), 1.0)
        energy = energy.reshape(data.layout.runs, -1, axis.points)
        density = ndimage.gaussian_filter1d(energy, cells, mode=mode)
        slope = ndimage.gaussian_filter1d(energy, cells, order=1, mode=mode) / axis.step
        tops = density.max(axis=2, keepdims=True)
        tops = tops + FAINT * np.quantile(tops, 0.75) + TINY
        return cls(axis, data.layout.times, cells * axis.step, density / tops, slope / tops)

    def along(self, image: Array, places: Array) -> Array:
        """The values of `image` (time, point) at `places` (..., time). Beyond an end they are the end's."""
        points = self.axis.points
        cells = (places - self.axis.start) / self.axis.step
        if not self.axis.periodic:
            cells = np.clip(cells, 0, points - 1)
        left = np.floor(cells).astype(int)
        instants = np.arange(len(image))
        lower = image[instants, left % points]
        return lower + (cells - left) * (image[instants, (left + 1) % points] - lower)

    def inside(self, places: Array) -> Array:
        """Rises smoothly from 0 near the ends of a bounded axis to 1 away from them."""
        if self.axis.periodic:
            return np.ones_like(places)
        half = self.axis.length / 2
        depth = (half - abs(places - self.axis.start - half)) / self.width
        return np.sin(np.pi / 2 * np.clip((depth - EDGE[0]) / (EDGE[1] - EDGE[0]), 0, 1)) ** 2

    def apart(self, places: Array, others: Array, widths: float) -> Array:
        """Rises smoothly from 0 to 1 where `places` are about so many `widths` from `others`."""
        distance = places - others
        if self.axis.periodic:
            distance = (distance + self.axis.length / 2) % self.axis.length - self.axis.length / 2
        squares = np.square(distance / (widths * self.width))
        return 1 - np.exp(-squares * squares)


def _slopes(lines: Array, noise_variance: float, mode: str) -> Array:
    """The slopes along the last axis, by the narrowest Gaussian filter that keeps noise from ruling them."""
    width = 1.0  # in cells
    while True:
        slopes = ndimage.gaussian_filter1d(lines, width, order=1, mode=mode)
        from_noise = noise_variance / (4 * np.sqrt(np.pi) * width**3)
        width *= 2
        if from_noise <= NOISY * np.mean(slopes**2) or width > SMOOTHEST * lines.shape[-1]:
            return slopes


@dataclass(frozen=True)
class Stiffness:
    bends: float  # what a bend costs in the search
    smoothing: float  # the time over which a curve averages, as a share of a run


SUPPLE = Stiffness(bends=2.0, smoothing=0.025)
STRAIGHT = Stiffness(bends=1e5, smoothing=3.0)


class Curves:
    """Cubic splines in time, fitted with a penalty on their second derivative.

    These are the P-splines of Eilers and Marx (Statistical Science 11, 1996).
    """

    def __init__(self, times: Array, stiffness: Stiffness) -> None:
        knots = times[0] + np.ptp(times) * np.arange(-3, SPLINE_PIECES + 4) / SPLINE_PIECES
        bends = np.diff(np.eye(SPLINE_PIECES + 3), 2, axis=0)
        # In this basis the penalty is diagonal, and exactly zero for straight lines. Otherwise the
        # rounding of a stiff penalty would swamp the small weights that alone may determine the slope.
        _, sizes, rotation = np.linalg.svd(bends)
        self.splines = BSpline.design_matrix(times, knots, 3, extrapolate=True).toarray() @ rotation.T
        strength = stiffness.smoothing**4 * SPLINE_PIECES**3 * len(times)
        self.penalty = strength * np.diag(np.append(sizes**2, [0, 0]))

    def fit(self, targets: Array, weights: Array) -> Array:
        """(time,): the curve near `targets` (time,), which count by their positive `weights`."""
        weighted = self.splines.T * weights
        matrix = weighted @ self.splines + self.penalty * weights.mean()
        return self.splines @ np.linalg.solve(matrix, weighted @ targets)


class Tracker:
    """A ridge is an array (run, time) of places. `order` lists (run, the neighbour that it starts from)."""

    def __init__(self, activity: Activity, stiffness: Stiffness, order: Sequence[tuple[int, int]]) -> None:
        self.activity = activity
        self.stiffness = stiffness
        self.order = order
        self.curves = Curves(activity.times, stiffness)

    def ridges(self, most: int, deadline: Deadline) -> list[Array]:
        """From one to `most` ridges, the strongest first."""
        activity = self.activity
        images = activity.density**CONTRAST
        first_run = self.order[0][0]
        found: list[Array] = []
        while not found or (len(found) < most and not deadline.passed()):
            ridge = np.empty(images.shape[:2])
            chain = _best_chain(images[first_run], activity.times, activity.axis, self.stiffness.bends)
            chain = chain + activity.axis.start
            if found and self._strength(images[first_run], chain) < WEAKEST:
                break
            for run, neighbour in self.order:
                guess = chain if run == neighbour else self._carried(images[run], ridge[neighbour])
                ridge[run] = self._pulled(run, guess, [other[run] for other in found])
            found.append(ridge)
            images = images * activity.apart(activity.axis.nodes, ridge[..., None], COVERED)
        return found

    def together(self, ridges: Sequence[Array]) -> list[Array]:
        """The ridges, each freed of the pull of all others."""
        freed = list(ridges)
        for index in range(len(ridges) - 1):  # the last was found with all others in view
            others = freed[:index] + freed[index + 1 :]
            runs = enumerate(freed[index])
            freed[index] = np.array([self._pulled(run, own, [o[run] for o in others]) for run, own in runs])
        return freed

    def _strength(self, image: Array, places: Array) -> Array:
        """(...): the mean of `image` (time, point) along `places` (..., time)."""
        axis = self.activity.axis
        seen = axis.periodic | (abs(places - axis.nodes.mean()) <= axis.length / 2)
        return np.mean(self.activity.along(image, places) * seen, axis=-1)

    def _carried(self, image: Array, places: Array) -> Array:
        """A neighbouring run's `places` (time,), moved and stretched to suit `image`."""
        trials = np.linspace(-1, 1, TRIALS)
        trials = trials * (0.2 + 0.8 * abs(trials))  # small changes are the likeliest
        offsets = MOST_OFFSET * self.activity.axis.length * trials[:, None, None]
        stretches = MOST_STRETCH ** trials[:, None]
        curves = places[0] + offsets + stretches * (places - places[0])  # (offset, stretch, time)
        loyalty = 1 - LOYALTY * np.hypot(trials[:, None], trials)
        scores = (self._strength(image, curves) + TINY) * loyalty
        return curves[np.unravel_index(scores.argmax(), scores.shape)]

    def _pulled(self, run: int, places: Array, others: Sequence[Array]) -> Array:
        """`places` (time,) on the nearest crest: each pull aims at the centroid of the activity around it."""
        activity = self.activity
        for _ in range(PULLS):
            density = activity.along(activity.density[run], places)
            slope = activity.along(activity.slope[run], places)
            weights = np.sqrt(density) * activity.inside(places)
            for other in others:
                weights = weights * activity.apart(places, other, CROWDED) ** 2
            pull = activity.width**2 * slope / (density + TINY)
            places = self.curves.fit(places + pull * weights / (weights + ANCHOR), weights + ANCHOR)
        return places


def _best_chain(image: Array, times: Array, axis: Axis, stiffness: float) -> Array:
    """(time,): the smoothed chain through `image` (time, point), measured from the start of the axis.

    It is the brightest chain of straight pieces, found by dynamic programming (Viterbi, IEEE Transactions on
    Information Theory 13, 1967). A state is the place at which a piece ends, and the move by which it got
    there. Bends cost something, so a chain goes straight on where two ridges cross.
    """
    places, image = _on_places(image, axis)
    knots = spread(len(times), CHAIN_PIECES + 1)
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
