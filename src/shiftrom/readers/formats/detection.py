"""Which format a file has. It is known by its first bytes, and only failing that by its suffix."""

from codecs import BOM_UTF16_LE
from contextlib import ExitStack
from pathlib import Path

from ...core.errors import InputError
from ..entries import Entry, Reader
from ..listing import COLLECTIONS, XDMF, openfoam_case
from ..notes import Notes
from . import hdf5, matlab, netcdf, npy, text, vtk, vtk_extra, xdmf

# The position of a mark in the file, the mark, and the reader. The first row that matches decides.
SIGNATURES: list[tuple[int, bytes, Reader]] = [
    (0, b"CDF\x01", netcdf.read_classic),
    (0, b"CDF\x02", netcdf.read_classic),
    (0, b"CDF\x05", netcdf.read_classic),
    (0, b"\x89HDF\r\n\x1a\n", hdf5.read),
    (512, b"\x89HDF\r\n\x1a\n", hdf5.read),  # after the header of MATLAB 7.3
    (0, b"\x93NUMPY", npy.read_array),
    (0, b"PK", npy.read_archive),
    (0, b"# vtk DataFile", vtk.read),
    (126, b"IM", matlab.read),  # little-endian
    (126, b"MI", matlab.read),  # big-endian
]
# Formats that have no mark at a fixed position are known by their suffix.
UNMARKED: dict[str, Reader] = {
    ".mat": matlab.read,  # version 4
    **dict.fromkeys(vtk.SUFFIXES, vtk.read),
    **dict.fromkeys(COLLECTIONS, vtk.read_collection),
    **dict.fromkeys(XDMF, xdmf.read),
}
HEAD_BYTES = max(position + len(mark) for position, mark, _ in SIGNATURES)
# Some of these are NetCDF, HDF5 or ZIP inside, and would be misread as that.
_AS_VTK = "save the steps as .vtu files, with ParaView or VTK"
NOT_READ = {
    **dict.fromkeys((".e", ".exo", ".ex2"), ("Exodus", _AS_VTK)),
    ".cgns": ("CGNS", _AS_VTK),
    **dict.fromkeys((".case", ".encas"), ("EnSight", _AS_VTK)),
    **dict.fromkeys((".grib", ".grb", ".grib2", ".grb2"), ("GRIB", "convert them to NetCDF")),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), ("Spreadsheet", "save the sheet as CSV")),
    **dict.fromkeys((".parquet", ".feather"), ("Parquet and Feather", "save the table as CSV")),
    **dict.fromkeys((".gz", ".bz2", ".xz", ".tar"), ("Compressed and tar", "unpack them first")),
}
BINARY_SUFFIXES = (".nc", ".cdf", ".h5", ".hdf5", ".npy", ".npz")


def entries_of(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    """The numeric arrays of a file, which stays open for as long as `stack` does."""
    return reader_for(path)(path, stack, notes)


def reader_for(path: Path) -> Reader:
    if openfoam_case(path):
        return vtk_extra.read_openfoam
    with open(path, "rb") as handle:
        head = handle.read(HEAD_BYTES)
    if not head:
        raise InputError("the file is empty")
    is_text = b"\0" not in head or head.startswith(BOM_UTF16_LE)  # instruments call their text .xls
    if path.suffix.lower() in NOT_READ and (not is_text or b"ensight" in head.lower()):
        name, advice = NOT_READ[path.suffix.lower()]
        raise InputError(f"{name} files are not read; {advice}")
    for position, mark, reader in SIGNATURES:
        if head.startswith(mark, position):
            return reader
    if path.suffix.lower() in UNMARKED:
        return UNMARKED[path.suffix.lower()]
    if path.suffix.lower() in BINARY_SUFFIXES:
        raise InputError(f"the file does not begin like a {path.suffix} file; it may be damaged")
    return text.read
