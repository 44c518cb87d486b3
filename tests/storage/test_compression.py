import numpy as np
import xarray as xr

from shiftrom.core.storage import netcdf
from shiftrom.study.steps.differences import with_picture


def test_only_what_shrinks_is_compressed_and_every_bit_returns(tmp_path):
    noise = np.random.default_rng(0).normal(size=(100, 24, 24))
    factors = np.triu(noise)
    factors[0, 0, :3] = np.nan, -0.0, np.inf
    dims = ("node", "row", "column")
    data = xr.Dataset({"noise": (dims, noise), "factors": (dims, factors)})
    netcdf.write(path := tmp_path / "a.nc", "runs", {"": data})
    for name, stored in netcdf.read(path)[""].items():
        assert stored.values.tobytes() == data[name].values.tobytes()
    with xr.open_dataset(path) as opened:
        assert opened["factors"].encoding["zlib"] and not opened["noise"].encoding["zlib"]
    assert path.stat().st_size < 0.85 * data.nbytes
    assert not data["factors"].encoding


def test_a_picture_keeps_small_fields_and_gaps():
    values = np.random.default_rng(0).normal(size=(20, 3, 30)) * np.array([[1], [1e-12], [0]])
    values[15:] = np.nan
    picture = with_picture(xr.Dataset(), xr.DataArray(values, dims=("time", "field", "x")))[
        "difference"
    ].values
    assert np.isnan(picture[15:]).all()
    largest = abs(values[:15]).max(axis=(0, 2), keepdims=True)
    assert (abs(picture - values)[:15] <= 1e-3 * largest).all()
