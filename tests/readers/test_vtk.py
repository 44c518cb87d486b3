"""Files from VTK's own writers. Each is read with the extra `vtk`, and read or refused by name without it."""

import sys

import numpy as np
import pytest

import shiftrom as sr

pytest.importorskip("vtkmodules")

from vtkmodules import vtkIOHDF, vtkIOLegacy, vtkIOParallelXML, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkMultiBlockDataSet
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkCellCenters, vtkFeatureEdges
from vtkmodules.vtkFiltersGeneral import vtkImageDataToPointSet
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkFiltersParallel import vtkExtractUnstructuredGridPiece

TIMES = [0, 0.1, 0.3, 0.7]
ADVICE = r"pip install 'shiftrom\[vtk\]'"


def field(time, x, y):
    return (1 + time) * x - 2 * y**2


def through(algorithm, data):
    algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm.GetOutput()


def add(data, name, values):
    array = numpy_to_vtk(np.asarray(values, float), deep=True)
    array.SetName(name)
    data.AddArray(array)


def grid(time, convert=None, in_cells=False, layers=1):
    data = vtkImageData()
    data.SetDimensions(9, 7, layers)
    places = through(vtkCellCenters() if in_cells else vtkImageDataToPointSet(), data)
    x, y, _ = vtk_to_numpy(places.GetPoints().GetData()).T.astype(float)
    add(data.GetCellData() if in_cells else data.GetPointData(), "u", field(time, x, y))
    data = through(convert(), data) if convert else data
    add(data.GetFieldData(), "TimeValue", [time])
    return data


def write(writer, data, path):
    if data is not None:
        writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.Write()


def check(path, in_cells=False, gaps=0):
    data = sr.read_snapshots(path, periodic=False, quiet=True)
    assert data.shape == (4, 1, 9 - in_cells, 7 - in_cells)
    assert data.time.values.tolist() == TIMES
    assert int(data.isnull().sum()) == 4 * gaps
    assert abs(data - field(data.time, data.x, data.y)).max() < 1e-4


@pytest.fixture
def remove_vtk(monkeypatch):
    return lambda: monkeypatch.setitem(sys.modules, "vtkmodules", None)


@pytest.mark.parametrize("in_cells", [False, True])
@pytest.mark.parametrize(
    "suffix, convert",
    [("vti", None), ("vts", vtkImageDataToPointSet), ("vtu", vtkAppendFilter), ("vtp", vtkGeometryFilter)],
)
def test_each_kind_of_grid_in_each_encoding(tmp_path, remove_vtk, suffix, convert, in_cells):
    for k, time in enumerate(TIMES):
        data = grid(time, convert, in_cells)
        writer = vtkIOXML.vtkXMLDataObjectWriter.NewWriter(data.GetDataObjectType())
        write(writer, data, tmp_path / f"zlib{k}.{suffix}")
        writer.SetCompressorTypeToLZ4()
        write(writer, data, tmp_path / f"lz{k}.{suffix}")
        write(writer := vtkIOLegacy.vtkDataSetWriter(), data, tmp_path / f"text{k}.vtk")
        writer.SetFileTypeToBinary()
        write(writer, data, tmp_path / f"binary{k}.vtk")
    for stem in ("zlib", "lz", "text", "binary"):
        check(tmp_path / f"{stem}*", in_cells)
    remove_vtk()
    for stem in ["zlib"] if suffix == "vtp" else ["zlib", "text", "binary"]:
        check(tmp_path / f"{stem}*", in_cells)
    for stem, name in [("lz", "LZ4"), ("text", "POLYDATA")][: 1 + (suffix == "vtp")]:
        with pytest.raises(sr.InputError, match=f"{name}.*{ADVICE}"):
            check(tmp_path / f"{stem}*")


def test_raw_arrays_keep_their_names(tmp_path, remove_vtk):
    remove_vtk()
    for k in range(4):
        data, writer = vtkImageData(), vtkIOXML.vtkXMLImageDataWriter()
        data.SetDimensions(8, 5, 1)  # an array and its header take a multiple of three bytes
        for index, name in enumerate("abcdef"):
            add(data.GetPointData(), name, np.full(40, 10 * index + k))
        writer.SetCompressorTypeToNone()
        writer.EncodeAppendedDataOff()
        write(writer, data, tmp_path / f"u{k}.vti")
    data = sr.read_snapshots(tmp_path, quiet=True)
    assert data.sel(field=list("abcdef"))[0, :, 0, 0].values.tolist() == [0, 10, 20, 30, 40, 50]


@pytest.mark.parametrize("in_cells", [False, True])
@pytest.mark.parametrize("suffix", ["vtu", "pvtu"])
def test_pieces_are_joined(tmp_path, remove_vtk, suffix, in_cells):
    for k, time in enumerate(TIMES):
        split = vtkExtractUnstructuredGridPiece()
        split.SetInputData(grid(time, vtkAppendFilter, in_cells))
        if suffix == "pvtu":
            writer = vtkIOParallelXML.vtkXMLPUnstructuredGridWriter()
            writer.SetEndPiece(2)
        else:
            writer = vtkIOXML.vtkXMLUnstructuredGridWriter()
        writer.SetInputConnection(split.GetOutputPort())
        writer.SetNumberOfPieces(3)
        writer.SetGhostLevel(1)
        write(writer, None, tmp_path / f"u{k}.{suffix}")
    remove_vtk()
    check(tmp_path, in_cells)


@pytest.mark.parametrize("in_cells, gaps", [(True, 4), (False, 1)])
def test_hidden_cells_are_gaps(tmp_path, in_cells, gaps):
    for k, time in enumerate(TIMES):
        data = grid(time, in_cells=in_cells)
        for cell in (19, 20, 27, 28):
            data.BlankCell(cell)
        (label := vtkStringArray()).SetName("case")
        label.InsertNextValue("channel")
        data.GetFieldData().AddArray(label)
        write(vtkIOXML.vtkXMLImageDataWriter(), data, tmp_path / f"u{k}.vti")
    check(tmp_path, in_cells, gaps)


def test_blocks_are_read_without_their_boundaries(tmp_path, remove_vtk):
    for k, time in enumerate(TIMES):
        blocks = vtkMultiBlockDataSet()
        blocks.SetBlock(0, grid(time, vtkAppendFilter, layers=2))
        blocks.SetBlock(1, through(vtkFeatureEdges(), grid(time + 5, vtkGeometryFilter)))
        write(vtkIOXML.vtkXMLMultiBlockDataWriter(), blocks, tmp_path / f"u{k}.vtm")
    check(tmp_path)
    remove_vtk()
    with pytest.raises(sr.InputError, match=f"MultiBlock.*{ADVICE}"):
        check(tmp_path)


def test_vtkhdf(tmp_path, remove_vtk):
    for k, time in enumerate(TIMES):
        write(vtkIOHDF.vtkHDFWriter(), grid(time, vtkAppendFilter), tmp_path / f"u{k}.vtkhdf")
    check(tmp_path)
    remove_vtk()
    with pytest.raises(sr.InputError, match=f"VTKHDF.*{ADVICE}"):
        check(tmp_path)


@pytest.mark.parametrize("writer", [vtkIOXML.vtkXMLPolyDataWriter, vtkIOLegacy.vtkPolyDataWriter])
def test_a_truncated_file_is_refused(tmp_path, writer):
    suffix = "vtp" if writer is vtkIOXML.vtkXMLPolyDataWriter else "vtk"
    for k, time in enumerate(TIMES):
        write(writer(), grid(time, vtkGeometryFilter), last := tmp_path / f"u{k}.{suffix}")
    last.write_bytes(last.read_bytes()[:-120])
    with pytest.raises(sr.InputError, match="truncated"):
        check(tmp_path)


def write_foam(path, kind, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"version 2.0; format ascii; class {kind}; object {path.name};"
    path.write_text(f"FoamFile\n{{\n{header}\n}}\n{body}\n")


def listed(items):
    return f"{len(items)}\n(\n" + "\n".join(map(str, items)) + "\n)"


def write_case(folder):
    """8 by 6 cells, one thick. VTK has no writer of this format."""
    index = np.arange(9 * 7 * 2).reshape(2, 7, 9).T
    faces = {}  # by their nodes: these in order, and the cells on either side
    for cell, (j, i) in enumerate(np.ndindex(6, 8)):
        nodes = index[i : i + 2, j : j + 2].ravel()
        for side in ("0132", "4675", "0451", "2376", "0264", "1573"):
            face = nodes[list(map(int, side))].tolist()
            faces.setdefault(frozenset(face), [face]).append(cell)
    faces = sorted(faces.values(), key=lambda face: -len(face))
    inner, mesh = [face[2] for face in faces if len(face) == 3], folder / "constant" / "polyMesh"
    write_foam(mesh / "points", "vectorField", listed([f"({x} {y} {z})" for z, y, x in np.ndindex(2, 7, 9)]))
    write_foam(mesh / "faces", "faceList", listed(["4({} {} {} {})".format(*face[0]) for face in faces]))
    write_foam(mesh / "owner", "labelList", listed([face[1] for face in faces]))
    write_foam(mesh / "neighbour", "labelList", listed(inner))
    walls = f"walls {{ type wall; nFaces {len(faces) - len(inner)}; startFace {len(inner)}; }}"
    write_foam(mesh / "boundary", "polyBoundaryMesh", listed([walls]))
    for time in TIMES:
        values = listed([field(time, i + 0.5, j + 0.5) for j, i in np.ndindex(6, 8)])
        body = f"dimensions [0 0 0 1 0 0 0];\ninternalField nonuniform List<scalar> {values};\n"
        body += "boundaryField { walls { type zeroGradient; } }"
        write_foam(folder / f"{time:g}" / "T", "volScalarField", body)


@pytest.mark.parametrize("part", ["", "processor0"])
def test_an_openfoam_case(tmp_path, remove_vtk, part):
    write_case(tmp_path / part)
    write_foam(tmp_path / "system" / "controlDict", "dictionary", "writeControl timeStep; writeInterval 1;")
    (tmp_path / "case.foam").touch()
    check(tmp_path, in_cells=True)
    check(tmp_path / "case.foam", in_cells=True)
    remove_vtk()
    with pytest.raises(sr.InputError, match=f"OpenFOAM.*{ADVICE}"):
        check(tmp_path)
