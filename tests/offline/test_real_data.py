"""Offsets, outliers, and the user's own labels."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr

X = np.arange(96) / 96
T = np.linspace(0, 1, 31)


def pulse(start, speed):
    values = np.exp(-((((X - start - speed * T[:, None] + 0.5) % 1 - 0.5) / 0.06) ** 2))
    return xr.DataArray(values, {"time": T, "x": X}, ("time", "x"))


CROSSING = pulse(0.25, 0.6) + pulse(0.7, -0.3)


def stored(item, folder):
    item.save(folder / "stored.nc")
    return sr.load(folder / "stored.nc")


def test_pulses_on_a_large_offset_are_found(tmp_path):
    data = 101325 + 50 * CROSSING
    basis = stored(sr.shifted_pod(data, tolerance=1e-2), tmp_path)
    assert sorted(basis.paths.values[-1].ravel()) == pytest.approx([-0.3, 0, 0.6], abs=1e-2)
    assert basis.variation_errors["u"] < 1e-2
    assert sr.pod(data, tolerance=1e-2).variation_errors["u"] < 1e-2


def test_an_error_that_an_offset_hides_is_reported():
    data = 101325 + 50 * CROSSING
    basis = sr.pod(data, 1)
    plain = np.linalg.norm(data - basis.reconstruct()) / np.linalg.norm(data - data.mean())
    assert basis.variation_errors["u"] == pytest.approx(plain, rel=0.02)
    assert "an offset hides" in basis.notes[-1]


def test_outliers_are_set_aside(tmp_path):
    random = np.random.default_rng(0)
    spoilt = random.random(CROSSING.shape) < 0.05
    spikes = spoilt * random.uniform(-5, 5, spoilt.shape)
    basis = stored(sr.shifted_pod(CROSSING + spikes, [1, 1], robust=True), tmp_path)
    assert sr.relative_error(CROSSING, basis.reconstruct()) < 1e-2
    assert basis.outliers.values[abs(spikes) > 0.1].all()
    assert basis.outliers.values[~spoilt].mean() < 5e-3


@pytest.mark.parametrize(
    "times",
    [
        T.astype("f4")[::-1],
        xr.date_range("2000", periods=len(T)),
        xr.date_range("2000", periods=len(T), calendar="360_day", use_cftime=True),
    ],
)
def test_results_carry_the_own_labels(times, tmp_path):
    nodes = ("x", np.linspace(0.7, 0, len(X), dtype="f4"), {"units": "m"})
    data = pulse(0.2, 0.5).assign_coords(time=times, x=nodes).expand_dims(field=[7]).assign_attrs(units="K")
    basis = stored(sr.pod(data, len(T)), tmp_path)
    fit = basis.reconstruct()
    xr.testing.assert_allclose(fit, data, atol=1e-10)
    assert (data - fit).shape == data.shape
    assert (fit.units, fit.x.units) == ("K", "m")
    assert set(basis.paths.time.values) == set(basis.amplitudes.time.values) == set(data.time.values)


def test_predictions_carry_the_own_labels(tmp_path):
    days = xr.date_range("2000", periods=len(T))
    run = pulse(0.2, 0.1).assign_coords(time=days, x=X[::-1].astype("f4"))
    runs = xr.concat([size * run for size in (1, 2, 3)], "sample").assign_coords(size=("sample", [1, 2, 3]))
    model = stored(sr.interpolate(runs, frames=False), tmp_path)
    fit = model.reconstruct(model.solve({"size": 2.5}))
    xr.testing.assert_allclose(fit.drop_vars("size"), 2.5 * run, atol=1e-3)
    noon = model.reconstruct(model.solve({"size": 2.5}, times=[43200.0]))
    assert noon.time.values[0] == np.datetime64("2000-01-01T12")
