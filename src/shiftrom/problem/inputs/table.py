"""A function that is linear between the entries of a table."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array

AXES = (("t",), ("x",), ("y",), ("x", "y"))  # what a table may depend on
DIMENSIONS = {"t": "time", "x": "x", "y": "y"}  # what users call each axis
SLACK = 1e-6  # the share of an interval that may stay uncovered, since files round their numbers
_STRAIGHT = 1e-10  # a relative change of slope below this is rounding, and no kink


class Table:
    """`values` on the tensor product of `nodes`, one ascending array for each of `axes`.

    Tables are immutable, and equal if their names and numbers are.
    """

    def __init__(self, name: str, axes: Sequence[str], nodes: Sequence[Any], values: Any) -> None:
        order = np.argsort(axes)
        self.name = name
        self.axes = tuple(sorted(axes))
        if self.axes not in AXES:
            given = " and ".join(DIMENSIONS[axis] for axis in self.axes) or "nothing"
            raise InputError(f"should depend either on time or on space, but depends on {given}")
        lines = [_real(line, f"entries of {DIMENSIONS[axis]}") for axis, line in zip(axes, nodes)]
        values = _real(values, "values")
        shape = tuple(line.size for line in lines)
        if values.shape != shape:
            raise InputError(
                f"the values have the shape {values.shape}, but their coordinates ask for {shape}"
            )
        for index, axis in enumerate(axes):
            if _descends(lines[index], DIMENSIONS[axis]):
                lines[index] = lines[index][::-1]
                values = np.flip(values, index)
        self.nodes = tuple(lines[index].copy() for index in order)
        self.values = values.transpose(order).copy()
        numbers = b"".join(array.tobytes() for array in (*self.nodes, self.values))
        self._checksum = hashlib.sha256(numbers).hexdigest()[:24]

    @property
    def in_time(self) -> bool:
        return self.axes == ("t",)

    @property
    def times(self) -> Array:
        """The nodes along the first axis."""
        return self.nodes[0]

    @property
    def kinks(self) -> Array:
        """The inner nodes at which a table along one axis bends."""
        slopes = np.diff(self.values) / np.diff(self.times)
        bends = abs(np.diff(slopes)) > _STRAIGHT * abs(slopes).max()
        return self.times[1:-1][bends]

    def __call__(self, *coordinates: Any) -> Array:
        """The values at coordinates that broadcast. Beyond its ends, the table is constant."""
        if len(self.axes) == 1:
            return np.interp(coordinates[0], self.nodes[0], self.values)
        from scipy.interpolate import interpn

        inside = [np.clip(place, line[0], line[-1]) for place, line in zip(coordinates, self.nodes)]
        points = np.stack(np.broadcast_arrays(*inside), axis=-1)
        return interpn(self.nodes, self.values, points).reshape(points.shape[:-1])

    def check_covers(self, axis: str, needed: Array) -> None:
        """Refuse to be read along `axis` at the places `needed`, if any lies beyond the entries."""
        line = self.nodes[self.axes.index(axis)]
        low, high = np.min(needed), np.max(needed)
        slack = SLACK * (high - low)
        if line[0] > low + slack or line[-1] < high - slack:
            raise InputError(
                f"the table covers {DIMENSIONS[axis]} from {line[0]:.8g} to {line[-1]:.8g}, "
                f"but is needed from {low:.8g} to {high:.8g}; extend it",
                ("inputs", self.name),
            )

    def to_array(self) -> xr.DataArray:
        coordinates = [(DIMENSIONS[axis], line) for axis, line in zip(self.axes, self.nodes)]
        return xr.DataArray(self.values, coordinates)

    def __repr__(self) -> str:
        return f"Table({self.name} in {', '.join(self.axes)}: {self._checksum})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


def _real(numbers: Any, what: str) -> Array:
    try:
        array = np.asarray(numbers).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the {what} should be real numbers, in rows of equal length") from None
    missing = np.flatnonzero(~np.isfinite(array))
    if missing.size:
        raise InputError(f"number {missing[0] + 1} of the {what} is missing or not finite")
    return array


def _descends(line: Array, name: str) -> bool:
    """Whether coordinates descend. They must run one way."""
    if line.ndim != 1 or line.size < 2:
        raise InputError(f"should have at least two entries along {name}")
    descends = bool(np.all(np.diff(line) < 0))
    wrong = np.flatnonzero(np.diff(line) <= 0)
    if wrong.size and not descends:
        before, after = line[wrong[0] : wrong[0] + 2]
        hint = "; write a jump as a steep ramp" if before == after else ""
        raise InputError(f"{name} should ascend, but {after:g} follows {before:g}{hint}")
    return descends
