"""What the values mean: marks for missing ones, and imaginary parts."""

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array

IMAGINARY_NOISE = 1e-4  # relative to the real part
HUGE = 9.9e19  # solvers mark with numbers from 1e20 up, such as 9.97e36 or -1e300
MARKS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -9.99e8, -32767, -32768, 9999, 99999)


def blank_marks(data: xr.DataArray, notes: list[str]) -> None:
    """Set to NaN, in place, an extreme that is a customary mark and lies far from the rest of its field."""
    for index, name in enumerate(data["field"].values):
        values = data.isel(field=index).values
        while (mark := _mark(values)) is not None:
            marked = values == mark
            notes.append(f"took {mark:g} in {name} as the mark of a missing value ({marked.sum()} times)")
            values[marked] = np.nan


def _mark(values: Array) -> float | None:
    extremes = [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]
    suspects = [v for v in extremes if HUGE <= abs(v) < np.inf or np.isclose(v, MARKS, rtol=1e-7).any()]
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


def as_real(data: xr.DataArray, notes: list[str]) -> xr.DataArray:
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


def count_missing(data: xr.DataArray, notes: list[str]) -> None:
    missing = np.isnan(data.values).reshape(data.sizes.get("sample", 1) * data.sizes["time"], -1)
    if missing.all():
        raise InputError("every value is missing")
    if missing.any():
        absent = missing.all(axis=1)
        notes.append(
            f"missing: {absent.sum()} whole snapshot(s), and {missing[~absent].sum()} value(s) in the others"
        )
