"""A study's calibration."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis.calibration.calibrate import calibrate
from ...analysis.calibration.fit import Fit
from ...analysis.calibration.sensors import outputs_of
from ...core.errors import InputError
from ...online.model import Model
from ...problem.inputs import origin_of
from ...readers.measurements import read_measurements
from ..workflow.job import tell


def _measured(model: Model, settings: Mapping[str, Any]) -> xr.DataArray:
    """Dates count from the origin of the model's dated inputs, or of its dated runs if it falls into them."""
    layout = model.basis.layout
    fields = model.problem.fields if model.problem else layout.fields
    read = partial(read_measurements, Path(settings["file"]), fields, outputs_of(model), settings["sensors"])
    origin = origin_of(model.problem.inputs) if model.problem else None
    dates = layout.labels.coords.get("date") if layout.labels else None
    if origin is None and dates is not None and dates.dtype.kind == "M":
        measured = read(pd.Timestamp(dates.values.min()))
        if np.any((measured["time"] >= layout.times[0]) & (measured["time"] <= layout.times[-1])):
            return measured
    return read(origin)


def calibrated(model: Model, settings: Mapping[str, Any]) -> Fit:
    """`settings` are the keys of `calibration`. With no `ranges`, those of the model's runs are searched."""
    layout, measured = model.basis.layout, _measured(model, settings)
    tell(measured.attrs["notes"].splitlines())
    ranges = settings["ranges"] or {
        name: (values.min(), values.max()) for name, values in layout.parameters.items() if np.ptp(values)
    }
    try:
        fit = calibrate(
            model,
            measured,
            ranges,
            noise=settings["noise"],
            points=settings["points"],
            threads=1,
        )
    except InputError as error:
        if error.place[:1] == ("measured",):
            raise InputError(f"{settings['file']}: {error.cause}", ("file",)) from None
        raise
    return replace(fit, notes=(*fit.notes, *measured.attrs["notes"].splitlines()))
