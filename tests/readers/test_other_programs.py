"""The habits of the programs that write snapshots, and the names that their fields have."""

import sys

import h5py
import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from scipy.spatial import Delaunay

import shiftrom as sr
from shiftrom.core.labels import Labels
from shiftrom.core.snapshots import Snapshots

T, X = np.array([0, 0.25, 0.75, 1, 1.5]), np.arange(9.0)
U = np.sin(X / 2 - T[:, None])


def read(path, **options):
    return sr.read_snapshots(path, **{"periodic": False, "quiet": True} | options)


def check(data):
    np.testing.assert_allclose(data.time, T)
    np.testing.assert_allclose(data.x, X, atol=1e-12)
    np.testing.assert_allclose(data.squeeze(), U, atol=1e-12)


def as_mesh(stem, time, fields):
    lines = [("line", np.c_[0:8, 1:9])]
    meshio.Mesh(np.c_[X, 0 * X, 0 * X], lines, fields).write(f"{stem}.vtu")


def as_netcdf(stem, time, fields):
    xr.Dataset({name: ("x", u) for name, u in fields.items()}, {"time": time, "x": X}).to_netcdf(f"{stem}.nc")


def as_archive(stem, time, fields):
    np.savez(f"{stem}.npz", t=time, x=X, **fields)


def as_table(stem, time, fields):
    pd.DataFrame({"x": X, **fields}).to_csv(f"{stem}.csv", index=False)


@pytest.mark.parametrize("name", ["S", "r", "X", "Y", "z", "xi", "T", "tau"])
@pytest.mark.parametrize("write", [as_mesh, as_netcdf, as_archive, as_table])
def test_a_field_named_like_an_axis_in_a_file_a_step(tmp_path, write, name):
    for time, values in zip(T, U):
        write(tmp_path / f"u{time}", time, {name: values, "p": 2 * values})
    check(read(tmp_path, variable=name))
    check(read(tmp_path, variable="p") / 2)


@pytest.mark.parametrize("name", ["S", "r", "X", "Y", "T"])
def test_a_field_named_like_an_axis_in_whole_runs(tmp_path, name):
    data = xr.DataArray(U, {"t": T, "x": X}, name=name)
    data.to_dataframe().to_csv(tmp_path / "long.csv")
    check(read(tmp_path / "long.csv"))
    with h5py.File(tmp_path / "steps.h5", "w") as file:
        file["x"] = X
        for k, time in enumerate(T):
            file[f"step{k}/{name}"], file[f"step{k}/time"] = U[k], time
    check(read(tmp_path / "steps.h5"))
    np.savez(tmp_path / "profile.npz", u=U, t=T, x=X, **{name: U[0]})
    check(read(tmp_path / "profile.npz"))
    for k in (1, 2):
        (k * data).to_dataset().assign_attrs(k=k).to_netcdf(tmp_path / f"run{k}.nc")
        (data[:2] if k == 1 else data[2:]).to_netcdf(tmp_path / f"part{k}.nc")
    check(read(tmp_path / "run*.nc")[1] / 2)
    check(read(tmp_path / "part*.nc"))


def test_a_grid_that_moves_is_still_refused(tmp_path):
    for k, time in enumerate(T):
        np.savez(tmp_path / f"u{k}.npz", t=time, r=X * (1 + time), u=U[k])
    with pytest.raises(sr.InputError, match="'r' differs"):
        read(tmp_path)


@pytest.mark.parametrize(
    "key, east, north",
    [("standard_name", "grid_longitude", "grid_latitude"), ("units", "degrees_east", "degree_N")],
)
def test_attributes_tell_x_from_y(tmp_path, key, east, north):
    coords = {"time": T, "b": ("b", 50 + X[:6], {key: north}), "a": ("a", X, {key: east})}
    xr.DataArray(U[:, None] + np.zeros((6, 1)), coords, name="u").to_netcdf(tmp_path / "a.nc")
    check(read(tmp_path / "a.nc").isel(y=0))


@pytest.mark.parametrize("stored, stated", [("f4", "f8"), ("f8", "f4")])
def test_a_mark_in_another_precision(tmp_path, stored, stated):
    values = np.where(U > 0.99, -99.9, U).astype(stored)
    data = xr.DataArray(values, {"t": T, "x": X}, name="u", attrs={"missing_value": np.array(-99.9, stated)})
    data.to_netcdf(tmp_path / "a.nc", encoding={"u": {"_FillValue": None}})
    np.testing.assert_array_equal(read(tmp_path / "a.nc")[:, 0].isnull(), U > 0.99)


def test_comsol_labels_that_overflow_or_differ_in_a_sign(tmp_path):
    labels = [f"{name} (m/s) @ t={t} s, D=2 m^2/s" for t in T for name in ("u+v", "u-v")]
    values = np.c_[X, (U.T[..., None] * [1, -1]).reshape(9, -1)]
    np.savetxt(tmp_path / "a.txt", values, header=" ".join(["X", *labels]), comments="% ")
    check(-read(tmp_path / "a.txt").sel(field="u_minus_v"))


def test_dedalus_with_one_write_a_file(tmp_path):
    for k, time in enumerate(T):
        with h5py.File(tmp_path / f"s{k}.h5", "w") as file:
            task = file.create_dataset("tasks/u", data=U[k : k + 1])
            for axis, label, name, values in zip(task.dims, "tx", ("sim_time", "x_hash"), ([time], X)):
                (scale := file.create_dataset(f"scales/{name}", data=values)).make_scale(name)
                axis.label = label
                axis.attach_scale(scale)
    check(read(tmp_path))


def test_the_result_of_ode45(tmp_path):
    result = {"solver": "ode45", "x": T, "y": U.T, "idata": {"f3d": np.ones((9, 7, 5))}}
    scipy.io.savemat(tmp_path / "a.mat", {"sol": result})
    check(read(tmp_path / "a.mat"))


def test_an_array_of_structures_in_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["x"] = X
        file.create_group("snap").attrs["MATLAB_class"] = np.bytes_("struct")
        for name, members in {"u": U, "t": T[:, None]}.items():
            stored = [file.create_dataset(f"#refs#/{name}{k}", data=own) for k, own in enumerate(members)]
            file.create_dataset(f"snap/{name}", data=[[own.ref] for own in stored], dtype=h5py.ref_dtype)
    check(read(tmp_path / "a.mat"))


@pytest.mark.parametrize(
    "name, header, places, fields",
    [
        ("line_T.csv", "distance,T", [X], 1),
        ("line_T_U.xy", "", [X], 4),
        ("line_U.xy", "", [X], 3),
        ("line_T.xy", "", [0 * X + 2, X, 0 * X], 1),
        ("line_T_p.xy", "", [1 + 0.6 * X, 0.8 * X, 0 * X], 2),
    ],
)
def test_samples_along_a_line_in_a_folder_a_time(tmp_path, name, header, places, fields):
    for time, values in zip(T, U):
        (folder := tmp_path / f"{time:g}").mkdir()
        rows = np.transpose([*places, values, *[0 * X] * (fields - 1)])
        np.savetxt(folder / name, rows, delimiter="," if header else " ", header=header, comments="")
    data = read(tmp_path / "*" / name)
    assert data.sizes["field"] == fields
    check(data[:, 0])
    with pytest.raises(sr.InputError, match=rf"'\*/{name}'"):
        read(tmp_path)


def test_a_slanted_line_with_five_digits(tmp_path):
    s = np.linspace(0, 5, 501)
    for k in range(4):
        rows = np.c_[k + s, s, 11.0123 + 0.61234 * s, 2.0234 + 0.79059 * s, 0 * s]
        header = "U:0,U:1,Points:0,Points:1,Points:2"
        np.savetxt(tmp_path / f"u{k}.csv", rows, "%.5g", ",", header=header, comments="")
    data = read(tmp_path)
    assert data.field.values.tolist() == ["U_0", "U_1"]
    np.testing.assert_allclose([data.x, data[3, 0] - 3], [s, s], atol=2e-3)


def test_a_mesh_that_is_one_cell_thick(tmp_path):
    plane = np.r_[np.random.default_rng(0).random((300, 2)), [[0, 0], [0, 1], [1, 0], [1, 1]]]
    triangles = Delaunay(plane).simplices
    triangles = triangles[abs(plane[triangles, 0].mean(axis=1) - 0.5) > 0.05]  # a slit
    nodes = np.concatenate([np.insert(plane, 2, z, axis=1) for z in (0, 0.1)])
    for k in range(4):
        fields = {"U": k + nodes * [1, 2, 0], "w": nodes[:, 2]}
        meshio.Mesh(nodes, [("wedge", np.c_[triangles, triangles + 304])], fields).write(
            tmp_path / f"{k}.vtu"
        )
    data = read(tmp_path, variable=["U_x", "U_y"], points=21)
    assert abs(data.sel(field="U_y") - data.time - 2 * data.y).max() < 1e-7
    assert data.isel(x=10).isnull().mean() > 0.7
    with pytest.raises(sr.InputError, match="vary in x, y and z"):
        read(tmp_path, variable="w")


def test_a_collection_of_parts_in_a_later_version(tmp_path):
    sets = ""
    for k, time in enumerate(T):
        for part, own in enumerate([slice(5), slice(4, 9)]):
            file = tmp_path / f"u{k}_{part}.vtu"
            meshio.Mesh(X[own, None] * [1, 0, 0], [("line", np.c_[0:4, 1:5])], {"u": U[k, own]}).write(file)
            file.write_text(file.read_text().replace('version="0.1"', 'version="2.2"'))
            sets += f'<DataSet timestep="{time}" part="{part}" file="{file.name}"/>'
    (tmp_path / "u.pvd").write_text(f"<VTKFile><Collection>{sets}</Collection></VTKFile>")
    check(read(tmp_path))


@pytest.mark.parametrize(
    "suffix, said", [("h5", r"VTKHDF.*shiftrom\[vtk\]"), ("cgns", "CGNS"), ("e", "Exodus")]
)
def test_formats_within_hdf5_are_refused_by_name(tmp_path, monkeypatch, suffix, said):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    with h5py.File(tmp_path / f"a.{suffix}", "w") as file:
        file["VTKHDF/Points"] = U
    with pytest.raises(sr.InputError, match=said):
        read(tmp_path / f"a.{suffix}")


def test_text_is_read_under_a_spreadsheet_s_name(tmp_path):
    pd.DataFrame(U, pd.Index(T, name="t"), X).to_csv(tmp_path / "a.xls", sep="\t")
    check(read(tmp_path / "a.xls"))


def test_a_note_on_each_run_is_said_once(tmp_path):
    for k in range(3):
        values = np.where(np.arange(45).reshape(5, 9) <= k, np.nan, np.sin((3 + k) * X) + U)
        np.savez(tmp_path / f"run{k}.npz", u=values, t=T, x=X**1.5, k=k)
    with pytest.warns(sr.SolveWarning) as caught:
        notes = read(tmp_path, points=6).notes
    assert (len(caught), notes.count("resampled"), notes.count("missing")) == (1, 1, 1)


def test_quiet_walls_keep_their_points(tmp_path):
    x = np.linspace(0, 1, 41)
    np.savez(tmp_path / "a.npz", u=np.exp(-200 * (x - 0.5) ** 2) * (1 + T[:, None]), t=T, x=x)
    assert read(tmp_path / "a.npz", periodic=None).sizes["x"] == 41


@pytest.mark.parametrize("repeats", [1, 2])
def test_results_come_back_on_repeated_end_points(tmp_path, repeats):
    x = np.arange(40 + repeats) / 40
    values = np.sin(2 * np.pi * x) * (1 + T[:, None])  # periodic, or held at zero
    np.savez(tmp_path / "a.npz", u=values, t=T, x=x)
    data = read(tmp_path / "a.npz", periodic=None)
    sr.pod(data, 1).save(tmp_path / "basis.nc")
    fit = sr.load(tmp_path / "basis.nc").reconstruct()
    np.testing.assert_array_equal(fit.x, x)
    np.testing.assert_allclose(fit[:, 0], values, atol=1e-12)
    assert sr.relative_error(data, fit) < 1e-12
    assert Snapshots.of(fit).layout.grid.axes[0].length == pytest.approx(1)
    for part in (data[..., 3:], data[..., :-3]):
        assert Labels.of(part, {}).on_fields(part).shape == part.shape
