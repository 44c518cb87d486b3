"""A study's calibration."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.calibration.calibrate import calibrate
from ...analysis.calibration.fit import Fit
from ...analysis.calibration.sensors import outputs_of
from ...core.errors import InputError
from ...online.model import Model
from ...problem.inputs import origin_of
from ...readers.measurements import read_measurements
from ..workflow.job import tell


def _origin(model: Model) -> pd.Timestamp | None:
    """The date that is t = 0 for the model: that of its dated inputs, or else of its dated runs."""
    if model.problem and (origin := origin_of(model.problem.inputs)):
        return origin
    labels = model.basis.layout.labels
    dates = labels.coords.get("date") if labels else None
    return pd.Timestamp(dates.values.min()) if dates is not None and dates.dtype.kind == "M" else None


def calibrated(model: Model, settings: Mapping[str, Any]) -> Fit:
    """`settings` are the keys of `calibration`. With no `ranges`, those of the model's runs are searched."""
    layout = model.basis.layout
    fields = model.problem.fields if model.problem else layout.fields
    measured = read_measurements(
        Path(settings["file"]), fields, outputs_of(model), settings["sensors"], _origin(model)
    )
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
