"""From runs to an interpolated model, with the frames that predict omitted runs best."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from ...core.grids import Array
from ...core.settings import Positive, Settings
from ...core.snapshots import Periodic
from ...offline.basis import Basis
from ...offline.frames import Frame
from ...offline.paths.alternatives import motions
from ...offline.paths.registration import registered_path
from ...problem.model import Problem
from ..model import DEFAULT_ACCURACY
from ..outputs.outputs import functionals
from ..settings import Output
from .expectation import ErrorEstimator
from .framing import frames_along, whole_frame
from .leave_out import decay, omission_errors, score
from .model import InterpolatedModel
from .rest import frames_with_rest
from .runs import Runs

MARGIN = 0.7  # frames must cut the error to this share, so that chance does not prefer them
MODES_SHARE = 0.05  # of the accuracy, or of the error between runs if that is less: what the modes may miss
LARGE_MODES_SHARE = 0.3  # the same for large data, where modes take much memory
FINEST_MODES = 1e-6  # no solver's runs are better than this
MOST_WORK = 1e8  # values of the data times frames: after fitting so many, no more frames are tried
AMPLE = 0.1  # with an error of this share of the accuracy asked for, no more frames are tried


class Interpolation(Settings):
    frames: bool = True
    outputs: dict[str, Output | Literal["integral"]] = Field(default_factory=dict)
    accuracy: Positive | None = None
    seconds: Positive | None = None


def interpolate(
    data: xr.DataArray,
    *,
    frames: bool = True,
    outputs: Mapping[str, Any] | None = None,
    accuracy: float | None = None,
    seconds: float | None = None,
    problem: Problem | None = None,
    periodic: Periodic = None,
) -> InterpolatedModel:
    """The model  z(t; mu) = sum_k T(p_k(t; mu)) sum_j a_kj(t; mu) phi_kj,  with p and a interpolated in mu.

    `data` holds runs along `sample`, with their parameters as coordinates, on a grid or scattered.
    Leave-one-out errors choose the frames. Interpolating the snapshots themselves is always a candidate,
    and with `frames=False` the only one. After `seconds`, no more frames are tried.

    A solve is doubtful if it may miss `accuracy` (1e-2 by default). `outputs` are those of `reduce`.
    A `problem` supplies the defaults of the parameters and the values on Dirichlet sides.
    """
    settings = Interpolation.parse(
        {"frames": frames, "outputs": outputs or {}, "accuracy": accuracy, "seconds": seconds}
    )
    deadline = time.monotonic() + (settings.seconds or np.inf)
    aim = settings.accuracy or DEFAULT_ACCURACY
    runs = Runs.of(data, periodic, problem)
    functionals(runs.data.layout, settings.outputs)  # a mistake in them shows before the work

    chosen, tolerance, notes = _best_frames(runs, settings, deadline)
    omitted = omission_errors(runs, chosen, runs.interpolant.omissions)
    decays = decay(runs, chosen, omitted.max(axis=1))
    chosen, fitted = frames_with_rest(runs, chosen, tolerance)

    record = xr.Dataset(
        {
            "fitted": ("run", fitted.max(axis=1)),
            "omitted": ("omission", omitted.max(axis=1)),
            "decay": ("omission", decays),
            "factor": 1.0,
        }
    )
    expectation = ErrorEstimator(runs.interpolant, record)
    validation = _validation(runs, omitted, fitted, expectation, aim)
    basis = _basis(runs, chosen, fitted, notes)
    return InterpolatedModel(basis, expectation, validation, aim, settings.outputs, problem)


def _best_frames(
    runs: Runs, settings: Interpolation, deadline: float
) -> tuple[list[Frame], float, list[str]]:
    """The frames with the best score, the error that the modes may add, and what was tried."""
    data = runs.data
    aim = settings.accuracy or DEFAULT_ACCURACY
    best: list[Frame] = []
    if data.mask is not None:  # modes at rest fill the gaps
        best = frames_along(runs, [data.resting_path], _tolerance(runs, aim))
    error = score(runs, best)
    notes = [f"leave-one-out error without moving frames: {error:.2g}"]

    tolerance = _tolerance(runs, min(aim, error))

    def finished() -> bool:
        return error <= max(AMPLE * (settings.accuracy or 0), FINEST_MODES) or time.monotonic() > deadline

    if not settings.frames or len(data.layout.times) < 3 or finished():
        return best, tolerance, notes
    to_beat = MARGIN * error
    work = 0
    for frames in _candidates(runs, tolerance, deadline):
        moving = sum(frame.path.size > 0 for frame in frames)
        own = score(runs, frames)
        notes.append(f"with {moving} moving frame(s) and {len(frames) - moving} at rest: {own:.2g}")
        if own < to_beat:
            best, error, to_beat = frames, own, own
        work += data.values.size * len(frames)
        if finished() or work > MOST_WORK:
            break
    if settings.accuracy is None:  # then the model is as good as its runs allow
        tolerance = min(tolerance, _tolerance(runs, error))
    return best, tolerance, notes


def _candidates(runs: Runs, tolerance: float, deadline: float) -> Iterator[list[Frame]]:
    """The cheapest comes first, since large data may allow no second."""
    data = runs.data
    if data.mask is None and data.weights.all() and (path := registered_path(data)).any():
        yield [whole_frame(runs, path, tolerance)]
    for paths in motions(data):
        if any(path.size for path in paths):
            remaining = max(deadline - time.monotonic(), 0.1) if deadline < np.inf else None
            yield frames_along(runs, paths, tolerance, remaining)


def _tolerance(runs: Runs, error: float) -> float:
    share = MODES_SHARE if runs.data.values.size < MOST_WORK / 3 else LARGE_MODES_SHARE
    return max(share * error, FINEST_MODES)


def _basis(runs: Runs, frames: Sequence[Frame], fitted: Array, notes: Sequence[str]) -> Basis:
    """As `Training.basis`, but from errors that are known already."""
    data = runs.data
    misfits = np.square(fitted * runs.variations).sum(axis=0)
    by_field = np.sqrt(misfits / np.where(data.energies > 0, data.energies, data.energies.sum()))
    scales = data.scales.reshape(-1, *(1,) * len(data.grid.axes))
    unscaled = tuple(replace(frame, modes=frame.modes * scales) for frame in frames)
    errors = dict(zip(data.layout.fields, by_field.tolist()))
    return Basis(unscaled, data.layout, data.scales, data.error(misfits), errors, (*data.notes, *notes))


def _validation(
    runs: Runs, omitted: Array, fitted: Array, expectation: ErrorEstimator, aim: float
) -> xr.Dataset:
    """Each run's error when it is left out. On a grid, lines that hold it between others come first."""
    layout, interpolant = runs.data.layout, runs.interpolant
    errors = np.full(fitted.shape, np.inf)
    extrapolated = np.ones(layout.runs, bool)
    for run in range(layout.runs):
        own = [index for index, omission in enumerate(interpolant.omissions) if omission.run == run]
        inner = [index for index in own if not interpolant.omissions[index].extrapolated]
        if own:
            errors[run] = np.hypot(omitted[inner or own].max(axis=0), fitted[run])
            extrapolated[run] = not inner

    worst = expectation.worst()
    reason = "" if worst <= aim else f"between the runs, errors of up to {worst:.2g} are expected; add runs"
    return xr.Dataset(
        {
            "error": (("sample", "field"), errors),
            "trained": ("sample", np.zeros(layout.runs, bool)),
            "extrapolated": ("sample", extrapolated),
        },
        {"field": list(layout.fields)} | {name: ("sample", at) for name, at in layout.parameters.items()},
        {"met": bool(worst <= aim), "full_runs": layout.runs, "reason": reason},
    )
