"""Paths for transformations of any kind, by following the first snapshot."""

from collections.abc import Sequence

import numpy as np

from ...core.grids import Array
from ...core.transforms.base import Transform
from ..linalg import TINY
from ..modes.fitting import Fitter
from ..training import Training

EFFORT = 0.1  # of the fits that take the earlier frames out of the data
STEPS = 4  # of Gauss-Newton, from where two earlier snapshots point
FIRST_STEPS = 30  # where there are not yet two
LONGEST_STEP = 0.5  # in widths of the template


def follow(fitter: Fitter, transforms: Sequence[Transform], given: Sequence[Array | None]) -> list[Array]:
    """A path (snapshot, coordinate) for each frame. One that is not `given` tracks what the others leave."""
    data = fitter.data
    paths = {index: path for index, path in enumerate(given) if path is not None}
    for index in sorted(set(range(len(given))) - set(paths)):
        known = [transforms[other] for other in paths]
        frames = fitter.fit(known, list(paths.values()), [1] * len(paths), effort=EFFORT) if paths else []
        paths[index] = _tracked_path(data, data.remainder(frames), transforms[index])
    return [paths[index] for index in range(len(given))]


def _tracked_path(data: Training, values: Array, transform: Transform) -> Array:
    """The path along which a multiple of the first snapshot of `values` fits the others best."""
    count = len(data.layout.times)
    times = np.tile(data.layout.times, data.layout.runs)
    root = np.sqrt(data.grid.weights)
    present = np.flatnonzero(data.weights)
    path = np.zeros((len(values), len(transform.coordinates)))
    template = transform.adjoint(path[0], values[present[0]])
    for index, row in enumerate(present):
        earlier = [other for other in present[max(index - 2, 0) : index] if other // count == row // count]
        place = path[earlier[-1] if earlier else 0]
        steps = FIRST_STEPS
        if len(earlier) == 2:
            velocity = (place - path[earlier[0]]) / np.diff(times[earlier])
            place = place + velocity * (times[row] - times[earlier[1]])
            steps = STEPS
        weights = root if data.mask is None else root * data.mask[row]
        for _ in range(steps):
            place = np.clip(place, *transform.limits)
            place = place + _step(transform, place, template, values[row], weights)
        path[row] = np.clip(place, *transform.limits)
    return data.bridge(path)


def _step(transform: Transform, place: Array, template: Array, snapshot: Array, weights: Array) -> Array:
    """(coordinate,): fit the snapshot by the moved template and its derivatives, and read off the move."""
    functions = np.concatenate(
        [transform.apply(place, template)[None], transform.derivative(place, template)]
    )
    columns = (functions * weights).reshape(len(functions), -1)
    sizes = np.linalg.norm(columns, axis=1) + TINY
    solution = np.linalg.lstsq(columns.T / sizes, (snapshot * weights).ravel(), 1e-6)[0]
    step = solution[1:] / (solution[0] or 1.0)  # in widths
    widths = sizes[0] / (sizes[1:] + 1e-9 * sizes[0])
    return step / max(1, np.linalg.norm(step) / LONGEST_STEP) * widths
