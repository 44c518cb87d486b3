"""Gauss-Newton steps in the paths, each with the best amplitudes."""

import math

from ....compiled.native import call, helper, kernel, routine
from ....compiled.native.algebra import copy, dot, dots, fill, long_mix
from ....compiled.records import Vector
from ..evaluators.grid.gram import gram_matrix
from ..initial import DAMPING, LEAST_DAMPING, LEAST_GAIN, NOISE, PASSES, STEP_LENGTHS
from .record import Fits, Fitter


@routine
def _factorise(fitter: Fitter, size: int) -> None:
    """Replace the first `size` rows of `gram` by R, where R'R = gram + diag(damping)."""
    gram = fitter.gram
    for i in range(size):
        row = gram[i]
        pivot = math.sqrt(max(row[i], 0.0) + fitter.damping[i] + 1e-300)
        for j in range(i + 1, size):
            row[j] /= pivot
        row[i] = pivot
        for k in range(i + 1, size):
            later, factor = gram[k], row[k]
            for j in range(k, size):
                later[j] -= factor * row[j]


@routine
def _solve(fitter: Fitter, size: int) -> None:
    """Set `change` to the combination of the first `size` tangents that is nearest to the rest."""
    gram, change = fitter.gram, fitter.change
    dots(fitter.products, fitter.tangents[:size], fitter.rest)
    copy(change, fitter.products[:size])
    for i in range(size):
        change[i] /= gram[i, i]
        for j in range(i + 1, size):
            change[j] -= change[i] * gram[i, j]
    for i in range(size - 1, -1, -1):
        change[i] = (change[i] - dot(gram[i][i + 1 : size], change[i + 1 :])) / gram[i, i]


@routine
def _misfit(fitter: Fitter, state: Vector) -> float:
    """Set `rest`, from tangents that are those of the state's paths. Return its norm."""
    rest, target, weights, square = fitter.rest, fitter.target, fitter.weights, 0.0
    long_mix(rest, state[: fitter.rank], fitter.tangents)
    for unknown in range(len(rest)):
        difference = target[unknown] - rest[unknown]
        rest[unknown] = weights[unknown] * difference
        square += weights[unknown] * difference * difference
    return math.sqrt(square)


@routine
def _move(fitter: Fitter, state: Vector, size: int) -> None:
    """Set the tangents at `state`, and the Gram matrix of the first `size`."""
    for index in range(len(fitter.movers)):
        call(fitter.movers[index].function, fitter.movers[index].record, state, fitter.tangents)
    gram_matrix(fitter.gram[:size], fitter.tangents, fitter.weights)


@routine
def _best_amplitudes(fitter: Fitter, state: Vector) -> float:
    """Write them into `state`, for its paths. Return the misfit."""
    rank = fitter.rank
    copy(state, fitter.guess)
    _move(fitter, state, rank)
    _factorise(fitter, rank)
    for _ in range(PASSES):
        _misfit(fitter, state)
        _solve(fitter, rank)
        for mode in range(rank):
            state[mode] += fitter.change[mode]
    return _misfit(fitter, state)


@helper
def _find_step(fitter: Fitter, state: Vector) -> float:
    """Set `step`, from the `rest` of `state`. Return by how much it should lower the squared misfit."""
    size, largest = len(state), 0.0
    _move(fitter, state, size)
    for entry in range(fitter.rank, size):
        largest = max(largest, math.sqrt(fitter.gram[entry, entry]))
    for entry in range(fitter.rank, size):
        fitter.damping[entry] = (
            DAMPING * math.sqrt(fitter.gram[entry, entry]) + LEAST_DAMPING * largest
        ) ** 2
    _factorise(fitter, size)
    _solve(fitter, size)
    copy(fitter.step, fitter.change)
    return dot(fitter.step, fitter.products)


@helper
def _descend(fitter: Fitter, state: Vector, most_steps: int) -> float:
    """Improve `state` for as long as a step gains something. Return the misfit."""
    trial, rank, square = fitter.trial, fitter.rank, 0.0
    for unknown in range(len(fitter.target)):
        square += fitter.weights[unknown] * fitter.target[unknown] ** 2
    misfit = _best_amplitudes(fitter, state)
    for _ in range(most_steps):
        wanted = misfit * (1 - LEAST_GAIN) - NOISE * math.sqrt(square)
        if not wanted > 0 or not _find_step(fitter, state) > misfit**2 - wanted**2:
            break
        reached = misfit
        for length in STEP_LENGTHS:
            for i in range(len(fitter.lowest)):
                moved = state[rank + i] + length * fitter.step[rank + i]
                trial[rank + i] = min(max(moved, fitter.lowest[i]), fitter.highest[i])
            reached = _best_amplitudes(fitter, trial)
            if reached < wanted:
                break
        if not reached < wanted:
            break
        copy(state, trial)
        misfit = reached
    return misfit


@kernel
def fit(fitter: Fitter, fits: Fits) -> None:
    fill(fitter.damping, fits.ridge)
    for sample in range(len(fits.states)):
        copy(fitter.target, fits.targets[sample])
        copy(fitter.guess, fits.states[sample][: fitter.rank])
        fits.misfits[sample] = _descend(fitter, fits.states[sample], fits.most_steps)
