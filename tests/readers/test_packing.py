import h5py
import netCDF4
import numpy as np
import pytest

import shiftrom as sr

STORED = np.arange(-30, 30).reshape(6, 10)
PACKED = {"scale_factor": 0.25, "add_offset": 3.0}
CASES = {
    "packed": ("i2", {"_FillValue": -7, **PACKED}),
    "two missing values": ("f4", {"missing_value": np.float32([1, 2])}),
    "range": ("i2", {"valid_range": np.int16([-20, 20]), **PACKED}),
    "range in unpacked units": ("i2", {"valid_range": [-4.5, 10.25], **PACKED}),
    "least": ("f8", {"valid_min": -25.0}),
    "unsigned": ("i1", {"_Unsigned": "true", "_FillValue": -1, "valid_range": np.int8([0, -3]), **PACKED}),
    "bytes": ("i1", {}),
    "plain": ("f4", {}),
}


@pytest.mark.filterwarnings("ignore:WARNING")
@pytest.mark.parametrize("case", CASES)
def test_values_are_unpacked_as_by_the_netcdf_library(case, tmp_path):
    kind, attrs = CASES[case]
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 7)  # the last row is never written
        file.createDimension("x", 10)
        variable = file.createVariable("u", kind, ("time", "x"), fill_value=attrs.get("_FillValue"))
        variable[:6] = STORED
        variable.setncatts({key: value for key, value in attrs.items() if key != "_FillValue"})
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        expected = file["u"][...].astype(float).filled(np.nan)
    assert np.isnan(expected[-1]).all() == (case != "bytes")  # bytes have no default fill value
    np.testing.assert_array_equal(sr.read_snapshots(tmp_path / "a.nc", periodic=False)[:, 0], expected)


def test_plain_hdf5_is_unpacked_too(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("u", data=STORED, dtype="i2").attrs.update({"_FillValue": -7, **PACKED})
    data = sr.read_snapshots(tmp_path / "a.h5", time_axis=0, periodic=False)
    np.testing.assert_array_equal(data[:, 0], np.where(STORED == -7, np.nan, STORED / 4 + 3))
