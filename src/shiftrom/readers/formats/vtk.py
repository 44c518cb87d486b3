"""VTK's files, and the collections (.pvd, .series) that give their times.

meshio decodes the usual kinds. The others are left to VTK's own readers, if those are installed.
"""

import math
import re
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from .. import listing, series
from ..entries import Entry, check_size, reading
from ..notes import Notes
from . import mesh, pieces, vtk_extra
from .pieces import Arrays, Piece

SUFFIXES = (".vtk", ".vtu", ".vti", ".vtr", ".vts", ".vtp", ".htg", *listing.IN_PIECES)
HEAD_BYTES = 4096
_DECLARED = re.compile(rb'(?:NumberOfPoints="|NumberOfCells="|POINTS |DIMENSIONS )([\d ]+)')
_XML = ("UnstructuredGrid", "ImageData", "RectilinearGrid", "StructuredGrid", "PolyData")
_LEGACY = ("UNSTRUCTURED_GRID", "STRUCTURED_POINTS", "STRUCTURED_GRID", "RECTILINEAR_GRID")
_POLY_DATA = {"Verts": 2, "Lines": 4, "Polys": pieces.POLYGON, "Strips": 6}  # with VTK's numbers for these


def read_collection(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    listed = listing.collection(path)
    if not listed:
        raise InputError("the collection lists no files")
    _check_present([file for file, _ in listed])
    has_parts = len(set(re.findall(r'part="(\d+)"', path.read_text("utf-8")))) > 1
    steps: dict[float, list[tuple[Path, float]]] = {}  # without parts, a time that recurs is a restart
    for index, (file, time) in enumerate(listed):
        steps.setdefault(time if has_parts else index, []).append((file, time))
    parts = {step[0][0]: [file for file, _ in step] for step in steps.values()}

    def read_step(first: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
        return pieces.entries([pieces.merged(_pieces_of_all(parts[first]))])

    files, times = zip(*(step[0] for step in steps.values()))
    return series.joined_in_time(files, read_step, [], times)


def read(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    return pieces.entries([pieces.merged(_pieces(path))])


def _check_present(files: list[Path]) -> None:
    for file in files:
        if not file.is_file():
            raise InputError(f"it lists '{file}', and there is no such file")


def _pieces_of_all(files: list[Path]) -> list[Piece]:
    found = []
    for file in files:
        with reading(file):
            found += _pieces(file)
    return found


def _pieces(path: Path) -> list[Piece]:
    with open(path, "rb") as handle:
        head = handle.read(HEAD_BYTES)
    for sizes in _DECLARED.findall(head):
        check_size("the mesh", math.prod(map(int, sizes.split())))
    xml = re.search(rb'<VTKFile[^>]*\stype=["\'](\w+)', head)
    declared = xml or re.search(rb"(?im)^\s*DATASET\s+(\w+)", head)
    if declared is None:
        raise InputError("the file does not begin like a VTK file with a grid; it may be damaged")
    kind = declared[1].decode()
    if path.suffix.lower() in listing.IN_PIECES:
        _check_present(files := listing.pieces_named_in(path))
        if kind[1:] in _XML:
            return _pieces_of_all(files)
    if kind not in _XML and kind.upper() not in _LEGACY:
        vtk_extra.require(f"a VTK file of the kind {kind}")
    elif b"vtkLZ4DataCompressor" in head:
        vtk_extra.require("a VTK file that is compressed by LZ4")
    else:
        try:
            return _from_xml(path, kind) if xml else [_from_legacy(path, head)]
        except (InputError, MemoryError):
            raise
        except Exception as error:  # meshio has many kinds
            vtk_extra.require(f"this VTK file is truncated ({error!r}), or else it")
    return vtk_extra.pieces_in(path, is_legacy=not xml)


def _from_legacy(path: Path, head: bytes) -> Piece:
    import meshio
    from meshio.vtk import _vtk_42

    # meshio knows this kind of cell by name, but lacks it in two of its tables.
    meshio._common.num_nodes_per_cell.setdefault("pixel", 4)
    meshio._mesh.topological_dimension.setdefault("pixel", 2)
    with open(path, "rb") as handle:
        handle.readline()
        # Version 5 changed only the lists of cells, and its reader needs them.
        file = meshio.vtk.read(str(path)) if b"UNSTRUCTURED_GRID" in head else _vtk_42.read_buffer(handle)
        numbers = dict(file.field_data)
        if field := re.search(rb"DATASET\s+\w+\s+FIELD\s+\S+\s+(\d+)[^\n]*\n", head):  # meshio drops these
            handle.seek(field.end())
            numbers |= _vtk_42._read_fields(handle, int(field[1]), b"\nBINARY" not in head.upper())
    cells = [(block.type, block.data) for block in file.cells]
    in_cells = {name: np.concatenate(blocks) for name, blocks in file.cell_data.items()}
    return Piece(file.points, cells, file.point_data, in_cells, numbers)


def _from_xml(path: Path, kind: str) -> list[Piece]:
    """meshio opens only some .vtu files, but the arrays of all kinds are encoded alike."""
    from meshio.vtu import _vtu

    root = _tree(path)
    decoder = _vtu.VtuReader.__new__(_vtu.VtuReader)
    decoder.compression = root.get("compressor")
    decoder.header_type = root.get("header_type", "UInt32")
    decoder.byte_order = root.get("byte_order")
    decoder.appended_data = root.findtext("AppendedData", "").strip()[1:]

    def arrays(parent: Element, place: str) -> Arrays:
        items = [item for item in parent.findall(f"{place}/DataArray") if item.get("type") != "String"]
        return {item.get("Name") or str(k): decoder.read_data(item) for k, item in enumerate(items)}

    grid, found = root.findall(kind)[0], []
    for part in grid.findall("Piece"):
        if part.get("NumberOfPoints", "").strip() == "0":
            continue
        extent = np.array(part.get("Extent", "").split(), int).reshape(-1, 2)
        if kind == "ImageData":
            nodes = _image_nodes(grid, extent.tolist())
        elif kind == "RectilinearGrid":
            nodes = mesh.lattice(map(np.ravel, arrays(part, "Coordinates").values()))
        else:
            (nodes,) = arrays(part, "Points").values()
        values = arrays(part, "PointData"), arrays(part, "CellData"), arrays(grid, "FieldData")
        piece = Piece(nodes.reshape(len(nodes), -1), [], *values, (extent[:, 1] - extent[:, 0] + 1).tolist())
        filled = [name for name in ("Cells", *_POLY_DATA) if int(part.get(f"NumberOf{name}", 0))]
        found.append(_with_cells(piece, {name: arrays(part, name) for name in filled}))
    return found


def _tree(path: Path) -> Element:
    from meshio.vtu import _vtu

    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError:
        root = _vtu._parse_raw_binary(str(path))
        # meshio encodes the raw bytes anew, and swaps two arrays if a new offset equals an old one.
        header = ElementTree.fromstring(path.read_bytes().partition(b"<AppendedData")[0] + b"</VTKFile>")
        before, after = (tree.findall(".//DataArray[@offset]") for tree in (header, root))
        order = np.argsort([int(item.attrib["offset"]) for item in before])
        for index, offset in zip(order, sorted(int(item.attrib["offset"]) for item in after)):
            after[index].set("offset", str(offset))
    for item in root.findall(".//DataArray[@NumberOfComponents='']"):  # as Firedrake writes it
        del item.attrib["NumberOfComponents"]
    return root


def _with_cells(piece: Piece, lists: dict[str, Arrays]) -> Piece:
    """An unstructured grid has one list of cells, and polygonal data one for each kind."""
    lists = {name: cells for name, cells in lists.items() if cells}
    if not lists:
        return piece
    corners = [cells["connectivity"].ravel() for cells in lists.values()]
    sizes = [np.diff(cells["offsets"].astype(int).ravel(), prepend=0) for cells in lists.values()]
    types = [
        np.full(len(own), _POLY_DATA[name]) if name in _POLY_DATA else lists[name]["types"]
        for name, own in zip(lists, sizes)
    ]
    return piece.with_cells(np.concatenate(corners), np.cumsum(np.concatenate(sizes)), np.concatenate(types))


def _image_nodes(image: Element, extent: list[list[int]]) -> Array:
    check_size("the image", math.prod(last - first + 1 for first, last in extent))
    origin = np.array(image.get("Origin", "0 0 0").split(), float)
    spacing = np.array(image.get("Spacing", "1 1 1").split(), float)
    turn = np.array(image.get("Direction", "1 0 0 0 1 0 0 0 1").split(), float).reshape(3, 3)
    indices = mesh.lattice(np.arange(first, last + 1.0) for first, last in extent)
    return origin + (indices * spacing) @ turn.T
