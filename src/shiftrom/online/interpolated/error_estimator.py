"""The error that an interpolated model is expected to have at a point. Three parts add up in squares.

1. What the modes miss of the runs nearby.
2. What a Gaussian process expects between the runs, calibrated by the leave-one-out errors nearby.
3. What no leave-one-out error has tested: how parameters act together that never varied together, and a gap
   much wider than those between the runs. That is taken to be as large as the effects which the runs do show.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
import xarray as xr

from ...core.grids import Array
from ...core.interpolation import Interpolant, ParameterAxis, combine
from .kriging import NEGLIGIBLE, Kriging, distances

NEAR = 0.1  # share of the range within which runs count alike in a local mean
REACH = 1.5  # cross-validation speaks for so many times the distance from a run to its neighbour
UNSEEN = 0.01  # a product of two directions is untested if it is so nearly linear at the runs
SAMPLES_A_GAP = 32  # along an axis of a grid, the process is read from a table
FARTHEST = 1e3  # in ranges: where that table ends
LEAST_FACTOR = 1 / 3  # a few measured errors must not overrule the cross-validation


class ErrorEstimator:
    """`record` holds `fitted` (run), the error of the modes; `omitted` (fold), the leave-one-out errors;
    `gram` (run, run), the runs' inner products; `shape`, that of each process; and `factor`, by which errors
    at new points have corrected the second part.
    """

    def __init__(self, interpolant: Interpolant, record: xr.Dataset) -> None:
        self.interpolant, self.record = interpolant, record
        self._fitted, self._factor = record["fitted"].values, float(record["factor"])
        self._processes = [
            _CalibratedProcess(interpolant, axis, record, shape)
            for axis, shape in zip(interpolant.axes, record["shape"].values)
        ]
        scales = [process.scales for process in self._processes]
        self._by_run = np.column_stack([np.ones(len(self._fitted)), self._fitted, *scales])
        self._untested = list(_untested_products(interpolant.places, record["gram"].values))

    @classmethod
    def of(cls, interpolant: Interpolant, gram: Array, fitted: Array, omitted: Array) -> "ErrorEstimator":
        """Fit a process to each axis of a grid, or one to scattered runs."""
        shapes = [Kriging.likeliest_shape(axis.nodes, _along(axis, gram)) for axis in interpolant.axes]
        variables = {
            "fitted": ("run", fitted),
            "omitted": ("omission", omitted),
            "gram": (("run", "other_run"), gram),
            "shape": (("process", "entry"), shapes or np.ones((1, 1))),
            "factor": 1.0,
        }
        return cls(interpolant, xr.Dataset(variables))

    def __call__(self, table: Array, weights: Array) -> Array:
        """(sample,) for `table` (sample, parameter), with the interpolant's `weights` there."""
        if not self._processes:
            return np.where(self.interpolant.outside(table), np.inf, self._fitted[0])
        fixed, between = self._squares(self.interpolant.place(table), weights)
        return np.sqrt(fixed + self._factor**2 * between)

    def _squares(self, places: Array, weights: Array) -> tuple[Array, Array]:
        """The squares (sample,) of the first and third part together, and of the second."""
        shares = np.square(weights)
        local = combine(shares, self._by_run).T  # means over the runs nearby
        local = local[1:] / local[0]
        fixed, between = np.square(local[0]), np.zeros(len(places))
        for process, of_offsets, of_variances in zip(self._processes, local[1::2], local[2::2]):
            offsets, variances, in_gaps = process(places, weights)
            between += of_offsets * offsets + of_variances * variances
            fixed += in_gaps
        for first, second, at_runs, size in self._untested:
            missed = places[:, first] * places[:, second] - np.einsum("sr,r->s", weights, at_runs)
            fixed += np.square(size * missed)
        return fixed, between

    def worst(self) -> float:
        """The largest expected error half-way between two runs."""
        nodes = self.interpolant.nodes
        halves = (self.interpolant.halfway(run) for run in range(len(nodes)))
        return max(float(self(table, self.interpolant(table)).max()) for table in halves)

    def corrected(self, table: Array, errors: Array) -> "ErrorEstimator":
        """The expectation that agrees on average with `errors` (sample,), measured at new points."""
        fixed, between = self._squares(self.interpolant.place(table), self.interpolant(table))
        usable = (between > 0) & np.isfinite(errors) & ~self.interpolant.out_of_range(table)
        if not usable.any():
            return self
        excess = np.maximum(np.square(errors) - fixed, 0)
        factor = max(np.sqrt(excess[usable].sum() / between[usable].sum()), LEAST_FACTOR)
        return ErrorEstimator(self.interpolant, self.record.assign(factor=factor))


class _CalibratedProcess:
    """The process along one axis. On a grid, all parallel lines are samples of it."""

    def __init__(
        self, interpolant: Interpolant, axis: ParameterAxis, record: xr.Dataset, shape: Array
    ) -> None:
        self._axis = axis
        self._kriging = Kriging(axis.nodes, _along(axis, record["gram"].values), shape)
        self._membership = np.eye(len(axis.nodes))[axis.node_of_run]  # (run, node)

        self.scales = self._calibration(interpolant, record)

        alone = np.eye(len(axis.nodes))
        apart = np.where(alone, np.inf, distances(axis.nodes, axis.nodes))
        self._reach = REACH * apart.min(axis=1).max()
        self._effect = self._kriging.sizes(alone - alone[0]).max()
        self._table = None if axis.direction is None else self._tabulated(interpolant)

    def _calibration(self, interpolant: Interpolant, record: xr.Dataset) -> Array:
        """(run, 2): the factors of the process's two parts near each run.

        The process is the same everywhere, and the errors are not. Each ratio is that at the run or its mean
        around it, whichever is larger.
        """
        folds = interpolant.folds
        own = [index for index, fold in enumerate(folds) if fold.direction == self._axis.direction]
        misses = np.array([folds[index].weights for index in own]) - np.eye(len(own))  # one fold a run
        by_node, around = misses @ self._membership, _closeness(interpolant.places)

        def cautious(ratios: Array) -> Array:
            return np.maximum(ratios, around @ ratios)

        # From the Gram matrix to the fields. A pulse that has moved by its width errs no more further on.
        by_gram = np.square(self._kriging.sizes(by_node))
        of_modes = np.square(misses * record["fitted"].values).sum(axis=1)
        predicted = np.minimum(by_gram, 1) + of_modes + NEGLIGIBLE
        measured = np.square(np.minimum(record["omitted"].values[own], np.finfo(np.float32).max))
        units = np.maximum(measured / predicted, (around @ measured) / (around @ predicted))

        # The variance follows the process's own errors. Both parts shrink where the weights do better.
        offsets, variances, residuals = self._kriging.left_out(self._axis.node_of_run, by_node)
        surprises = cautious(residuals / variances)
        units *= np.minimum(cautious(by_gram / (offsets + surprises * variances + NEGLIGIBLE)), 1)
        return np.column_stack([units, units * surprises])

    def __call__(self, places: Array, weights: Array) -> list[Array]:
        """The process's two parts, and the error that may hide in a gap: all (sample,) and squared."""
        if self._table is None:
            return self._parts(places, weights)
        samples, roots = self._table
        return [np.square(np.interp(places[:, self._axis.direction], samples, root)) for root in roots]

    def _parts(self, places: Array, by_node: Array) -> list[Array]:
        nearest = distances(self._axis.nodes, places).min(axis=0)
        return [
            *self._kriging(places, by_node),
            np.square(self._effect * np.maximum(nearest - self._reach, 0)),
        ]

    def _tabulated(self, interpolant: Interpolant) -> tuple[Array, Array]:
        """Places (sample,) along the axis, and the roots (part, sample) of the parts there."""
        nodes = self._axis.nodes[:, 0]
        inner = np.linspace(nodes[:-1], nodes[1:], SAMPLES_A_GAP, endpoint=False).T.ravel()
        beyond = np.geomspace(1 / FARTHEST, FARTHEST, 2 * SAMPLES_A_GAP)
        samples = np.concatenate([-beyond[::-1], inner, nodes[-1:], 1 + beyond])
        places = np.zeros((len(samples), interpolant.places.shape[1]))
        places[:, self._axis.direction] = samples
        return samples, np.sqrt(self._parts(samples[:, None], interpolant.at(places) @ self._membership))


def _along(axis: ParameterAxis, gram: Array) -> Array:
    """The Gram matrix (node, node) of the runs on a line along `axis`: the mean over all such lines."""
    lines = axis.lines
    return gram[lines[:, :, None], lines[:, None, :]].mean(axis=0)


def _closeness(places: Array) -> Array:
    """(run, run): the weights of a mean over the runs near each one."""
    weights = 1 / np.square(np.square(distances(places, places)) + NEAR**2)
    return weights / weights.sum(axis=1, keepdims=True)


def _untested_products(places: Array, gram: Array) -> Iterator[tuple[int, int, Array, float]]:
    """The products of two directions that the runs cannot tell from a linear function.

    Each comes with its values at the runs, and with the larger slope of the runs in the two directions.
    """
    linear = np.column_stack([places, np.ones(len(places))])
    regression = np.linalg.pinv(linear)
    slopes = np.sqrt(abs(np.diag(regression @ gram @ regression.T)))
    for first, second in combinations_with_replacement(range(places.shape[1]), 2):
        at_runs = places[:, first] * places[:, second]
        if np.std(at_runs - linear @ (regression @ at_runs)) < UNSEEN:
            yield first, second, at_runs, max(slopes[first], slopes[second])
