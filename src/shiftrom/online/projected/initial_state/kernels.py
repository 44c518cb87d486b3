"""Gauss-Newton steps in the paths, each with the best amplitudes."""

import math

from ....compiled.native import call, helper, kernel, routine
from ....compiled.native.algebra import copy, dot, dots, fill, long_mix
from ....compiled.records import Vector
from ...transformations.gram_kernels import gram_matrix
from .record import DAMPING, LEAST_DAMPING, LEAST_GAIN, NOISE, PASSES, STEP_LENGTHS, FitBatch, FitWorkspace


@routine
def _factorise(space: FitWorkspace, size: int) -> None:
    """Replace the first `size` rows of `gram` by R, where R'R = gram + diag(damping)."""
    gram = space.gram
    for i in range(size):
        row = gram[i]
        pivot = math.sqrt(max(row[i], 0.0) + space.damping[i] + 1e-300)
        for j in range(i + 1, size):
            row[j] /= pivot
        row[i] = pivot
        for k in range(i + 1, size):
            later, factor = gram[k], row[k]
            for j in range(k, size):
                later[j] -= factor * row[j]


@routine
def _solve(space: FitWorkspace, size: int) -> None:
    """Set `change` to the combination of the first `size` tangents that is nearest to the rest."""
    gram, change = space.gram, space.change
    dots(space.products, space.tangents[:size], space.rest)
    copy(change, space.products[:size])
    for i in range(size):
        change[i] /= gram[i, i]
        for j in range(i + 1, size):
            change[j] -= change[i] * gram[i, j]
    for i in range(size - 1, -1, -1):
        change[i] = (change[i] - dot(gram[i][i + 1 : size], change[i + 1 :])) / gram[i, i]


@routine
def _misfit(space: FitWorkspace, state: Vector) -> float:
    """Set `rest`, from tangents that are those of the state's paths. Return its norm."""
    rest, target, weights, square = space.rest, space.target, space.weights, 0.0
    long_mix(rest, state[: space.rank], space.tangents)
    for unknown in range(len(rest)):
        difference = target[unknown] - rest[unknown]
        rest[unknown] = weights[unknown] * difference
        square += weights[unknown] * difference * difference
    return math.sqrt(square)


@routine
def _move(space: FitWorkspace, state: Vector, size: int) -> None:
    """Set the tangents at `state`, and the Gram matrix of the first `size`."""
    for index in range(len(space.transformations)):
        call(
            space.transformations[index].function, space.transformations[index].record, state, space.tangents
        )
    gram_matrix(space.gram[:size], space.tangents, space.weights)


@routine
def _best_amplitudes(space: FitWorkspace, state: Vector) -> float:
    """Write them into `state`, for its paths. Return the misfit."""
    rank = space.rank
    copy(state, space.guess)
    _move(space, state, rank)
    _factorise(space, rank)
    for _ in range(PASSES):
        _misfit(space, state)
        _solve(space, rank)
        for mode in range(rank):
            state[mode] += space.change[mode]
    return _misfit(space, state)


@helper
def _find_step(space: FitWorkspace, state: Vector) -> float:
    """Set `step`, from the `rest` of `state`. Return by how much it should lower the squared misfit."""
    size, largest = len(state), 0.0
    _move(space, state, size)
    for entry in range(space.rank, size):
        largest = max(largest, math.sqrt(space.gram[entry, entry]))
    for entry in range(space.rank, size):
        space.damping[entry] = (DAMPING * math.sqrt(space.gram[entry, entry]) + LEAST_DAMPING * largest) ** 2
    _factorise(space, size)
    _solve(space, size)
    copy(space.step, space.change)
    return dot(space.step, space.products)


@helper
def _descend(space: FitWorkspace, state: Vector, most_steps: int) -> float:
    """Improve `state` for as long as a step gains something. Return the misfit."""
    trial, rank, square = space.trial, space.rank, 0.0
    for unknown in range(len(space.target)):
        square += space.weights[unknown] * space.target[unknown] ** 2
    misfit = _best_amplitudes(space, state)
    for _ in range(most_steps):
        wanted = misfit * (1 - LEAST_GAIN) - NOISE * math.sqrt(square)
        if not wanted > 0 or not _find_step(space, state) > misfit**2 - wanted**2:
            break
        reached = misfit
        for length in STEP_LENGTHS:
            for i in range(len(space.lowest)):
                moved = state[rank + i] + length * space.step[rank + i]
                trial[rank + i] = min(max(moved, space.lowest[i]), space.highest[i])
            reached = _best_amplitudes(space, trial)
            if reached < wanted:
                break
        if not reached < wanted:
            break
        copy(state, trial)
        misfit = reached
    return misfit


@kernel
def fit(space: FitWorkspace, fits: FitBatch) -> None:
    fill(space.damping, fits.ridge)
    for sample in range(len(fits.states)):
        copy(space.target, fits.targets[sample])
        copy(space.guess, fits.states[sample][: space.rank])
        fits.misfits[sample] = _descend(space, fits.states[sample], fits.most_steps)
