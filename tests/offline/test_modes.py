"""The pieces that all fits share: the decomposition, and the pipeline on grids with three axes."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.core.timing import Deadline
from shiftrom.offline import linalg
from shiftrom.offline.linalg import WeightedSvd
from shiftrom.offline.modes.fitting import FrameFitter
from shiftrom.offline.training import Training


def with_singular_values(values, rows=300, columns=1500):
    """A matrix and weights such that the weighted matrix has these singular values."""
    random = np.random.default_rng(1)
    left, right = (np.linalg.qr(random.normal(size=(size, len(values))))[0] for size in (rows, columns))
    in_time, in_space = random.uniform(0.5, 2, rows), random.uniform(0.5, 2, columns)
    return (left * values) @ right.T / np.sqrt(np.outer(in_time, in_space)), in_time, in_space


def misfit(svd, rank, matrix, in_time, in_space):
    return in_time @ np.square(matrix - svd.amplitudes(rank) @ svd.modes(rank)) @ in_space


@pytest.mark.parametrize(
    "values",
    [0.8 ** np.arange(100), 1 / np.arange(1, 301), np.append(1e9, 0.8 ** np.arange(99))],
    ids=["fast decay", "slow decay", "a large offset"],
)
def test_the_range_finder_is_nearly_optimal(values):
    matrix, in_time, in_space = with_singular_values(values)
    allowed = 1.1 * np.sum(values[40:] ** 2)
    svd = WeightedSvd(matrix, in_time, in_space).extend(None, allowed / 10)
    rank = svd.rank_for(allowed)
    assert rank <= 41
    assert misfit(svd, rank, matrix, in_time, in_space) <= 1.02 * allowed
    np.testing.assert_allclose((svd.modes(rank) * in_space) @ svd.modes(rank).T, np.eye(rank), atol=1e-12)


def test_a_rank_above_that_of_the_matrix_still_gets_orthonormal_modes():
    modes = WeightedSvd(np.ones((300, 1500))).to_rank(40).modes(40)
    np.testing.assert_allclose(modes @ modes.T, np.eye(40), atol=1e-12)


def test_without_time_the_range_finder_stops_and_knows_what_it_misses(monkeypatch):
    monkeypatch.setattr(linalg, "QUICK", 0)
    weighted = with_singular_values(1 / np.arange(1, 301))
    svd = WeightedSvd(*weighted).extend(deadline=Deadline(0))
    assert len(svd.singular_values) == linalg.BLOCK
    assert svd.tails[-1] == pytest.approx(misfit(svd, linalg.BLOCK, *weighted), rel=0.1)


def blob_in_a_box(periodic):
    """A shape that grows as it moves, and its path."""
    nodes, times = np.arange(12) / 12, np.linspace(0, 1, 5)
    path = np.outer(times, [0.3, -0.2, 0.1])
    mesh = np.array(np.meshgrid(nodes, nodes, nodes, indexing="ij"))
    moved = mesh - path[..., None, None, None]
    shapes = np.prod(1 + np.cos(2 * np.pi * (moved - 0.4)), axis=1)
    coords = {"time": times} | {name: (name, nodes, {"periodic": int(periodic)}) for name in "xyz"}
    return xr.DataArray((shapes.T * (1 + times)).T, coords, ("time", *"xyz")), path


@pytest.mark.parametrize(("periodic", "error"), [(True, 1e-12), (False, 2e-3)])
def test_three_axes(periodic, error):
    data, path = blob_in_a_box(periodic)
    assert sr.relative_error(data, sr.shifted_pod(data, [1], paths=[path]).reconstruct()) < error

    training = Training.of(data)
    weights = np.outer(training.weights, training.grid.weights)
    values = np.linalg.svd(data.values.reshape(weights.shape) * np.sqrt(weights), compute_uv=False)
    assert sr.pod(data, 2).error == pytest.approx(np.linalg.norm(values[2:]) / np.linalg.norm(values))

    fitter = FrameFitter(training)
    frames = fitter.fit_within([path], 1e-2, sweeps=12)
    assert fitter.error(frames) < 1e-2
    assert frames[0].rank <= 2


def test_a_fit_within_a_tolerance_reads_no_clock(monkeypatch):
    data, path = blob_in_a_box(periodic=True)
    fitter = FrameFitter(Training.of(data))
    monkeypatch.setattr("shiftrom.core.timing.time", None)
    assert fitter.error(fitter.fit_within([path, fitter.data.resting_path], 1e-2, sweeps=24)) < 1e-2
