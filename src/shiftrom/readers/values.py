"""What the stored numbers mean: packing, marks of missing values, and imaginary parts.

Where a file's attributes tell, they are applied as the CF conventions define them. Else marks are guessed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from .notes import Finding, Notes

_MARK_ATTRIBUTES = (
    "_FillValue",
    "missing_value",
    "valid_min",
    "valid_max",
    "valid_range",
)  # of missing values


def unpack(stored: Array, attrs: Mapping[str, Any]) -> Array:
    """`stored * scale_factor + add_offset`, with NaN where the attributes mark a value as missing."""
    if stored.dtype.kind not in "fiuc":
        return stored
    meant = stored.dtype
    if meant.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":  # classic NetCDF has no such type
        meant = np.dtype(meant.str.replace("i", "u"))
    marks = {
        key: _as_stored(value, stored.dtype).view(meant)
        for key, value in attrs.items()
        if key in _MARK_ATTRIBUTES
    }
    for key in marks.keys() & {"_FillValue", "missing_value"}:
        if meant.kind == "f" and (given := np.ravel(attrs[key])).dtype == np.float32:
            marks[key] = np.append(marks[key], given.astype(str).astype(meant))  # as it was written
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
    marks = [np.ravel(attrs[key]) for key in _MARK_ATTRIBUTES if key in attrs]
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
    is_rounded = dtype.kind == "f" and np.allclose(cast, given, np.finfo(dtype).eps, 0, equal_nan=True)
    if not is_rounded and not np.array_equal(cast, given, equal_nan=True):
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


IMAGINARY_NOISE = 1e-4  # relative to the real part
HUGE = 9.9e19  # solvers mark with numbers from 1e20 up, such as 9.97e36 or -1e300
CUSTOMARY_MARKS = (
    -999,
    -999.9,
    -999.99,
    -9999,
    -9999.9,
    -99999,
    -999999,
    -9.99e8,
    -32767,
    -32768,
    9999,
    99999,
)


def blank_marks(data: xr.DataArray, notes: Notes) -> None:
    """Set to NaN, in place, an extreme that is a customary mark and lies far from the rest of its field."""
    for index, name in enumerate(data["field"].values):
        values = data.isel(field=index).values
        while (mark := _mark(values)) is not None:
            marked = values == mark
            note = f"took {mark:g} in {name} as the mark of a missing value"
            notes.append(Finding(f"{note} ({marked.sum()} times)", note, marked.sum()))
            values[marked] = np.nan


def _mark(values: Array) -> float | None:
    extremes = [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]
    suspects = [
        v for v in extremes if HUGE <= abs(v) < np.inf or np.isclose(v, CUSTOMARY_MARKS, rtol=1e-7).any()
    ]
    if not suspects:
        return None
    rest = np.isfinite(values)
    for suspect in suspects:
        rest &= values != suspect
    low = float(values.min(where=rest, initial=np.inf))
    high = float(values.max(where=rest, initial=-np.inf))
    for suspect in map(float, suspects):
        gap = max(low - suspect, suspect - high)
        needed = 1e6 * max(abs(low), abs(high)) if abs(suspect) >= HUGE else high - low
        if low < high and gap > needed:
            return suspect
    return None


def as_real(data: xr.DataArray, notes: Notes) -> xr.DataArray:
    if data.dtype.kind != "c":
        return data
    data.values[np.isnan(data.values)] = complex(np.nan, np.nan)
    share = np.nanmax(abs(data.values.imag)) / (np.nanmax(abs(data.values.real)) or 1e-300)
    if share <= IMAGINARY_NOISE:
        notes.append(f"dropped the imaginary part, which is noise ({share:.0e} of the real part)")
        return data.real
    parts = [
        part.assign_coords(field=[f"{name}_{tag}" for name in data["field"].values])
        for tag, part in (("re", data.real), ("im", data.imag))
    ]
    data = xr.concat(parts, "field")
    notes.append(f"split complex values into the fields {', '.join(data['field'].values)}")
    return data


def count_missing(data: xr.DataArray, notes: Notes) -> None:
    missing = np.isnan(data.values).reshape(data.sizes.get("sample", 1) * data.sizes["time"], -1)
    if missing.all():
        raise InputError("every value is missing")
    if missing.any():
        absent = missing.all(axis=1)
        note = (
            f"missing: {absent.sum()} whole snapshot(s), and {missing[~absent].sum()} value(s) in the others"
        )
        notes.append(Finding(note, "missing", missing.sum()))
