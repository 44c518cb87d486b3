import numpy as np
import xarray as xr

import shiftrom as sr


def test_other_points_keep_the_period_and_a_latitude_has_none(tmp_path):
    t, lon, lat = np.arange(5.0), np.arange(60) * 6.0, np.linspace(-90, 90, 31)
    coords = {
        "time": t,
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "lat": ("lat", lat, {"units": "degrees_north"}),
    }

    def wave(lon):
        return np.sin(np.radians(lon[:, None] - 20 * t[:, None, None])) * (2 + np.cos(np.radians(2 * lat)))

    xr.DataArray(wave(lon), coords, ("time", "lon", "lat"), name="u").to_netcdf(tmp_path / "a.nc")
    data = sr.read_snapshots(tmp_path / "a.nc", points=[90, 31], quiet=True).squeeze()
    assert (data.x.periodic, data.y.periodic) == (1, 0)
    np.testing.assert_allclose(data.x, np.arange(90) * 4.0)
    np.testing.assert_allclose(data, wave(data.x.values), atol=1e-2)
