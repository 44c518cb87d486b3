"""The error that an interpolated model is expected to have at a point, from its leave-one-out errors."""

import numpy as np
import xarray as xr

from ...core.grids import Array
from ...core.interpolation import Interpolant, combine
from .cross_validation import amplifications

NEAR = 0.1  # share of the range within which runs count alike in a local mean
GAIN = 1.0  # the error half-way between runs, if they had independent errors of size one
LEAST_CROWDING = 0.5  # errors that are like noise do not fall where runs crowd
FASTEST_DECAY = 0.15  # a faster one may be an accident, such as a symmetry


class ErrorEstimator:
    """Three parts add up: what the modes miss, the error between the runs, and that beyond them.

    `record` holds `fitted` (run), the error of the modes; `omitted` and `decay` (fold), as `cross_validation`
    measures them; and `factor`, by which errors at new points have corrected the part between the runs.
    """

    def __init__(self, interpolant: Interpolant, record: xr.Dataset) -> None:
        self.interpolant, self.record = interpolant, record
        self._fitted = record["fitted"].values
        self._factor = float(record["factor"])
        errors = np.minimum(record["omitted"].values, np.finfo(np.float32).max)
        folds = interpolant.folds
        runs = np.array([fold.run for fold in folds], int)
        ends = np.array([fold.extrapolated for fold in folds], bool)
        self._at_ends = errors[ends].max(initial=0)
        # Leaving a run out amplifies errors, and costs a degree.
        gains = GAIN * np.maximum(record["decay"].values, FASTEST_DECAY) / amplifications(folds)

        self._directions = []
        for direction in dict.fromkeys(fold.direction for fold in folds):
            own = np.array([fold.direction == direction for fold in folds])
            if (own & ~ends).any():
                own &= ~ends
            levels = _closeness(interpolant.places, interpolant.places[runs[own]]) @ (gains * errors)[own]
            membership, crowding = _nodes_along(interpolant.places, direction)
            self._directions.append((membership, crowding * levels))

    def __call__(self, table: Array, weights: Array) -> Array:
        """(sample,) for `table` (sample, parameter), with the interpolant's `weights` there."""
        fitted, between = self.parts(weights)
        expected = np.hypot(fitted, self._factor * between)
        if not self._directions:
            return np.where(self.interpolant.outside(table), np.inf, expected)
        # A straight continuation errs by the square of the distance; the omitted ends tell how much.
        gaps = self.interpolant.beyond(table) / self._end_gap
        return expected + self._at_ends * gaps * (gaps + 1) / 2

    @property
    def _end_gap(self) -> float:
        places = self.interpolant.places
        depths = np.minimum(places, 1 - places)
        return float(depths[depths > 1e-6].min(initial=1))

    def parts(self, weights: Array) -> tuple[Array, Array]:
        """What the modes miss, and the error between runs: both (sample,)."""
        shares = np.square(weights)
        shares /= shares.sum(axis=1, keepdims=True)
        squares = np.zeros(len(weights))
        for membership, levels in self._directions:
            # The weight of all nodes but the nearest: zero at a node, and about one half-way to the next.
            by_node = np.square(combine(weights, membership))
            apart = np.minimum(2 * (by_node.sum(axis=1) - by_node.max(axis=1)), 1)
            squares += apart * np.square(combine(shares, levels))
        return combine(shares, self._fitted), np.sqrt(squares)

    def worst(self) -> float:
        """The largest expected error half-way between two runs."""
        nodes = self.interpolant.nodes
        first, second = np.triu_indices(len(nodes))
        fitted, between = self.parts(self.interpolant((nodes[first] + nodes[second]) / 2))
        return float(np.hypot(fitted, self._factor * between).max())

    def corrected(self, table: Array, errors: Array) -> "ErrorEstimator":
        """The expectation that agrees on average with `errors` (sample,), measured at new points."""
        fitted, between = self.parts(self.interpolant(table))
        usable = (between > 0) & np.isfinite(errors) & ~self.interpolant.outside(table)
        if not usable.any():
            return self
        excess = np.maximum(np.square(errors) - np.square(fitted), np.square(errors) / 4)
        factor = np.sqrt(excess[usable].sum() / np.square(between[usable]).sum())
        return ErrorEstimator(self.interpolant, self.record.assign(factor=factor))


def _closeness(places: Array, others: Array) -> Array:
    """(place, other): the weights of a mean over the `others` that are near each place."""
    weights = 1 / np.square(np.square(places[:, None] - others).sum(axis=2) + NEAR**2)
    return weights / weights.sum(axis=1, keepdims=True)


def _nodes_along(places: Array, direction: int | None) -> tuple[Array, Array]:
    """Which node along a direction of the grid each run has (run, node). Scattered runs are all apart.

    It also gives a factor (run,) for the error near each run. A polynomial errs less where its nodes
    crowd, though its leave-one-out errors are alike everywhere.
    """
    if direction is None:
        return np.eye(len(places)), np.ones(len(places))
    nodes, index = np.unique(places[:, direction].round(8), return_inverse=True)
    gaps = np.gradient(nodes)
    return np.eye(len(nodes))[index], np.maximum(np.sqrt(gaps / gaps.max()), LEAST_CROWDING)[index]
