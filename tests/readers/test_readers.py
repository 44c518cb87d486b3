import warnings
import zipfile

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from cases import bump

import shiftrom as sr

X, T = np.arange(40) / 40, np.arange(12) / 10
U = bump(X - 0.6 * T[:, None], 0.15) + 0.2 * np.sin(2 * np.pi * X)
CLEAN = xr.Dataset({"u": (("time", "x"), U)}, {"time": T, "x": X})
TABLE = pd.DataFrame(U, pd.Index(T, name="t"), X)


def hdf5(path, matlab=False):
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, values in {"u": U, "x": X[None], "t": T[:, None]}.items():
            file[f"run/{name}"] = values.T if matlab else values
            file[f"run/{name}"].attrs.update({"MATLAB_class": np.bytes_("double")} if matlab else {})


def cell_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["#refs#/a"], file["x"], file["t"] = U, X, T
        file.create_dataset("runs", (1, 1), h5py.ref_dtype)[0, 0] = file["#refs#/a"].ref


def cell(path):
    runs = np.empty(1, object)
    runs[0] = {"u": U.T, "x": X, "t": T, "note": "text"}
    scipy.io.savemat(path, {"runs": runs}, do_compression=True)


def text(content, encoding="utf-8"):
    return lambda path: path.write_bytes(content.encode(encoding))


PACKED = {"u": {"dtype": "int32", "scale_factor": 1e-8, "add_offset": 0.5, "_FillValue": -(2**31)}}
FORMS = {
    "3.nc": lambda path: CLEAN.to_netcdf(path, format="NETCDF3_CLASSIC", unlimited_dims=["time"]),
    "transposed.nc": lambda path: CLEAN.transpose().rename(time="Zeit", x="Position").to_netcdf(path),
    "descending.nc": lambda path: CLEAN.isel(x=slice(None, None, -1), time=slice(None, None, -1)).to_netcdf(
        path
    ),
    "single.nc": lambda path: CLEAN.assign_coords(x=X.astype("f4"), time=T.astype("f4")).to_netcdf(path),
    "packed.nc": lambda path: CLEAN.to_netcdf(path, encoding=PACKED),
    "dates.nc": lambda path: CLEAN.assign_coords(
        time=np.datetime64("2020-03-01") + np.arange(12) * np.timedelta64(100, "ms")
    ).to_netcdf(path),
    "plain.mat": lambda path: scipy.io.savemat(
        path, {"usol": U.T + 1e-9j, "X": X[:, None], "T": T, "mu": 0.1}
    ),
    "mesh.mat": lambda path: scipy.io.savemat(path, dict(zip("xtu", (*np.meshgrid(X, T), U)))),
    "cell.mat": cell,
    "7.3.mat": lambda path: hdf5(path, True),
    "cell 7.3.mat": cell_7_3,
    "group.h5": hdf5,
    "repeated.npz": lambda path: np.savez(
        path, u=np.hstack([U, U[:, :1]]), x=np.append(X, 1), t=T, u_x=0 * np.hstack([U, U[:, :1]])
    ),
    "plain.csv": text(TABLE.to_csv()),
    "transposed.csv": text(TABLE.T.rename_axis("x").to_csv()),
    "no corner.csv": text(TABLE.rename_axis(None).to_csv()),
    "mark.csv": text(TABLE.to_csv(), "utf-8-sig"),
    "wide.csv": text(TABLE.to_csv(sep="\t"), "utf-16"),
    "german.csv": text(
        "Messung März, Lauf 2\n\n" + TABLE.to_csv(sep=";", decimal=",").replace("\n", "\r\n;;\r\n"), "cp1252"
    ),
    "labelled.csv": text(TABLE.rename(columns="x={}".format).to_csv()),
    "spaces.txt": text("# a comment\n" + TABLE.to_csv(sep=" ")),
    "remarks.csv": text(CLEAN.to_dataframe().assign(state="checked").to_csv()),
    "aside.nc": lambda path: CLEAN.rename_dims(x="cell").rename_vars(x="xc").to_netcdf(path),
    "indexed.csv": text(TABLE.reset_index().to_csv()),
    "long.csv": text(CLEAN.to_dataframe().sample(frac=1, random_state=0).to_csv()),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_reads_like_the_clean_file(tmp_path, name):
    FORMS[name](tmp_path / name)
    data = sr.read_snapshots(tmp_path / name)
    assert data.dims == ("time", "field", "x")
    assert data.x.attrs["periodic"]
    for values, expected in ((data[:, 0], U), (data.x, X), (data.time, T)):
        np.testing.assert_allclose(values, expected, atol=1e-8)


@pytest.mark.parametrize("save", [np.save, np.savetxt])
@pytest.mark.parametrize("values", [U, U.T])
def test_bare_tables_and_their_guesses(tmp_path, capsys, save, values):
    with open(tmp_path / "bare", "wb") as handle:
        save(handle, values)
    np.testing.assert_allclose(sr.read_snapshots(tmp_path / "bare")[:, 0], U)
    said = capsys.readouterr().err
    assert all(word in said for word in ("variable", "time_axis", "periodic", "numbered from 0"))
    assert (
        sr.read_snapshots(tmp_path / "bare", time_axis=values.shape.index(40), periodic=False).sizes["time"]
        == 40
    )


@pytest.mark.parametrize("intact_rows", [0, 1, 5])
def test_a_column_whose_numbers_break_off_is_not_dropped_silently(tmp_path, intact_rows):
    table = TABLE.iloc[:, :7].astype(object)
    table.iloc[intact_rows:, -1] = "*****"
    table.to_csv(tmp_path / "overflow.csv")
    with pytest.warns(sr.GuessWarning, match=r"overflow.csv: left out column 8, .*'\*{5}', below numbers"):
        data = sr.read_snapshots(tmp_path / "overflow.csv", periodic=False)
    np.testing.assert_allclose(data[:, 0], U[:, :6])


@pytest.mark.parametrize("row", [0, 3])
def test_remarks_may_hold_a_number(tmp_path, row):
    table = CLEAN.to_dataframe().assign(state="checked")
    table.iloc[row, -1] = "12"
    table.to_csv(tmp_path / "remarks.csv")
    with pytest.warns(sr.GuessWarning, match="left out column 4, .*'checked'"):
        data = sr.read_snapshots(tmp_path / "remarks.csv")
    np.testing.assert_allclose(data[:, 0], U)


def test_a_column_that_broke_off_is_among_the_notes_when_warnings_are_ignored(tmp_path, capsys):
    table = CLEAN.to_dataframe().assign(v="0.5")
    table.iloc[100:, -1] = "*****"
    table.to_csv(tmp_path / "overflow.csv")
    with warnings.catch_warnings(action="ignore"):  # as in a command, which prints the notes
        data = sr.read_snapshots(tmp_path / "overflow.csv")
    assert "left out column 4" in capsys.readouterr().err
    assert "left out column 4" in data.attrs["notes"]
    np.testing.assert_allclose(data[:, 0], U)


def test_a_grid_in_a_comment_line(tmp_path):
    np.savetxt(tmp_path / "a.csv", U, delimiter=",", header=",".join(map(str, X)))
    np.testing.assert_allclose(sr.read_snapshots(tmp_path / "a.csv").x, X)


def test_complex_gaps_uneven_times_and_fields(tmp_path):
    values = U * np.exp(1j * X)
    values[3], values[5, 7] = np.nan, np.nan
    np.savez(tmp_path / "a.npz", psi=values, rho=U, x=X, t=T**2)
    data = sr.read_snapshots(tmp_path / "a.npz", "psi")
    assert data.field.values.tolist() == ["psi_re", "psi_im"]
    np.testing.assert_allclose(data[:, 0] + 1j * data[:, 1], values)
    np.testing.assert_allclose(data.time, T**2)
    assert "1 whole snapshot(s), and 2 value(s)" in data.notes
    with pytest.raises(sr.InputError, match=r"variable: several arrays .*psi, rho"):
        sr.read_snapshots(tmp_path / "a.npz")


def test_equal_ends_by_symmetry_are_not_periodic(tmp_path):
    x = np.linspace(-1, 1, 81)
    np.savez(tmp_path / "a.npz", u=1 / (1 + np.exp(8 * (abs(x) - 0.6 * T[:, None]))), x=x, t=T)
    data = sr.read_snapshots(tmp_path / "a.npz")
    assert (data.sizes["x"], data.x.attrs["periodic"]) == (81, 0)


def test_a_plane_with_repeated_rows(tmp_path):
    values = U[:, :, None] * (2 + np.sin(2 * np.pi * np.arange(20) / 20))
    xr.DataArray(
        np.pad(values, [(0, 0), (0, 2), (0, 2)], "wrap").swapaxes(1, 2), dims=("t", "lat", "lon"), name="v"
    ).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_allclose(sr.read_snapshots(tmp_path / "a.nc")[:, 0], values)


def huge_netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 10**6), file.createDimension("x", 10**6)
        file.createVariable("u", "f8", ("time", "x"), chunksizes=(10, 10))


def huge_archive(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("u.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        )


REFUSED = {
    "empty.csv": (text(""), "empty"),
    "words.csv": (text("a,b\nc,d\n"), "no table of numbers"),
    "typo.csv": (text("1,2,3,4\n1,2,3,5\n1,2,x3,4\n"), "line 3: 'x3'"),
    "brackets.csv": (text("1,2,3,4\n1,2,3,5\n1,2,(3),4\n"), "line 3: .* is not a number"),
    "hole.csv": (text(TABLE.rename(columns={0.5: "nan"}).to_csv()), "finite"),
    "square.npy": (lambda path: np.save(path, U[:, :12]), "time_axis: cannot tell"),
    "square.npz": (lambda path: np.savez(path, u=U[:, :12], x=X[:12], t=T), "time_axis: cannot tell"),
    "objects.npy": (lambda path: np.save(path, U.astype(object)), "pickles are never loaded"),
    "huge.nc": (huge_netcdf, "the limit"),
    "huge.npz": (huge_archive, "the limit"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_file_and_the_cause(tmp_path, name):
    REFUSED[name][0](tmp_path / name)
    with pytest.raises(sr.InputError, match=f"{name}: .*{REFUSED[name][1]}"):
        sr.read_snapshots(tmp_path / name)


@pytest.mark.parametrize(
    "name", ["3.nc", "packed.nc", "plain.mat", "cell.mat", "7.3.mat", "repeated.npz", "plain.csv"]
)
@pytest.mark.parametrize("lost", [70, 2000])
def test_truncated_files_are_refused(tmp_path, name, lost):
    FORMS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(sr.InputError, match="truncated"):
        sr.read_snapshots(path)
