"""COMSOL's exports of data, in the spreadsheet, grid and sectionwise formats.

Comments begin with %. Each column or section of values has a label such as `c (mol/m^3) @ t=0.1, k=2`.
"""

import math
import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import NODE, SAMPLE, SOLUTION, TIME, Entry, check_size
from ..notes import Notes
from . import delimited
from .mesh import Places

_NUMBER = r"[-+]?\d+(?:\.\d*|,\d+(?=[\s;]|,\s|$))?(?:[eE][-+]?\d+)?"
_UNIT = r"(?: ?\[[^\]]*\]| [^\s,;@=(]+(?=\s\s|[,;\t]|$))?"
_SETTING = rf"([\w.]+) ?= ?({_NUMBER}){_UNIT}"
_LABEL = re.compile(rf"([^@]*)@\s*(?:\d+: )?({_SETTING}(?:[,;] ?{_SETTING})*)")
_COORDINATE = re.compile(r"[\s,;|]*([^\s,;|]+)(?: \([^)]*\))?")
_SIGNS = str.maketrans({"+": " plus ", "-": " minus ", "*": " times ", "/": " over ", "^": " power "})
_SECTION = re.compile(r"%\s*(Grid|Coordinates|Elements|Data)\b(?!:)")


class Label(NamedTuple):
    expression: str
    unit: str
    settings: dict[str, float]  # the time, and the parameters of a sweep


class ExportSection(NamedTuple):
    kind: str  # Grid, Coordinates, Elements or Data; empty above the first heading
    label: Label | None
    rows: list[Array]


def recognises(preamble: list[str]) -> bool:
    return any(_has_labels(line) or re.fullmatch(r"%\s*(Grid|Coordinates)", line) for line in preamble)


def _has_labels(line: str) -> bool:
    return bool(re.search(r"@\s*(\d+: )?[\w.]+ ?=", line)) and (line[0] == "%" or line.count("@") > 1)


def read(path: Path, preamble: list[str], notes: Notes) -> list[Entry]:
    is_sectioned = any(map(_SECTION.match, preamble))
    positions, labels, columns = _sections(path) if is_sectioned else _spreadsheet(path, preamble, notes)
    declared = re.search(r"^%\s*Nodes[:,;]\s*(\d+)", "\n".join(preamble), re.MULTILINE)
    if declared and len(columns[0]) < int(declared[1]):
        raise InputError(
            f"the header declares {declared[1]} nodes, not {len(columns[0])}; is the file truncated?"
        )
    return _entries(Places(dict(zip("xyz", positions))), labels, columns)


def _label(expression: str, settings: str) -> Label:
    expression = expression.strip(" \t,;|")
    with_unit = re.fullmatch(r"(.*\S) \((.*)\)", expression)
    name, unit = with_unit.groups() if with_unit else (expression, "")
    values = {key: float(value.replace(",", ".")) for key, value in re.findall(_SETTING, settings)}
    return Label(name, unit, values)


def _spreadsheet(
    path: Path, preamble: list[str], notes: Notes
) -> tuple[list[Array], list[Label], list[Array]]:
    """A row a node: its coordinates, and then a column for each expression at each time."""
    last = max(index for index, line in enumerate(preamble) if _has_labels(line))
    titles = preamble[last].lstrip("% ").replace('"', "")
    parts = [[match[1], match[2]] for match in _LABEL.finditer(titles)]
    # A label that overflows its column leaves one blank between its unit and the next expression.
    if parts and (unit := re.search(r"\d( [^\s=]+)$", parts[-1][1])):
        for before, part in pairwise(parts):
            if not before[1].endswith(unit[1]):
                part[0] = part[0].removeprefix(unit[1] + " ")
    header, body = delimited.table(path, notes, skip=last + 1)
    directions = body.shape[1] - len(parts)
    if header is not None or directions not in (1, 2, 3) or len(parts) != titles.count("@"):
        raise InputError(f"the header labels {len(parts)} columns of values, which does not fit the rows")
    for _ in range(directions):
        parts[0][0] = _COORDINATE.sub("", parts[0][0], count=1)
    labels = [_label(*part) for part in parts]
    if not labels[0].expression or not labels[0].expression[0].strip("(@"):
        raise InputError("the header should name the coordinates first, and then each column of values")
    return list(body.T[:directions]), labels, list(body.T[directions:])


def _sections(path: Path) -> tuple[list[Array], list[Label], list[Array]]:
    """The grid's axes or the mesh's nodes, and then a section for each expression at each time."""
    sections = _split(path)
    data = [section for section in sections if section.kind == "Data"]
    if any(section.rows and section.label is None for section in data):
        raise InputError("the data have no label such as '@ t=0'; export a solution in time")
    labels = [section.label for section in data if section.label]
    blocks = [section.rows for section in data if section.label]
    positions = _positions([section for section in sections if section.kind != "Data"])
    if not blocks or any(sum(map(len, rows)) != len(positions[0]) for rows in blocks):
        raise InputError("a section of data lacks a value for each node; is the file truncated?")
    return positions, labels, [np.concatenate(rows) for rows in blocks]


def _split(path: Path) -> list[ExportSection]:
    """The file's sections in order. The rows of the mesh's elements are not read."""
    sections = [ExportSection("", None, [])]
    for count, line in enumerate(delimited.lines(path), 1):
        current = sections[-1]
        if line.startswith("%"):
            if opened := _opened_by(line, current.kind):
                sections.append(opened)
        elif line.strip() and current.kind != "Elements":
            current.rows.append(_row(line, count))
    return sections


def _opened_by(comment: str, current_kind: str) -> ExportSection | None:
    """A heading opens a section, and so does each label among the data. Other comments open none."""
    heading = _SECTION.match(comment)
    kind = heading[1] if heading else current_kind
    if kind == "Data" and (label := _LABEL.search(re.sub(r"^%\s*(Data\s*\()?", "", comment))):
        return ExportSection(kind, _label(label[1], label[2]), [])
    return ExportSection(kind, None, []) if heading else None


def _row(line: str, count: int) -> Array:
    if delimited.has_decimal_commas(line):
        line = line.replace(",", ".")
    numbers = [delimited.number(cell) for cell in re.findall(r"[^\s,;]+", line)]
    if None in numbers:
        raise InputError(f"line {count} holds something that is not a number")
    return np.array(numbers)


def _positions(geometry: list[ExportSection]) -> list[Array]:
    """An array (node,) for each direction. A grid has a row for each axis, and a mesh one for each node."""
    rows = [row for section in geometry for row in section.rows]
    if not any(section.kind == "Grid" for section in geometry):
        return list(np.transpose(rows))
    check_size("the grid", math.prod(map(len, rows)))
    return [axis.ravel("F") for axis in np.meshgrid(*rows, indexing="ij")]  # x varies fastest


def _entries(places: Places, labels: list[Label], columns: list[Array]) -> list[Entry]:
    """An array (sample, time, space...) for each expression, with its coordinates and parameters."""
    keys = list(labels[0].settings)
    if any(list(label.settings) != keys for label in labels):
        raise InputError("the columns' labels do not all give the same parameters")
    clock = next((key for key in keys if key.lower() == "time" or key == "t"), keys[0])
    swept = [key for key in keys if key != clock]
    groups: dict[str, dict[tuple[float, ...], list[int]]] = {}  # columns, by expression and run
    for index, label in enumerate(labels):
        run = tuple(label.settings[key] for key in swept)
        groups.setdefault(label.expression, {}).setdefault(run, []).append(index)
    clocks = {
        tuple(labels[index].settings[clock] for index in indices)
        for runs in groups.values()
        for indices in runs.values()
    }
    if len(clocks) > 1 or len({tuple(runs) for runs in groups.values()}) > 1:
        raise InputError("the expressions or runs have different times; export them at the same times")
    found = [Entry.coordinate(TIME, clocks.pop()), *places.coordinates]
    found += [Entry.parameter(*pair) for pair in zip(swept, zip(*groups[labels[0].expression]))]
    for name, runs in zip(_field_names(list(groups)), groups.values()):
        order = np.array(list(runs.values()))  # (sample, time)
        unit = labels[order[0, 0]].unit
        attrs = {SOLUTION: True, **({"units": unit} if unit else {})}
        dims, lengths = ((SAMPLE, TIME), order.shape) if swept else ((TIME,), order.shape[1:])
        fetch = partial(_gathered, columns, order)
        found.append(places.arranged(Entry(name, (*lengths, len(columns[0])), fetch, (*dims, NODE), attrs)))
    return found


def _field_names(expressions: list[str]) -> list[str]:
    """Identifiers, in which signs are spelt out where only they tell two expressions apart."""

    def identifier(text: str) -> str:
        return re.sub(r"\W+", "_", text).strip("_")

    plain, names = list(map(identifier, expressions)), list[str]()
    for expression, name in zip(expressions, plain):
        name = identifier(expression.translate(_SIGNS)) if plain.count(name) > 1 else name
        names.append(f"{name}_{len(names) + 1}" if name in names else name)
    return names


def _gathered(columns: Sequence[Array], order: Array) -> Array:
    return np.stack([columns[index] for index in order.ravel()])
