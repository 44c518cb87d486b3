"""Following the ridges of an `Activity` through time, and from run to run.

Ridges are sought in one run only. Every other run starts from its nearest neighbour's, so all follow the
same structures. A ridge is then pulled onto the crest as a stiff curve, which goes straight on wherever
the crest cannot be seen: before it appears, where it crosses another, and beyond the ends of the axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from ...core.grids import Array
from ..linalg import TINY
from .activity import Activity
from .chains import best_chain

PIECES = 24  # of the spline in time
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


@dataclass(frozen=True)
class Stiffness:
    bends: float  # what a bend costs in the search
    smoothing: float  # the time over which a curve averages, as a share of a run


SUPPLE = Stiffness(bends=2.0, smoothing=0.025)
STRAIGHT = Stiffness(bends=1e5, smoothing=3.0)


class Curves:
    """Cubic splines in time, fitted with a penalty on their second derivative."""

    def __init__(self, times: Array, stiffness: Stiffness) -> None:
        self.knots = times[0] + np.ptp(times) * np.arange(-3, PIECES + 4) / PIECES
        self.splines = BSpline.design_matrix(times, self.knots, 3, extrapolate=True).toarray()
        bends = np.diff(np.eye(PIECES + 3), 2, axis=0)
        self.penalty = stiffness.smoothing**4 * PIECES**3 * len(times) * bends.T @ bends

    def fit(self, targets: Array, weights: Array, times: Array | None = None) -> Array:
        """The curve near `targets` (time,), at the same times or at others."""
        weighted = self.splines.T * weights
        matrix = weighted @ self.splines + self.penalty * weights.mean()
        coefficients = np.linalg.solve(matrix, weighted @ targets)
        if times is None:
            return self.splines @ coefficients
        return BSpline(self.knots, coefficients, 3)(times)


class Tracker:
    """A ridge is an array (run, time) of places. `order` lists (run, the neighbour that it starts from)."""

    def __init__(self, activity: Activity, stiffness: Stiffness, order: Sequence[tuple[int, int]]) -> None:
        self.activity = activity
        self.stiffness = stiffness
        self.order = order
        self.curves = Curves(activity.times, stiffness)

    def ridges(self, most: int) -> list[Array]:
        """From one to `most` ridges, the strongest first."""
        activity = self.activity
        images = activity.density**CONTRAST
        first_run = self.order[0][0]
        found: list[Array] = []
        while len(found) < most:
            ridge = np.empty(images.shape[:2])
            chain = best_chain(images[first_run], activity.times, activity.axis, self.stiffness.bends)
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


def run_order(parameters: dict[str, Array], runs: int) -> list[tuple[int, int]]:
    """(run, its nearest neighbour among those before it). The most central run is first, with itself."""
    columns = [column for column in parameters.values() if column.dtype.kind in "fiu" and np.ptp(column) > 0]
    points = np.transpose([column / np.ptp(column) for column in columns or [np.arange(runs + 1.0)]])[:runs]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    centre = int(np.square(distances).sum(axis=1).argmin())
    order = [(centre, centre)]
    while len(order) < runs:
        done = [run for run, _ in order]
        gaps = distances[:, done]
        gaps[done] = np.inf
        run, place = np.unravel_index(gaps.argmin(), gaps.shape)
        order.append((int(run), done[place]))
    return order
