"""From runs to an interpolated model, with the frames that predict omitted runs best."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from ...core.grids import Array
from ...core.settings import Positive, Settings
from ...core.snapshots import Periodic
from ...core.timing import NEVER, Deadline
from ...core.transforms.shift import shift_along
from ...offline.basis import Basis
from ...offline.frames import Frame
from ...offline.modes.fitting import FrameFitter
from ...offline.paths.alignment import registered_path
from ...offline.paths.finder import candidate_paths
from ...offline.remainder import with_frame_at_rest
from ...offline.training import affordable_values
from ...problem.model import Problem
from ..model import DEFAULT_ACCURACY
from ..outputs.outputs import functionals
from ..settings import Output
from .cross_validation import fold_errors, score, values_to_compare
from .error_estimator import ErrorEstimator
from .histories import Histories
from .model import InterpolatedModel
from .runs import Runs

MARGIN = 0.7  # frames must cut the error to this share, so that chance does not prefer them
MODES_SHARE = 0.05  # of the accuracy, or of the error between runs if that is less: what the modes may miss
LARGE_MODES_SHARE = 0.3  # the same for large data, where modes take much memory
FINEST_MODES = 1e-6  # no solver's runs are better than this
MOST_WORK = 1e8  # values of the data times frames: after fitting so many, no more frames are tried
FINEST_FRAMES = 1e-5  # the least relative error that moving frames aim at; the frame at rest takes the rest
MOST_VALUES = 1.5e7  # of the data, that the modes of several frames are fitted to
MOST_MODE_VALUES = 150_000_000  # in a frame that holds continued snapshots
SEARCH_SHARE = 0.5  # of the time, for choosing the frames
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
    and with `frames=False` the only one. With `seconds`, it returns the best model found in about that
    time, and a note says if they ran out.

    A solve is doubtful if it may miss `accuracy` (1e-2 by default). `outputs` are those of `reduce`.
    A `problem` supplies the defaults of the parameters and the values on Dirichlet sides.
    """
    settings = Interpolation.parse(
        {"frames": frames, "outputs": outputs or {}, "accuracy": accuracy, "seconds": seconds}
    )
    deadline = Deadline(settings.seconds)
    return interpolated_model(
        data, problem, settings.outputs, settings.accuracy, deadline, settings.frames, periodic
    )


def interpolated_model(
    data: xr.DataArray,
    problem: Problem | None,
    outputs: Mapping[str, Any],
    accuracy: float | None,
    deadline: Deadline = NEVER,
    frames: bool = True,
    periodic: Periodic = None,
) -> InterpolatedModel:
    """As `interpolate`, within a deadline that may have begun earlier."""
    settings = Interpolation.parse({"frames": frames, "outputs": outputs, "accuracy": accuracy})
    aim = settings.accuracy or DEFAULT_ACCURACY
    runs = Runs.of(data, periodic, problem)
    functionals(runs.data.layout, settings.outputs)  # a mistake in them shows before the work

    most = values_to_compare(deadline)
    search = deadline.part(SEARCH_SHARE)
    chosen, tolerance, notes = _best_frames(runs, settings, most, search)
    omitted = fold_errors(runs, chosen, runs.interpolant.folds, most)
    chosen, misfits = with_frame_at_rest(runs.data, chosen, np.square(tolerance * runs.variations), deadline)
    fitted = np.sqrt(misfits) / runs.variations
    if search.cut_short or deadline.cut_short:
        notes.append("the seconds ran out, and this is the best model so far")

    basis = _basis(runs, chosen, fitted, notes)
    gram = Histories(basis).gram()
    at_the_runs = np.hypot(fitted.max(axis=1), data.attrs.get("resampling_error", 0))
    expectation = ErrorEstimator.of(runs.interpolant, gram, at_the_runs, omitted.max(axis=1))
    validation = _validation(runs, omitted, fitted, expectation, aim)
    return InterpolatedModel(basis, expectation, validation, aim, settings.outputs, problem)


def _best_frames(
    runs: Runs, settings: Interpolation, most: float, deadline: Deadline
) -> tuple[list[Frame], float, list[str]]:
    """The frames with the best score, the error that the modes may add, and what was tried."""
    data = runs.data
    aim = settings.accuracy or DEFAULT_ACCURACY
    best: list[Frame] = []
    if data.mask is not None:  # modes at rest fill the gaps
        best = FrameFitter(data, deadline=deadline).fit_within(
            [data.resting_path], _relative(runs, _tolerance(runs, aim))
        )
    error = score(runs, best, most)
    notes = [f"leave-one-out error without moving frames: {error:.2g}"]

    tolerance = _tolerance(runs, min(aim, error))

    def finished() -> bool:
        return error <= max(AMPLE * (settings.accuracy or 0), FINEST_MODES) or deadline.passed()

    if not settings.frames or len(data.layout.times) < 3 or finished():
        return best, tolerance, notes
    if data.values.size > affordable_values(deadline):
        return best, tolerance, [*notes, "the seconds leave no time for moving frames"]
    to_beat = MARGIN * error
    work = 0
    for frames in _candidates(runs, tolerance, deadline):
        moving = sum(frame.path.size > 0 for frame in frames)
        own = score(runs, frames, most)
        notes.append(f"with {moving} moving frame(s) and {len(frames) - moving} at rest: {own:.2g}")
        if own < to_beat:
            best, error, to_beat = frames, own, own
        work += data.values.size * len(frames)
        if finished() or work > MOST_WORK:
            break
    if settings.accuracy is None:  # then the model is as good as its runs allow
        tolerance = min(tolerance, _tolerance(runs, error))
    return best, tolerance, notes


def _candidates(runs: Runs, tolerance: float, deadline: Deadline) -> Iterator[list[Frame]]:
    """The cheapest comes first, since large data may allow no second."""
    data = runs.data
    fitter = FrameFitter(data, deadline=deadline)
    tolerance = _relative(runs, tolerance)
    if data.mask is None and data.weights.all() and (path := registered_path(data)).any():
        mode_size = data.values.shape[1] * shift_along(data.grid, path).mode_grid.size
        yield fitter.fit_within([path], tolerance, most=max(MOST_MODE_VALUES // mode_size, 1), continued=True)
    for paths in candidate_paths(data, deadline):
        if any(path.size for path in paths) and not deadline.passed():
            yield fitter.fit_within(paths, tolerance, most_values=MOST_VALUES)


def _relative(runs: Runs, tolerance: float) -> float:
    """The error relative to the data's norm that meets a `tolerance` in the sense of an accuracy."""
    return max(tolerance * runs.variation_share, FINEST_FRAMES)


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
        own = [index for index, fold in enumerate(interpolant.folds) if fold.run == run]
        inner = [index for index in own if not interpolant.folds[index].extrapolated]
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
