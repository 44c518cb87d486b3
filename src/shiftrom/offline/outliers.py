"""A fit that sets outliers aside: lone values that lie much farther from it than their neighbours do.

It begins with data that a median has smoothed. Then it fits, finds the outliers, and replaces them, in turn.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.interpolate import Akima1DInterpolator

from ..core.grids import Array
from ..core.timing import Deadline
from .basis import Basis
from .frames import Frame
from .modes.fitting import FrameFitter
from .modes.method import is_shift
from .request import FitRequest
from .training import Training

INSTANTS = 5  # of a window in time
THRESHOLD = 8  # times the median distance from the fit; for Gaussian noise, 5.4 standard deviations
LONE = 3  # times that within the snapshot, whose whole fit an outlier may have pulled away
NEGLIGIBLE = 1e-3  # of a field's range: a smaller distance is never an outlier
MARGIN = 0.25  # of that range: how far a wide median may cut a peak short
FIRST_TOLERANCE = 0.1  # a closer fit of the smoothed data would follow what the median got wrong
REFITS = 4  # after each search for frames but the first
REFIT_EFFORT = 0.3


def despiked(data: xr.DataArray) -> xr.DataArray:
    """`data` after a running median in space, with its gaps as they were."""
    space = [dim for dim in data.dims if dim not in ("sample", "time", "field")]
    values = data.values.astype(float)
    missing = np.isnan(values)
    if missing.any():
        values = np.where(missing, data.median(["time", *space]).broadcast_like(data).fillna(0), values)

    def median(width: int) -> xr.DataArray:
        window = [width if dim in space else 1 for dim in data.dims]
        return data.copy(data=ndimage.median_filter(values, window, mode="wrap"))

    # A cluster of outliers passes the median. The range that a wider one leaves keeps it from being huge.
    wide = median(_wide(len(space)))
    low, high = (
        extremes.rolling(time=min(INSTANTS, data.sizes["time"]), center=True, min_periods=1).median()
        for extremes in (wide.min(space), wide.max(space))
    )
    margin = MARGIN * (high - low).max("time")
    smooth = median(_narrow(len(space))).clip(low - margin, high + margin).transpose(*data.dims)
    return data.copy(data=np.where(missing, np.nan, smooth.values))


def fit_robustly(
    request: FitRequest, raw: Array, deadline: Deadline, fit: Callable[[FitRequest], Basis]
) -> Basis:
    """The basis that `fit` gives once outliers are replaced, with its errors measured on the other values.

    `request` has the despiked data. `raw` (snapshot, field, *grid) is the user's, with NaN in the gaps.
    """
    data = request.data
    scales = data.scales.reshape(-1, *(1,) * len(data.grid.axes))
    raw = np.nan_to_num(raw / scales, copy=False)
    ranges = np.array([np.ptp(field) for field in data.values.swapaxes(0, 1)])
    tolerances = _tolerances(request.tolerance)
    for stage, tolerance in enumerate(tolerances, 1):
        settings = request.settings.model_copy(update={"tolerance": tolerance})
        basis = fit(replace(request, data=data, settings=settings))
        frames = [replace(frame, modes=frame.modes / scales) for frame in basis.frames]
        for _ in range(REFITS if stage > 1 else 0):
            if not deadline.passed():
                data = _filled_from_frames(data, raw, frames, _find(data, raw, frames, ranges))
                frames = _refit(FrameFitter(data, settings.penalty, deadline), frames, request.refine)
        outliers = _find(data, raw, frames, ranges)
        if deadline.passed():
            break
        if stage == 1:  # these frames may hold an outlier, which their own values would keep alive
            data = _filled_from_neighbours(data, raw, outliers)
        else:
            data = _filled_from_frames(data, raw, frames, outliers)

    kept = ~outliers if data.mask is None else data.mask & ~outliers
    note = (
        f"set aside {outliers.sum()} outlier(s), {outliers.mean():.1%} of the values; errors leave them out"
    )
    measured = replace(data, values=raw * kept, mask=kept).basis(frames)
    notes = tuple(dict.fromkeys([*basis.notes, note]))
    return replace(measured, notes=notes, set_aside=outliers)


def _narrow(axes: int) -> int:
    """The width of a median's window along each of so many axes: the least that holds five values."""
    return 5 if axes == 1 else 3


def _wide(axes: int) -> int:
    """The same, for a median that a cluster of outliers does not pass."""
    return 2 * _narrow(axes) - 1


def _tolerances(tolerance: float | None) -> Sequence[float | None]:
    """One for each search for frames."""
    if tolerance is None:
        return [None, None]
    first = max(FIRST_TOLERANCE, tolerance)
    return [first, float(np.sqrt(first * tolerance)), tolerance]


def _refit(fitter: FrameFitter, frames: list[Frame], refine: bool) -> list[Frame]:
    """Frames that go on from these. Those that hold an offset stay, or it would spread over all."""
    resting = [frame for frame in frames if not frame.path.size]
    if fitter.data.mostly_offset and 0 < len(resting) < len(frames):
        rest = replace(fitter.data, values=fitter.data.remainder(resting))
        moving = [frame for frame in frames if frame.path.size]
        refitted = iter(_refit(FrameFitter(rest, fitter.penalty, fitter.deadline), moving, refine))
        return [next(refitted) if frame.path.size else frame for frame in frames]
    transforms = [frame.transform for frame in frames]
    if all(map(is_shift, transforms)):
        return fitter.improve(frames, refine, REFIT_EFFORT)
    paths = [frame.path for frame in frames]
    return fitter.fit(transforms, paths, [frame.rank for frame in frames], refine, REFIT_EFFORT)


def _find(data: Training, raw: Array, frames: list[Frame], ranges: Array) -> Array:
    """Where `raw` has outliers. `ranges` (field,) is how far each field's true values lie apart."""
    distances = abs(replace(data, values=raw).remainder(frames))
    distances[data.weights == 0] = 0
    count = len(data.grid.axes)
    outliers = np.zeros(raw.shape, bool)
    for field, extent in enumerate(ranges):
        distance = distances[:, field]
        # Where the frames fit badly, the neighbours are far from them too.
        around = ndimage.median_filter(distance, (INSTANTS, *(_narrow(count),) * count), mode="mirror")
        beside = ndimage.median_filter(distance, (1, *(_wide(count),) * count), mode="mirror")
        least = max(THRESHOLD * np.median(distance), NEGLIGIBLE * extent)
        lone = distance > np.minimum(LONE * beside, extent)  # or a patch that no bad fit explains
        outliers[:, field] = lone & (distance > np.maximum(THRESHOLD * around, least))
    return outliers


def _filled_from_frames(data: Training, raw: Array, frames: list[Frame], outliers: Array) -> Training:
    """The raw data, in which an outlier becomes the fit, plus what the fit misses next to it."""
    remainder = replace(data, values=raw).remainder(frames)
    count = len(data.grid.axes)
    missed = ndimage.median_filter(remainder * ~outliers, (1, 1, *(_narrow(count),) * count), mode="mirror")
    return replace(data, values=np.where(outliers, raw - remainder + missed, raw))


def _filled_from_neighbours(data: Training, raw: Array, outliers: Array) -> Training:
    """The raw data, with its outliers interpolated along the last axis of space."""
    values = np.where(outliers, data.values, raw)
    trusted = data.without_gaps(~outliers)
    for index in np.ndindex(raw.shape[:2]):
        known = np.flatnonzero(trusted[index])
        wanted = np.flatnonzero(outliers[index])
        if len(known) > 2 and len(wanted):
            spline = Akima1DInterpolator(known, raw[index].flat[known])
            values[index].flat[wanted] = spline(wanted.clip(known[0], known[-1]))
    return replace(data, values=values)
