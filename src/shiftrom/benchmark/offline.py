"""Shifted POD of two crossing pulses, against one thin SVD of the same matrix."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ..core.timing import medians
from ..offline.shifted_pod import shifted_pod
from .rows import Row, cost, peak_bytes


def crossing(points: int, count: int) -> xr.DataArray:
    """Gaussians at speeds +1 and -1, whose amplitudes change."""
    x, t = np.arange(points) / points, np.linspace(0, 1, count)[:, None]
    right, left = (
        np.exp(-((((x - place) % 1 - 0.5) / width) ** 2))
        for place, width in ((t - 0.25, 0.1), (0.25 - t, 0.05))
    )
    return xr.DataArray(
        (1 + np.sin(5 * t) / 2) * right + np.exp(-t) * left, {"time": t[:, 0], "x": x}, ("time", "x")
    )


def decomposition() -> Iterator[Row]:
    data, large = crossing(2000, 500), crossing(8000, 1250)
    given, more = (partial(shifted_pod, z, [1, 1], paths=[z["time"], -z["time"]]) for z in (data, large))
    found = partial(shifted_pod, data, [1, 1])
    svd, *seconds = medians(partial(np.linalg.svd, data.values, full_matrices=False), given, found, more)
    yield cost(
        "cost", "Shifted POD with paths given, against one SVD", seconds[0], svd, 3, error=given().error
    )
    yield cost(
        "cost", "Shifted POD with paths unknown, against one SVD", seconds[1], svd, 20, error=found().error
    )
    yield cost("cost", "Shifted POD of ten times the data", seconds[2], seconds[0], 15, error=more().error)
    yield cost(
        "cost",
        "Its memory, with the data, against the data",
        peak_bytes(more) + large.nbytes,
        large.nbytes,
        8,
        "B",
    )
