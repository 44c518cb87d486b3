import numpy as np
import pytest
import xarray as xr
from cases import bump, field, shipped, solved

import shiftrom as sr
from shiftrom.benchmark.costs import crossing


def test_pod_of_advection_gives_fourier_modes():
    modes = sr.pod(field(lambda x, t: bump(x - t)), 7).frames[0].modes[:, 0]
    energy = abs(np.fft.rfft(modes)) ** 2
    assert energy.argmax(axis=1).tolist() == [0, 1, 1, 2, 2, 3, 3]
    np.testing.assert_allclose(energy.max(axis=1) / energy.sum(axis=1), 1, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_pod_is_orthonormal_and_optimal_in_l2(seed):
    random = np.random.default_rng(seed)
    times = np.sort(random.random(15))
    data = xr.DataArray(
        random.standard_normal((11, 15)), {"x": np.linspace(0, 3, 11), "time": times}, ("x", "time")
    )
    before, basis = data.copy(), sr.pod(data, 4, periodic=False)
    modes = basis.frames[0].modes[:, 0]
    np.testing.assert_allclose(np.trapezoid(modes[:, None] * modes, dx=0.3), np.eye(4), atol=1e-12)
    weights = np.outer(np.trapezoid(np.eye(11), dx=0.3), np.trapezoid(np.eye(15), times))
    values = np.linalg.svd(data.values * np.sqrt(weights), compute_uv=False)
    assert basis.error == pytest.approx(np.linalg.norm(values[4:]) / np.linalg.norm(values))
    assert basis.reconstruct().dims == data.dims
    xr.testing.assert_identical(data, before)


def test_optimal_amplitudes_are_products_with_the_data_shifted_back():
    data = field(lambda x, t: bump(x - t, 0.05 + 0.05 * t))
    frame = sr.shifted_pod(data, [2], paths=[data.time]).frames[0]
    back = field(lambda x, t: bump(x, 0.05 + 0.05 * t)).values
    np.testing.assert_allclose(frame.amplitudes, back @ frame.modes[:, 0].T / 200, atol=1e-10)
    assert abs(frame.amplitudes - data.values @ frame.modes[:, 0].T / 200).max() > 0.1


def test_crossing_pulses_with_given_paths():
    data = crossing(500, 125)
    basis = sr.shifted_pod(data, [1, 1], paths=[data.time, -data.time])
    assert basis.error < 1e-10
    assert sr.relative_error(data, basis.reconstruct()) < 1e-10


def test_gaps_are_left_out_counted_and_filled():
    whole = field(lambda x, t: (1 + t) * bump(x - t) + bump(x + t / 2, 0.05), 100, 41, periodic=1)
    holed = whole.where(np.random.default_rng(0).random(whole.shape) > 0.2)
    holed[7] = np.nan
    basis = sr.shifted_pod(holed, [1, 1], paths=[whole.time, -whole.time / 2])
    assert sr.relative_error(whole, basis.reconstruct()) < 1e-4
    assert "1 missing snapshot" in basis.notes[0]
    assert f"{np.isnan(holed.values).sum() - 100} missing value" in basis.notes[0]


def test_scaling_lets_a_small_field_count():
    large = field(lambda x, t: 1e6 * bump(x) * np.cos(t) + 1e3 * t * bump(x + 0.3))
    small = field(lambda x, t: bump(x, 0.05) * np.sin(9 * t))
    data = xr.concat([large, small], "field").assign_coords(field=["p", "q"])
    assert sr.pod(data, 2).field_errors["q"] > 0.1
    scaled = sr.pod(data, 2, scale="norm")
    assert max(scaled.field_errors.values()) < 1e-3
    np.testing.assert_allclose(
        sr.relative_error(data, scaled.reconstruct(), by="field"), list(scaled.field_errors.values()), 1e-6
    )


def test_the_regularised_cost_shrinks_amplitudes_and_smooths_modes():
    data = field(lambda x, t: bump(x - t), 100, 21)
    plain, shrunk, smooth = (
        sr.shifted_pod(data, [1], paths=[data.time], penalty=g) for g in ((0, 0), (0.25, 0), (0, 1e-4))
    )
    np.testing.assert_allclose(shrunk.amplitudes, plain.amplitudes / 1.25, 1e-2)
    assert np.linalg.norm(np.diff(smooth.frames[0].modes)) < 0.97 * np.linalg.norm(
        np.diff(plain.frames[0].modes)
    )


def test_a_window_between_cells():
    data = field(lambda x, t: np.tanh((x - 0.2 - 0.613 * t) / 0.05) * (1 + t), 100, 41)
    assert sr.shifted_pod(data, [1], paths=[0.613 * data.time]).error < 1e-4


def test_the_papers_offline_claims_without_paths():
    assert sr.shifted_pod(solved("mu*dxx(u) - u*dx(u)")[1], [7]).error < 4.4e-3
    density = field(lambda x, t: bump(x - t) + bump(x + t), count=201)
    assert sr.shifted_pod(density, [1, 1]).error < 1e-14
    assert (
        sr.shifted_pod(shipped("inflow_200").simulate(integrator="trapezoidal"), [4]).error < 1.3 * 6.159e-3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranks": [102]}, "rank 102 is above the data's"),
        ({"ranks": [0]}, "at least 1"),
        ({}, "either ranks or a tolerance"),
        ({"tolerance": -1}, "tolerance"),
        ({"ranks": [1, 1], "paths": [np.zeros(101)]}, "one entry a frame"),
        ({"ranks": [1], "paths": [np.zeros(7)]}, "paths.0: .* shape"),
        ({"ranks": [1], "transform": "spin"}, "unknown transformation"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(sr.InputError, match=message):
        sr.shifted_pod(field(lambda x, t: bump(x - t)), **options)
