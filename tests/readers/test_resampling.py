"""Resampled values are compared with the function that they were taken from."""

import numpy as np
import pytest
import xarray as xr

from shiftrom.core.errors import InputError, SolveWarning
from shiftrom.readers.notes import report
from shiftrom.readers.resampling import from_nodes, onto_even_axes


def wave(x, y=0):
    return np.sin(3 * x) * np.cos(2 * y)


def on_axis(x, values):
    return xr.DataArray([values], {"x": x}, ("time", "x"))


def test_an_uneven_axis_keeps_its_values_and_its_hole():
    x = np.linspace(0, 1, 100) ** 1.5
    x = x[abs(x - 0.5) > 0.1]
    even = onto_even_axes(on_axis(x, wave(x)), 201, [])
    assert abs(even - wave(even.x)).max() < 1e-4
    assert even.sel(x=slice(0.4, 0.6)).isnull().all()
    assert even.where(abs(even.x - 0.5) > 0.12, 0).notnull().all()
    assert 0 < even.attrs["resampling_error"] < 1e-4


def test_too_few_points_warn_despite_an_offset():
    x = np.linspace(0, 1, 100) ** 1.5
    onto_even_axes(on_axis(x, 1e5 + wave(10 * x)), 8, notes := [])
    with pytest.warns(SolveWarning, match="points"):
        report(notes, "a.nc", quiet=True)
    with pytest.raises(InputError, match="points"):
        onto_even_axes(on_axis(x, x), [8, 8], [])


def test_scattered_nodes_leave_a_gap_at_an_obstacle():
    nodes = np.random.default_rng(0).random((4000, 2))
    nodes = nodes[np.hypot(*(nodes - 0.5).T) > 0.15]
    even = from_nodes(xr.DataArray([wave(*nodes.T)], dims=("time", "node")), nodes, None, [])
    radius = np.hypot(even.x - 0.5, even.y - 0.5)
    assert abs(even - wave(even.x, even.y)).max() < 1e-2
    assert even.where(radius < 0.13).isnull().all()
    assert even.where((radius > 0.2) & (radius < 0.45), 0).notnull().all()


def test_shuffled_nodes_of_a_lattice_are_only_sorted():
    x, z = np.meshgrid(np.arange(9) / 8, np.arange(5) / 4)
    nodes = np.random.default_rng(0).permutation(np.c_[x.ravel(), 0 * x.ravel(), z.ravel()])
    even = from_nodes(xr.DataArray([wave(*nodes.T[::2])], dims=("time", "node")), nodes, None, [])
    np.testing.assert_array_equal(even[0], wave(x, z).T)
