"""XDMF time series. meshio reads only the series that it wrote, so the XML is walked here."""

import math
import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import NODE, TIME, Entry, check_size
from ..notes import Notes
from . import mesh


def read(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    root = ElementTree.parse(path).getroot()
    items = Items(path, root)
    grids = [grid for grid in root.iter("Grid") if grid.find("Attribute") is not None]
    geometry, topology = root.find(".//Geometry"), root.find(".//Topology")
    if not grids or geometry is None or topology is None:
        raise InputError("the file holds no grid with values")
    steps = _steps(root, grids, items, "Node")
    of_cells = all(map(mesh.is_bookkeeping, steps))
    steps = _steps(root, grids, items, "Cell") if of_cells else steps
    if not steps:
        raise InputError("the file holds no values at nodes or in cells")
    nodes, cells = _mesh(geometry, topology, items, of_cells)
    for other in root.iter("Geometry"):
        same_text = list(other.itertext()) == list(geometry.itertext())
        if not same_text and not np.array_equal(_mesh(other, topology, items, of_cells)[0], nodes):
            raise InputError("the mesh changes with time; resample onto a fixed mesh first")
    times = sorted({time for by_time in steps.values() for time in by_time})
    found = mesh.grid_entries(nodes, cells)
    if root.find(".//Time") is not None:
        found.append(Entry.coordinate(TIME, times))
    for name, by_time in steps.items():
        size = math.prod(_declared(next(iter(by_time.values()))))
        if size % len(nodes):
            raise InputError(f"'{name}' has {size} values for {len(nodes)} points")
        shape = (len(times), len(nodes), size // len(nodes))
        check_size(f"'{name}'", math.prod(shape))
        fetch = partial(_fetch, items, [by_time.get(time) for time in times], shape)
        found += mesh.field_entries(Entry(name, shape, fetch, (TIME, NODE)), nodes)
    return found


class Items:
    """Reads the `DataItem` elements of one file."""

    def __init__(self, path: Path, root: Element) -> None:
        self.folder, self.root = path.parent, root

    def read(self, item: Element) -> Array:
        if reference := item.get("Reference"):
            target = (item.text or "").strip() if reference == "XML" else reference
            return self.read(self.root.findall(re.sub(r"^/Xdmf", ".", target))[0])
        check_size("an array", math.prod(_declared(item)))
        kind = item.get("ItemType", item.get("Type", "Uniform")).lower()
        if kind == "hyperslab":
            start, stride, count = self.read(item[0]).astype(int).reshape(3, -1)
            return self._stored(item[1], _slab(start, stride, count))
        if kind != "uniform":
            raise InputError(f"a DataItem of the type '{kind}' is not read")
        return self._stored(item, ())

    def _stored(self, item: Element, slab: tuple[slice, ...]) -> Array:
        import h5py

        text, form = (item.text or "").strip(), item.get("Format", "XML").upper()
        if form == "XML":
            return np.array(text.split(), float).reshape(_declared(item) or -1)[slab]
        name, _, place = text.partition(":")
        if not (self.folder / name).is_file():
            raise InputError(f"its values are in '{name}', and there is no such file")
        if form == "BINARY":
            order = {"Big": ">", "Little": "<"}.get(item.get("Endian", ""), "=")
            letter = item.get("NumberType", item.get("DataType", "Float"))[0].lower()
            dtype, count = f"{order}{letter}{item.get('Precision', 4)}", math.prod(_declared(item))
            values = np.fromfile(self.folder / name, dtype, count, offset=int(item.get("Seek", 0)))
            return values.reshape(_declared(item))[slab]
        place, _, selection = place.partition("|")
        if selection:  # start:stride:count:whole
            slab = _slab(*(np.array(part.split(), int) for part in selection.split(":")[:3]))
        with h5py.File(self.folder / name, "r") as file:
            dataset = file[place]
            if not slab:
                check_size(f"'{place}'", dataset.size)
            return np.asarray(dataset[slab])


def _declared(item: Element) -> list[int]:
    return [int(size) for size in item.get("Dimensions", "").split()]


def _slab(start: Array, stride: Array, count: Array) -> tuple[slice, ...]:
    return tuple(slice(first, first + step * size, step) for first, step, size in zip(start, stride, count))


def _steps(root: Element, grids: list[Element], items: Items, centre: str) -> dict[str, dict[float, Element]]:
    """For each field at this `centre`, its item at each time."""
    times: dict[Element, float] = {}
    for grid in root.iter("Grid"):
        clock, children = grid.find("Time"), grid.findall("Grid")
        if clock is not None and "Value" in clock.attrib:
            times |= dict.fromkeys([grid, *children], float(clock.attrib["Value"]))
        elif clock is not None:
            listed = np.ravel(items.read(clock[0]))
            if clock.get("TimeType", clock.get("Type")) == "HyperSlab":
                listed = listed[0] + listed[1] * np.arange(len(children))
            times |= dict(zip(children, listed.tolist()))
    steps: dict[str, dict[float, Element]] = {}
    for index, grid in enumerate(grids):
        if times and grid not in times:
            continue  # such as the marks of a mesh's regions
        for attribute in grid.findall("Attribute"):
            if attribute.get("ItemType") == "FiniteElementFunction":
                raise InputError(
                    "this is a checkpoint of coefficients; write the values at the nodes instead"
                )
            if attribute.get("Center", "Node") == centre:
                steps.setdefault(attribute.attrib["Name"], {})[times.get(grid, index)] = attribute[0]
    return steps


def _mesh(geometry: Element, topology: Element, items: Items, of_cells: bool) -> tuple[Array, mesh.Cells]:
    """The places of the values (node, direction), and the cells between them."""
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    arrays = [np.ravel(items.read(item)) for item in geometry.findall("DataItem")]
    if kind.startswith("ORIGIN"):  # all from the slowest axis to the fastest
        sizes = [
            int(size) for size in topology.get("Dimensions", topology.get("NumberOfElements", "")).split()
        ]
        check_size("the grid", math.prod(sizes))
        lines = [first + step * np.arange(size) for first, step, size in zip(*arrays, sizes)]
        return mesh.lattice(lines[::-1], of_cells), []
    if kind.startswith("VX"):
        check_size("the grid", math.prod(map(len, arrays)))
        return mesh.lattice(arrays, of_cells), []
    nodes = np.stack(arrays, axis=1) if "_" in kind else arrays[0].reshape(-1, len(kind))
    cells = _cells(topology, items)
    return (mesh.centres(nodes, cells), []) if of_cells else (nodes, cells)


def _cells(topology: Element, items: Items) -> mesh.Cells:
    from meshio.xdmf.common import translate_mixed_cells

    kind, item = topology.get("TopologyType", topology.get("Type", "")), topology.find("DataItem")
    if item is None:
        return []
    corners = items.read(item).astype(int)
    if kind.lower() == "mixed":
        return [(block.type, block.data) for block in translate_mixed_cells(corners.ravel())]
    count = topology.get("NumberOfElements", topology.get("Dimensions", str(len(corners))))
    return [(kind, corners.reshape(int(count.split()[0]), -1) - int(topology.get("BaseOffset", 0)))]


def _fetch(items: Items, steps: list[Element | None], shape: tuple[int, ...]) -> Array:
    values = np.full(shape, np.nan)
    for index, item in enumerate(steps):
        if item is not None:
            values[index] = items.read(item).reshape(shape[1:])
    return values
