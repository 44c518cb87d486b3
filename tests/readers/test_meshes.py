"""Time series on meshes. The fields are linear in space, so resampling must reproduce them."""

import json
import sys

import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay

import shiftrom as sr
from shiftrom.core.errors import InputError

TIMES = [0.0, 0.1, 0.3, 0.7]
NODES = np.r_[np.random.default_rng(0).random((300, 2)), [[0, 0], [0, 1], [1, 0], [1, 1]]]
TRIANGLES = Delaunay(NODES).simplices
CELLS = [("triangle", TRIANGLES[abs(NODES[TRIANGLES, 0].mean(axis=1) - 0.5) > 0.05])]  # with a slit


def field(time, x, y):
    return (1 + time) * x - 2 * y


def check(path):
    data = sr.read_snapshots(path, points=[21, 15], quiet=True)
    assert data.shape == (4, 1, 21, 15)
    np.testing.assert_allclose(data.time, TIMES)
    assert abs(data - field(data.time, data.x, data.y)).max() < 1e-7
    assert data.isel(x=10).isnull().mean() > 0.7
    assert data.isel(x=[0, 4, 16, 20], y=slice(1, -1)).notnull().all()  # the slit cuts along the edges too


@pytest.mark.parametrize("suffix", ["vtu", "vtk"])
def test_vtk_collections(tmp_path, suffix):
    files = [{"name": f"u{k}.{suffix}", "time": time} for k, time in enumerate(TIMES)]
    for file in files:
        values = {"u": field(file["time"], *NODES.T)}
        meshio.Mesh(np.c_[NODES, 0 * NODES[:, 0]], CELLS, values).write(tmp_path / file["name"])
    assert sr.read_snapshots(tmp_path, quiet=True).time.values.tolist() == [0, 1, 2, 3]
    sets = "".join('<DataSet timestep="{time}" file="{name}"/>'.format(**file) for file in files)
    (tmp_path / "u.pvd").write_text(f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>')
    check(tmp_path)
    (tmp_path / "u.series").write_text(json.dumps({"files": files}))
    check(tmp_path / "u.series")


@pytest.mark.parametrize("form", ["HDF", "XML"])
def test_xdmf(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("u.xdmf", data_format=form) as writer:
        writer.write_points_cells(NODES, CELLS)
        for time in TIMES:
            writer.write_data(time, point_data={"u": field(time, *NODES.T)})
    check("u.xdmf")


def test_images_with_values_in_cells(tmp_path):
    x, y = np.meshgrid(1.25 + np.arange(6) / 2, 0.5 + np.arange(4))
    for step in range(3):
        (tmp_path / f"u{step}.vti").write_text(
            '<VTKFile type="ImageData"><ImageData Origin="1 0 0" Spacing="0.5 1 1">'
            '<Piece Extent="0 6 0 4 0 0"><CellData><DataArray Name="u" type="Float64" format="ascii">'
            f"{' '.join(map(str, field(step, x, y).ravel()))}"
            "</DataArray></CellData></Piece></ImageData></VTKFile>"
        )
    data = sr.read_snapshots(tmp_path, quiet=True)
    assert data.shape == (3, 1, 6, 4)
    np.testing.assert_allclose(data - field(data.time, data.x, data.y), 0, atol=1e-12)


def test_an_openfoam_case_says_how_to_export_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    (tmp_path / "system").mkdir()
    (tmp_path / "system" / "controlDict").touch()
    with pytest.raises(InputError, match="foamToVTK"):
        sr.read_snapshots(tmp_path)


@pytest.mark.parametrize("grid", ["lattice", "pixels"])
def test_legacy_files_of_version_5(tmp_path, grid):
    y, x = np.divmod(np.arange(20), 5)
    corners = (np.flatnonzero((x < 4) & (y < 3))[:, None] + [0, 1, 5, 6]).ravel()

    def words(values):
        return " ".join(map(str, np.ravel(values)))

    datasets = {
        "lattice": "STRUCTURED_POINTS\nDIMENSIONS 5 4 1\nSPACING 1 1 1\nORIGIN 0 0 0",
        "pixels": f"UNSTRUCTURED_GRID\nPOINTS 20 double\n{words(np.c_[x, y, 0 * x])}\nCELLS 13 48\n"
        f"OFFSETS vtktypeint64\n{words(4 * np.arange(13))}\nCONNECTIVITY vtktypeint64\n{words(corners)}\n"
        f"CELL_TYPES 12\n{words([8] * 12)}",
    }
    for step in range(3):
        (tmp_path / f"u{step}.vtk").write_text(
            f"# vtk DataFile Version 5.1\ntitle\nASCII\nDATASET {datasets[grid]}\nPOINT_DATA 20\n"
            f"SCALARS u double\nLOOKUP_TABLE default\n{words(field(step, x, y))}\n"
        )
    data = sr.read_snapshots(tmp_path, periodic=False, quiet=True)
    assert data.shape == (3, 1, 5, 4)
    np.testing.assert_allclose(data - field(data.time, data.x, data.y), 0, atol=1e-12)
