"""Indicators that the grid does not resolve a run, computed from its snapshots alone.

Each field is examined along each axis, for two things:

- Wiggles: values that go up and down from one point to the next, which no resolved solution does.
- Drift, the accumulated dispersion error: a stencil of order p misses a slope by about c_p h^p
  d^(p+1)u/dx^(p+1), and this adds up for as long as the solution changes. So a smooth pulse can be far
  off, without any wiggle.

Neither measures the error. That takes a second run on another grid, which a study makes.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core.axes import UPWIND_SIDES
from ..core.grids import Array, Axis
from ..core.norms import MOST_WIGGLES, zigzag
from .discretisation import Discretisation
from .expressions import kinds_of
from .scales import rounding_noise

EXAMINED = 12  # snapshots, so that the check costs little beside the run
# The drifts at which errors of a few per cent begin. Diffusion damps the short waves that go astray, and a
# nonlinear front restores its own shape besides.
MOST_DRIFT_UNDAMPED, MOST_DRIFT_DAMPED, MOST_DRIFT_OF_FRONTS = 0.05, 0.15, 0.3
GROWTH = 30  # wiggles that grow by this factor in a run's second half feed on themselves
ROUNDING = 1e-8  # a field that varies by less, relative to its own size, is constant
SPECTRAL_ORDER = 16  # a stencil that fails at about the same wavelengths as a Fourier series
UPWIND = set(UPWIND_SIDES)


class ResolutionIndicators(NamedTuple):
    wiggles: float
    drift: float  # in units of what is tolerated
    grows: bool


def warnings_for(problem: Discretisation, values: Array, parameters: Mapping[str, float]) -> list[str]:
    """What to tell the user about a run (time, field, *grid): nothing, or its worst fault and the cure."""
    found = {}
    for index, field in enumerate(problem.fields):
        for axis in _differenced_axes(problem):
            indicators = _indicators(problem, values, index, axis)
            if _severity(indicators) > 1 and not _is_rounding(problem, values, parameters, index):
                found[field, problem.grid.axes[axis]] = indicators
    if not found:
        return []
    (field, along), worst = max(found.items(), key=lambda item: (item[1].grows, _severity(item[1])))
    return [_advice(problem, field, along, worst)]


def is_upwind(problem: Discretisation) -> bool:
    return any(_kinds(problem, axis) & UPWIND for axis in range(len(problem.grid.axes)))


def _severity(indicators: ResolutionIndicators) -> float:
    return max(indicators.wiggles / MOST_WIGGLES, indicators.drift)


def _is_rounding(problem: Discretisation, values: Array, parameters: Mapping[str, float], field: int) -> bool:
    """Whether the rounding of other fields could explain a field's wiggles."""
    return bool(MOST_WIGGLES * np.ptp(values[:, field]) < rounding_noise(problem, parameters, values, field))


def _kinds(problem: Discretisation, axis: int) -> set[int | str]:
    """The derivatives that the equation takes along an axis: their orders, or "left" and "right"."""
    return {kinds_of(node)[axis] for term in problem.terms for node in term.body.walk()} - {0}


def _differenced_axes(problem: Discretisation) -> list[int]:
    """Along any other axis, points do not act on their neighbours, and a field may well be rough."""
    is_custom = problem.function is not None or bool(problem.matrices)
    return [axis for axis in range(len(problem.grid.axes)) if is_custom or _kinds(problem, axis)]


def _indicators(problem: Discretisation, values: Array, field: int, axis: int) -> ResolutionIndicators:
    examined = np.unique(np.ceil(np.linspace(0, len(values) - 1, EXAMINED + 1)[1:]).astype(int))
    snapshots = values[examined, field]
    means = snapshots.mean(axis=tuple(range(1, snapshots.ndim)), keepdims=True)
    sizes = _norms(snapshots - means)
    if not sizes.max() > ROUNDING * _norms(values[[0, -1], field]).max():
        return ResolutionIndicators(0.0, 0.0, False)
    size = float(np.linalg.norm(sizes))

    steps = _steps(snapshots, problem.grid.axes[axis].periodic, axis)
    wiggles = _norms(zigzag(steps))
    wiggles_share = float(max(np.linalg.norm(wiggles) / size, wiggles[-1] / sizes.max()))
    earlier = wiggles[: (len(wiggles) + 1) // 2].max()
    has_swollen = sizes[-1] > 2 * sizes[: (len(sizes) + 1) // 2].max()
    grows = wiggles_share > MOST_WIGGLES and has_swollen and wiggles[-1] > GROWTH * earlier

    drift = 0.0
    if order := _central_order(problem, axis):
        speeds = _norms(snapshots - values[examined - 1, field]) / np.diff(problem.times)[examined - 1]
        change = np.ptp(problem.times) * np.linalg.norm(speeds) / size
        drift = float(change * _slope_error(steps, order, size)) / _most_drift(problem, axis)
    return ResolutionIndicators(wiggles_share, drift, bool(grows))


def _norms(snapshots: Array) -> Array:
    """The Euclidean norm over all axes but the first."""
    return np.linalg.norm(snapshots.reshape(len(snapshots), -1), axis=1)


def _steps(snapshots: Array, periodic: bool, axis: int) -> Array:
    """The differences of neighbours along an axis of the grid, which comes last in the result."""
    lines = np.moveaxis(snapshots, axis + 1, -1)
    if periodic:
        return np.diff(lines, append=lines[..., :1])
    return np.diff(lines)


def _central_order(problem: Discretisation, axis: int) -> int | None:
    """The order of the stencils. None for a user's own, and for upwind ones, whose job is to hold jumps."""
    kinds = _kinds(problem, axis)
    if not kinds or kinds & UPWIND:
        return None
    order = SPECTRAL_ORDER
    if problem.settings.derivatives != "spectral":
        order = problem.settings.derivatives
    return min(order, (problem.grid.shape[axis] - 4) // 2 * 2)


def _most_drift(problem: Discretisation, axis: int) -> float:
    if not _kinds(problem, axis) & {2, 4, 6}:
        return MOST_DRIFT_UNDAMPED
    if all(term.degree in (0, 1) for term in problem.terms):
        return MOST_DRIFT_DAMPED
    return MOST_DRIFT_OF_FRONTS


def _slope_error(steps: Array, order: int, size: float) -> float:
    """The leading error of the central first derivative, relative to that derivative."""
    constant = math.factorial(order // 2) ** 2 / math.factorial(order + 1)
    slopes = max(np.linalg.norm(steps), ROUNDING * size)
    highest = np.diff(steps, order)
    # A faint sawtooth would dominate so high a difference, yet it does no more harm than its own size.
    smoothed = (highest[..., :-2] + 2 * highest[..., 1:-1] + highest[..., 2:]) / 4
    return float(constant * np.linalg.norm(smoothed) / slopes)


def _advice(problem: Discretisation, field: str, axis: Axis, indicators: ResolutionIndicators) -> str:
    more_points = f"Raise domain.{axis.name}.points from {axis.points} to {2 * axis.points} or more"
    if indicators.grows:
        cure = "add diffusion, or more points"
        if problem.settings.closures == "one_sided" and not axis.periodic:
            cure = "set closures to by_parts"
        return (
            f"the field '{field}' grows at the scale of the grid along {axis.name}. Check that diffusion "
            "has the right sign, that each inflow has a value, and that upwind differences lean against "
            f"the flow. If all that holds, {cure}"
        )
    if indicators.wiggles > MOST_WIGGLES:
        return (
            f"the run is under-resolved: the field '{field}' wiggles from point to point along {axis.name}, "
            f"by {indicators.wiggles:.0%} of its variation. {more_points}. At a shock or a thin layer, add "
            f"diffusion or use upwind differences (d{axis.name}_left, d{axis.name}_right)"
        )
    higher_order = ", or raise `derivatives`" if problem.settings.derivatives in (2, 4) else ""
    return (
        f"the run looks under-resolved: the field '{field}' varies too fast along {axis.name} for its "
        f"derivatives. {more_points}{higher_order}"
    )
