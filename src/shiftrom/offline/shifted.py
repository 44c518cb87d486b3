"""Shifted POD: the entry point, which checks its arguments and picks the way to the frames."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..errors import InputError, unknown, within
from ..grids import Array
from ..snapshots import Periodic
from ..transforms import catalogue
from ..transforms.base import Transform
from .alignment import aligned_path
from .basis import Basis
from .fitting import Fitter
from .training import Scale, Training


def shifted_pod(
    data: xr.DataArray,
    ranks: Sequence[int] | None = None,
    *,
    paths: Sequence[Any] | Literal["align"] | None = None,
    periodic: Periodic = None,
    transform: Any = "shift",
    interpolation: Literal["default", "lagrange"] = "default",
    scale: Scale = None,
) -> Basis:
    training = Training.of(data, periodic, scale)
    transforms = [catalogue.build(training.grid, transform, lagrange=interpolation == "lagrange")] * len(
        ranks
    )
    if paths is None or isinstance(paths, str):
        paths = [aligned_path(training)]
    paths = [np.reshape(path, (len(training.values), -1)) for path in paths]
    return training.basis(Fitter(training).fit(transforms, paths, ranks))
