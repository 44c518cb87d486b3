"""The forms of a file of measurements."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.readers.measurements import read_measurements

SENSORS = {"near": {"x": 0.25}, "far": {"x": 0.5}}
ROWS = [(0.1, 0.25, 1), (0.1, 0.5, 2), (0.2, 0.5, 4)]  # time, x, value


def read(path, text=None, fields=("u",), sensors=None):
    if text is not None:
        path.write_text(text)
    return read_measurements(path, fields, ["mass"], sensors or {})


def rows(measured):
    return sorted(zip(measured["time"].values, measured["x"].values, measured.values))


@pytest.mark.parametrize(
    ("text", "sensors"),
    [
        ("time,x,u\n0.1,0.25,1\n0.1,0.5,2\n0.2,0.25,nan\n0.2,0.5,4\n", None),
        ("X [m];t;value\n0.5;0.2;4\n0.25;0.1;1\n0.5;0.1;2\n", None),
        ("time,z,u\n0.1,0.25,1\n0.1,0.5,2\n0.2,0.5,4\n", None),
        ("Time (s),near,FAR\n0.1,1,2\n0.2,,4\n", SENSORS),
        ("time,0.25,x=0.5\n0.1,1,2\n0.2,,4\n", None),
    ],
)
def test_each_form_of_a_table_gives_the_same_values(tmp_path, text, sensors):
    measured = read(tmp_path / "a.csv", text, sensors=sensors)
    assert rows(measured) == ROWS and set(measured["field"].values) == {"u"}
    assert not measured.attrs["notes"]


def test_netcdf(tmp_path):
    values = xr.DataArray([[1, np.nan], [2, 4]], {"x": [0.25, 0.5], "t": [0.1, 0.2]}, name="u")
    values.to_netcdf(tmp_path / "a.nc")
    assert rows(read(tmp_path / "a.nc")) == ROWS


def test_outputs_and_a_column_that_is_left_out(tmp_path):
    measured = read(tmp_path / "a.csv", "time,mass,battery\n0.1,3,12\n0.2,4,11\n")
    assert measured.values.tolist() == [3, 4] and set(measured["quantity"].values) == {"mass"}
    assert measured.attrs["notes"].endswith(": battery")


@pytest.mark.parametrize(
    ("text", "sensors", "note"),
    [
        ("time,1,2\n0.1,1,2\n0.2,2,3\n", None, "took the columns 1, 2 as values of x"),
        ("time,1,2\n0.1,1,2\n0.2,2,3\n", {"1": {"x": 0.5}}, "or sensor: 2"),
        ("time,x,sigma\n0.1,1,2\n0.2,2,3\n", None, "took 'sigma' as the field u"),
        ("time,x,u\n2020-01-01 10:00,1,2\n2020-01-01 10:01,2,3\n", None, "earliest date as t = 0"),
        ("time,x,u,quality\n0.1,1,2,good\n0.2,2,3,bad\n", None, "column 4, which holds text such as 'bad'"),
        ("time,0.25,0.5\n" + "0.1,1,2\n" * 14 + "0.2,2,ERR\n" * 20, None, "column 3, which holds text"),
    ],
)
def test_a_guess_is_told(tmp_path, text, sensors, note):
    assert note in read(tmp_path / "a.csv", text, sensors=sensors).attrs["notes"]


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("0.1,0.5,1\n0.2,0.5,2\n", {}, "needs a header"),
        ("x,u\n0.1,1\n0.2,2\n", {}, "nothing is called time"),
        ("time,u\n0.1,1\n0.2,2\n", {}, "nothing gives the x of 'u'"),
        ("time,a,b\n0.1,1,2\n0.2,2,3\n", {}, "none of a, b is a field"),
        ("time,x,u,mass\n0.1,1,2,3\n0.2,2,3,4\n", {}, "both fields and outputs"),
        ("time,near,fra\n0.1,1,2\n0.2,2,3\n", {"sensors": SENSORS}, "unknown column 'far'"),
        ("time,near,far\n0.1,1,2\n0.2,2,3\n", {"sensors": SENSORS, "fields": "uv"}, "the field of 'near'"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, keys, cause):
    with pytest.raises(sr.InputError, match=cause):
        read(tmp_path / "a.csv", text, **keys)


def test_a_column_that_broke_off_is_named_among_the_notes(tmp_path):
    rows = [f"{k},0.5,{k},{k if k < 2 else '*****'}" for k in range(8)]
    (tmp_path / "m.csv").write_text("\n".join(["time,x,u,v", *rows]))
    notes = read_measurements(tmp_path / "m.csv", ["u", "v"], [], {}).attrs["notes"]
    assert notes == "m.csv: left out column 4, which holds text such as '*****', below numbers"
