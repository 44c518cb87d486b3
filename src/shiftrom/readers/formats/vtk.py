"""VTK, through meshio: a file a time step, and the collections (.pvd, .series) that give their times."""

import math
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from .. import listing, series
from ..entries import NODE, TIME, Entry, check_size
from ..notes import Notes
from . import mesh

SUFFIXES = (".vtk", ".vtu", ".vti", ".vtr", ".vts", ".vtp", ".pvtu", ".pvti", ".vtm")
HEAD_BYTES = 4096
_DECLARED = re.compile(rb'(?:NumberOfPoints="|NumberOfCells="|POINTS |DIMENSIONS )([\d ]+)')
_TIMES = ("timevalue", "time", "t")


class Step(NamedTuple):
    nodes: Array  # (node, 3)
    cells: mesh.Cells
    values: dict[str, Array]  # (node, ...)
    numbers: dict[str, Array]  # those that belong to the whole file


def read_collection(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    listed = listing.collection(path)
    if not listed:
        raise InputError("the collection lists no files")
    files, times = zip(*listed)
    for file in files:
        if not file.is_file():
            raise InputError(f"it lists '{file}', and there is no such file")
    if len(set(times)) < len(times) and len(set(re.findall(r'part="(\d+)"', path.read_text("utf-8")))) > 1:
        raise InputError("a time step has several parts; merge them first, as with ParaView's Merge Blocks")
    return series.joined_in_time(files, read, [], times)


def read(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    step = _step(path)
    found = mesh.grid_entries(step.nodes, step.cells)
    for name, values in step.values.items():
        if len(values) != len(step.nodes):
            raise InputError(f"'{name}' has {len(values)} values for {len(step.nodes)} points")
        values = values.reshape(len(values), -1)
        if mesh.VALID in step.values:
            values = np.where(step.values[mesh.VALID].reshape(-1, 1) == 0, np.nan, values)
        found += mesh.field_entries(Entry.of(name, values, (NODE,)), step.nodes)
    times = [value for name, value in step.numbers.items() if name.lower() in _TIMES and np.size(value) == 1]
    return found + [Entry.of(TIME, np.ravel(time)) for time in times[:1]]


def _step(path: Path) -> Step:
    with open(path, "rb") as handle:
        head = handle.read(HEAD_BYTES)
    for sizes in _DECLARED.findall(head):
        check_size("the mesh", math.prod(map(int, sizes.split())))
    declared = re.search(rb'<VTKFile[^>]*\stype=["\'](\w+)', head)
    kind = declared[1].decode() if declared else "legacy"
    if kind in ("ImageData", "RectilinearGrid", "StructuredGrid", "PolyData"):
        return _without_cells(path, kind)
    if kind not in ("legacy", "UnstructuredGrid") or b"DATASET POLYDATA" in head:
        raise InputError("this kind of VTK file is not read; save it as .vtu, after ParaView's Merge Blocks")
    file = _with_cells(path, kind, head)
    cells = [(block.type, block.data) for block in file.cells]
    if not all(map(mesh.is_bookkeeping, file.point_data)):
        return Step(file.points, cells, file.point_data, file.field_data)
    values = {name: np.concatenate(blocks) for name, blocks in file.cell_data.items()}
    return Step(mesh.centres(file.points, cells), [], values, file.field_data)


def _with_cells(path: Path, kind: str, head: bytes) -> Any:
    import meshio
    from meshio.vtk import _vtk_42

    # meshio knows this kind of cell by name, but lacks it in two of its tables.
    meshio._common.num_nodes_per_cell.setdefault("pixel", 4)
    meshio._mesh.topological_dimension.setdefault("pixel", 2)
    if kind != "legacy":
        return meshio.vtu.read(str(path))
    if b"UNSTRUCTURED_GRID" in head:
        return meshio.vtk.read(str(path))
    with open(path, "rb") as handle:  # version 5 changed only the lists of cells, and its reader needs them
        handle.readline()
        return _vtk_42.read_buffer(handle)


def _without_cells(path: Path, kind: str) -> Step:
    """The kinds that meshio does not open. Their arrays are encoded like those that it does."""
    from meshio.vtu import _vtu

    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError:
        root = _vtu._parse_raw_binary(str(path))
    decoder = _vtu.VtuReader.__new__(_vtu.VtuReader)
    decoder.compression = root.get("compressor")
    decoder.header_type = root.get("header_type", "UInt32")
    decoder.byte_order = root.get("byte_order")
    decoder.appended_data = root.findtext("AppendedData", "").strip()[1:]

    def arrays(place: str) -> dict[str, Array]:
        items = root.findall(f"{kind}/{place}/DataArray")
        return {item.get("Name") or str(k): decoder.read_data(item) for k, item in enumerate(items)}

    pieces = root.findall(f"{kind}/Piece")
    if len(pieces) != 1:
        raise InputError(f"the file has {len(pieces)} pieces; merge them first")
    of_cells = all(map(mesh.is_bookkeeping, values := arrays("Piece/PointData")))
    if kind == "ImageData":
        nodes = _image_nodes(root.findall(kind)[0], pieces[0], of_cells)
    elif kind == "RectilinearGrid":
        nodes = mesh.lattice(map(np.ravel, arrays("Piece/Coordinates").values()), of_cells)
    elif of_cells:
        raise InputError("the values belong to cells; export them at the points, or save the file as .vtu")
    else:
        (nodes,) = arrays("Piece/Points").values()
    return Step(nodes, [], arrays("Piece/CellData") if of_cells else values, arrays("FieldData"))


def _image_nodes(image: ElementTree.Element, piece: ElementTree.Element, of_cells: bool) -> Array:
    extents = np.array(piece.attrib["Extent"].split(), int).reshape(3, 2).tolist()
    check_size("the image", math.prod(last - first + 1 for first, last in extents))
    origin = np.array(image.get("Origin", "0 0 0").split(), float)
    spacing = np.array(image.get("Spacing", "1 1 1").split(), float)
    turn = np.array(image.get("Direction", "1 0 0 0 1 0 0 0 1").split(), float).reshape(3, 3)
    indices = mesh.lattice((np.arange(first, last + 1.0) for first, last in extents), of_cells)
    return origin + (indices * spacing) @ turn.T
