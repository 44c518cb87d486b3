"""OpenFOAM's probes: a comment with the place of each probe, and then a row a time."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ..entries import NODE, SOLUTION, TIME, Entry
from ..notes import Notes
from . import delimited
from .mesh import Places

NOT_FOUND = -1e30  # a probe outside the mesh reads -1e300, or -1e37 in single precision
_PROBE = re.compile(r"#\s*Probe\s+(\d+)\s+\(\s*(\S+)\s+(\S+)\s+([^\s)]+)\s*\)")
# The components of a scalar, a vector, a symmetric tensor and a tensor, by their number.
_COMPONENTS = {
    1: [""],
    3: ["x", "y", "z"],
    6: ["xx", "xy", "xz", "yy", "yz", "zz"],
    9: [row + column for row in "xyz" for column in "xyz"],
}


def recognises(preamble: list[str]) -> bool:
    return any(map(_PROBE.match, preamble))


def read(path: Path, preamble: list[str], notes: Notes) -> list[Entry]:
    probes = [match for line in preamble if (match := _PROBE.match(line))]
    header, body = delimited.table(path, notes, _numbers_only, skip=preamble.index(probes[-1].string))
    is_found = np.array(["not found" not in probe.string.lower() for probe in probes])
    written = np.ones(len(probes), bool)
    if (body.shape[1] - 1) / len(probes) not in _COMPONENTS and is_found.any():
        written = is_found  # with includeOutOfBounds off, the others have no column
    components = _COMPONENTS.get((body.shape[1] - 1) / written.sum())
    if header is not None or components is None:
        raise InputError(
            f"the header lists {len(probes)} probes, and the rows have {body.shape[1] - 1} values"
        )
    values = body[:, 1:].reshape(len(body), written.sum(), -1)  # (time, probe, component)
    values[values.real <= NOT_FOUND] = np.nan
    values[:, ~is_found[written]] = np.nan
    points = np.array([[float(part.replace(",", ".")) for part in probe.groups()[1:]] for probe in probes])
    places = Places(dict(zip("xyz", points[written].T)))
    field = path.stem if path.stem.isidentifier() else "u"  # the file is named after its field
    found = [Entry.coordinate(TIME, body[:, 0].real), *places.coordinates]
    for index, component in enumerate(components):
        entry = Entry.of(field + component, values[..., index], (TIME, NODE), {SOLUTION: True})
        found.append(places.arranged(entry))
    return found


def _numbers_only(line: str) -> str:
    return "" if line.lstrip(' "').startswith("#") else line.replace("(", " ").replace(")", " ")
