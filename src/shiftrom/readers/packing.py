"""Fill values and packing, as the CF conventions define them, for every format that has attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.grids import Array

_MARKS = ("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range")  # of missing values


def unpack(stored: Array, attrs: Mapping[str, Any]) -> Array:
    """`stored * scale_factor + add_offset`, with NaN where the attributes mark a value as missing."""
    if stored.dtype.kind not in "fiuc":
        return stored
    meant = stored.dtype
    if meant.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":  # classic NetCDF has no such type
        meant = np.dtype(meant.str.replace("i", "u"))
    marks = {
        key: _as_stored(value, stored.dtype).view(meant) for key, value in attrs.items() if key in _MARKS
    }
    values = stored.view(meant)
    missing = _missing(values, marks)
    if "scale_factor" in attrs:
        values = _as_floats(values) * np.ravel(attrs["scale_factor"])[0]
    if "add_offset" in attrs:
        values = _as_floats(values) + np.ravel(attrs["add_offset"])[0]
    if missing.any():
        values = np.where(missing, np.nan, _as_floats(values))
    return values


def states_marks(attrs: Mapping[str, Any]) -> bool:
    """Whether the attributes say which numbers are missing. A fill value of NaN names no number."""
    marks = [np.ravel(attrs[key]) for key in _MARKS if key in attrs]
    return any(mark.dtype.kind in "fiu" and np.isfinite(mark).any() for mark in marks)


def _as_floats(values: Array) -> Array:
    return values.astype(np.result_type(values.dtype, np.float32), copy=False)


def _as_stored(attribute: Any, dtype: np.dtype) -> Array:
    """An attribute's numbers in the data's type; none if they do not fit, as a range in unpacked units."""
    given = np.ravel(attribute)
    if given.dtype.kind not in "fiu":
        return np.empty(0, dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        cast = given.astype(dtype)
    if not np.array_equal(cast, given, equal_nan=True):
        return np.empty(0, dtype)
    return cast


def _missing(values: Array, marks: Mapping[str, Array]) -> Array:
    """True where a stored value is a fill value, or lies outside the valid range."""
    missing = np.zeros(values.shape, bool)
    for fill in (*marks.get("_FillValue", ()), *marks.get("missing_value", ())):
        missing |= values == fill
    lower = marks.get("valid_min", ())
    upper = marks.get("valid_max", ())
    if len(marks.get("valid_range", ())) == 2:
        lower, upper = np.split(marks["valid_range"], 2)
    for bound in lower:
        missing |= values < bound
    for bound in upper:
        missing |= values > bound
    return missing
