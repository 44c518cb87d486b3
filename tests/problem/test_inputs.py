"""Tables from lists, files and arrays, and problems that use them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import shiftrom as sr
from shiftrom.core.errors import InputError
from shiftrom.problem.inputs import Input, load_table

RAMP = {"time": [0, 0.25, 1], "value": [0, 1.5, 3]}
X, Y = np.array([0, 0.3, 1]), np.array([0, 0.5, 2])
PLANE = xr.DataArray(X[:, None] * (1 + Y) - 2 * Y, [("x", X), ("y", Y)], name="depth")


def table(keys):
    return load_table("feed", Input.parse(keys))


def tank(**inputs):
    """u = depth(x) times the integral of the feed."""
    return sr.Problem(
        domain={"x": {"stop": 1, "points": 11}},
        boundary={},
        time={"stop": 1, "step": 0.5},
        inputs={"feed": RAMP, "depth": {"x": [0, 1], "value": [1, 2]}, **inputs},
        equations={"u": "feed*depth"},
        initial={"u": 0},
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time,feed\n0,0\n0.25,1.5\n1,3\n", {}),
        ("\ufeffTime (s);rate [kg/s]\r\n0;0\r\n0,25;1,5\r\n1;3\r\n;\r\n", {}),
        ("# t q\n1 3\n0.25 1.5\n0 0\n", {}),
        ("time,T\ns,-\n0,0\n0.25,1.5\n1,3\n", {}),
        (",t,q\n0,0,0\n1,0.25,1.5\n2,1,3\n", {}),
        ("t,other,feed\n0,7,0\n0.25,7,1.5\n1,7,3\n", {}),
        ("t,q,remark\n0,0,shut\n0.25,1.5,open\n1,3,open\n", {}),
        ("t,q,feed\n0,0,7\n0.25,1.5,7\n1,3,7\n", {"variable": "q"}),
        ("t,x\n0,0\n0.25,1.5\n1,3\n", {}),
        ("0,0\n0.25,1.5\n1,3\n", {"along": "time"}),
    ],
)
def test_text_files(tmp_path, text, keys):
    (tmp_path / "feed.csv").write_text(text, encoding="utf-8")
    assert table({"file": tmp_path / "feed.csv", **keys}) == table(RAMP)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n1,3\n", "along: time"),
        ("t,a,b\n0,0,0\n1,3,3\n", "choose one with `variable`"),
        ("t,q\n0,0\n0.5,\n1,3\n", "number 2 of the values is missing"),
        ("t,q\nabout 0,0\n0.5,1\n1,3\n", "line 2: 'about 0' is not a number"),
        ("t,q\n0,shut\n0.5,1\n1,3\n", "line 2: 'shut' is not a number"),
        ("t,q\n0,0\n0.5,0\n0.5,1\n1,3\n", "steep ramp"),
        ("x,y,q\n?!,0,1\n0,1,1\n1,0,1\n1,1,1\n", "line 2: .* is not a number"),
        ("x,y,q\n0,0,1\n0,1,1\n1,0,1\n", "each combination"),
        ("x,t,q\n0,0,1\n0,1,1\n1,0,1\n1,1,1\n", "either on time or on space"),
    ],
)
def test_faulty_files(tmp_path, text, cause):
    (tmp_path / "feed.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        table({"file": tmp_path / "feed.csv"})


def test_binary_files_and_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", t=RAMP["time"], q=RAMP["value"])
    np.save(tmp_path / "a.npy", np.transpose([RAMP["time"], RAMP["value"]]))
    scipy.io.savemat(tmp_path / "a.mat", {"t": RAMP["time"], "q": RAMP["value"]})
    series = pd.Series(RAMP["value"], pd.to_timedelta(RAMP["time"], "s").rename("time"))
    files = [{"file": tmp_path / "a.npz"}, {"file": tmp_path / "a.mat"}]
    for keys in (*files, {"file": tmp_path / "a.npy", "along": "time"}, series, series.to_xarray()):
        assert table(keys) == table(RAMP)


def test_a_plane_in_any_order_is_bilinear(tmp_path):
    turned = PLANE.T.isel(y=slice(None, None, -1))
    turned.to_netcdf(tmp_path / "a.nc")
    turned.to_dataframe("T").to_csv(tmp_path / "a.csv")
    x, y = np.random.default_rng(0).random((2, 9))
    for keys in (PLANE, turned, {"file": tmp_path / "a.nc"}, {"file": tmp_path / "a.csv"}):
        np.testing.assert_allclose(table(keys)(x, y), x * (1 + y) - 2 * y, atol=1e-14)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"feed": {"time": [0, 0.9], "value": [0, 1]}}, "inputs.feed: the table covers time from 0 to 0.9"),
        ({"depth": {"x": [0.1, 1], "value": [0, 1]}}, "inputs.depth: the table covers x from 0.1"),
        ({"depth": PLANE}, "no such axis"),
        ({"feed": {"time": [0, 1], "value": [0, 1, 2]}}, "shape"),
        ({"feed": {"file": "absent.csv"}}, "no file"),
    ],
)
def test_unfit_tables_are_refused(inputs, cause):
    with pytest.raises(InputError, match=cause):
        tank(**inputs)


def test_an_input_in_time_is_replaced_for_one_run():
    problem, depth = tank(), np.linspace(1, 2, 11)
    steady = xr.DataArray([4.0, 4.0], [("time", [0, 1])])
    np.testing.assert_allclose(problem.simulate(inputs={"feed": steady})[-1, 0], 4 * depth, rtol=1e-8)
    np.testing.assert_allclose(problem.simulate()[-1, 0], 1.875 * depth, rtol=1e-8)
    for inputs, cause in [
        ({"fed": steady}, "Did you mean 'feed'"),
        ({"depth": steady}, "only an input in time"),
        ({"feed": {"x": [0, 1], "value": [0, 1]}}, "should depend on time"),
        ({"feed": steady.assign_coords(time=[0, 0.5])}, "covers time"),
    ]:
        with pytest.raises(InputError, match=cause):
            problem.simulate(inputs=inputs)


def test_copies_outlive_the_file(tmp_path):
    (file := tmp_path / "depth.csv").write_text("x,depth\n0,3\n1,5\n")
    problem = tank(depth={"file": file})
    file.unlink()
    problem.save(tmp_path / "problem.nc")
    for copy in (sr.load(tmp_path / "problem.nc"), pickle.loads(pickle.dumps(problem))):
        np.testing.assert_allclose(copy.simulate()[-1, 0], 1.875 * np.linspace(3, 5, 11), rtol=1e-8)
    assert problem.with_points([21]).inputs == problem.inputs
