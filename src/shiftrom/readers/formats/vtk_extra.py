"""What only VTK's own readers open. They come with the extra `vtk`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ..entries import Entry, check_size
from ..listing import openfoam_case
from ..notes import Notes
from . import pieces
from .pieces import Piece

INSTALL = "pip install 'shiftrom[vtk]'"


def require(what: str, otherwise: str = "") -> None:
    if find_spec("vtkmodules") is None:
        raise InputError(f"{what} needs VTK's own readers: {INSTALL}{otherwise}")


def read_hdf(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    require("a VTKHDF file")
    from vtkmodules.vtkIOHDF import vtkHDFReader

    return _in_time(vtkHDFReader(), path)


def read_openfoam(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    """The values in the cells of a case, at all of its times."""
    require("an OpenFOAM case", ". Or run `foamToVTK -ascii` in it, and read 'VTK/*/internal.vtu'")
    from vtkmodules.vtkIOParallel import vtkPOpenFOAMReader

    case, reader = openfoam_case(path) or path.parent, vtkPOpenFOAMReader()
    if len(list(case.glob("processor0/[0-9]*"))) > len(list(case.glob("[0-9]*"))):
        notes.append("read the case from its processors' folders, which hold more times")
        reader.SetCaseType(reader.DECOMPOSED_CASE)
    reader.CreateCellToPointOff()
    reader.SkipZeroTimeOff()
    return _in_time(reader, case / "system" / "controlDict")


def pieces_in(path: Path, is_legacy: bool) -> list[Piece]:
    """Those of a legacy or an XML file."""
    from vtkmodules.vtkIOLegacy import vtkGenericDataObjectReader
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

    reader: Any = vtkGenericDataObjectReader() if is_legacy else vtkXMLGenericDataObjectReader()
    for kind in ("Scalars", "Vectors", "Tensors", "Fields") * is_legacy:
        getattr(reader, f"ReadAll{kind}On")()
    with _checked("ErrorEvent", "WarningEvent"):  # of a truncated legacy file, VTK only warns
        reader.SetFileName(str(path))
        reader.Update()
    return _pieces(reader.GetOutputDataObject(0))


def _in_time(reader: Any, path: Path) -> list[Entry]:
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

    with _checked("ErrorEvent"):
        reader.SetFileName(str(path))
        reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) or [None]
    steps = list[pieces.Step]()
    for time in times:
        with _checked("ErrorEvent"):
            reader.Update() if time is None else reader.UpdateTimeStep(time)
        step = pieces.merged(_pieces(reader.GetOutputDataObject(0)))
        check_size("the file", len(times) * len(step.nodes))
        steps.append(step if time is None else step._replace(time=time))
    return pieces.entries(steps)


@contextmanager
def _checked(*events: str) -> Iterator[None]:
    """VTK prints its complaints and goes on. Make these kinds of them an error."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    window, complaints = vtkStringOutputWindow(), list[str]()
    for event in events:
        window.AddObserver(event, lambda _, kind: complaints.append(kind))
    usual, verbosity = vtkOutputWindow.GetInstance(), vtkLogger.GetCurrentVerbosityCutoff()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(usual)
        vtkLogger.SetStderrVerbosity(verbosity)
    if complaints:
        said = " ".join(window.GetOutput().strip().split("\n\n")[0].splitlines()[1:])
        raise InputError(f"VTK cannot read the file; it may be truncated or damaged ({said})")


def _pieces(data: Any) -> list[Piece]:
    """Of several blocks, those of the highest dimension. The others are their boundaries."""
    blocks = [block for block in _blocks(data) if block.GetNumberOfPoints()]
    dimensions = [block.GetCell(0).GetCellDimension() if block.GetNumberOfCells() else 0 for block in blocks]
    return [_piece(block, data) for block, own in zip(blocks, dimensions) if own == max(dimensions)]


def _blocks(data: Any) -> Iterator[Any]:
    if data is not None and data.IsA("vtkDataSet"):
        yield data
    elif data is not None and data.IsA("vtkCompositeDataSet"):
        cursor = data.NewIterator()
        cursor.InitTraversal()
        while not cursor.IsDoneWithTraversal():
            yield from _blocks(cursor.GetCurrentDataObject())
            cursor.GoToNextItem()
    else:
        raise InputError("this VTK file holds no grid and no mesh, but something like a table or a tree")


def _piece(block: Any, whole: Any) -> Piece:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    def copied(array: Any) -> Any:
        return np.array(vtk_to_numpy(array))

    def arrays(data: Any) -> pieces.Arrays:
        numeric = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
        return {array.GetName(): copied(array) for array in numeric if array.GetName()}

    numbers = arrays(whole.GetFieldData()) | arrays(block.GetFieldData())
    nodes = copied(block.GetPoints().GetData())
    piece = Piece(nodes, [], arrays(block.GetPointData()), arrays(block.GetCellData()), numbers)
    if hasattr(block, "GetExtent"):
        return piece._replace(shape=(np.diff(block.GetExtent())[::2] + 1).tolist())
    if not block.GetNumberOfCells():
        return piece
    if block.IsA("vtkPolyData"):
        lists = [block.GetVerts(), block.GetLines(), block.GetPolys(), block.GetStrips()]
    else:
        lists = [block.GetCells()]
    corners = np.concatenate([copied(cells.GetConnectivityArray()) for cells in lists])
    sizes = np.concatenate([np.diff(copied(cells.GetOffsetsArray())) for cells in lists])
    types = np.fromiter(map(block.GetCellType, range(len(sizes))), int)
    return piece.with_cells(corners, np.cumsum(sizes), types)
