"""The rate and the residuals, from the right-hand side on the grid that moves with the frame."""

import math

from .....compiled.native import call, helper, kernel, load, routine, store
from .....compiled.native.algebra import distance_squared, dots, fill, long_mix
from .....compiled.records import LANES, Vector
from ....transformations.shift_kernels import VALUE, filtered, locate
from ..tensors.kernels import eliminate, needs_slopes
from .record import Comoving


@routine
def _slide(model: Comoving, out: Vector, source: Vector, y: Vector, sign: float) -> None:
    """Shift periodic splines by the path in the state y. The sign -1 gives the adjoint."""
    across, along, window = model.across, model.along, model.window
    first_line, first = locate(across, y, sign), locate(along, y, sign)
    of_across, of_along, points = across.weights[VALUE], along.weights[VALUE], along.points
    lead = (len(of_along) // 2 - 1) % points
    for index in range(model.unknowns // points):
        line = source[index * points :]
        if across.entry >= 0:
            field, own = index // across.points, index % across.points
            line = model.line
            fill(line, 0.0)
            for tap in range(len(of_across)):
                other = (own + first_line + tap + 1 - len(of_across) // 2) % across.points
                part = source[(field * across.points + other) * points :]
                for start in range(0, points, LANES):
                    store(line, start, load(line, start) + of_across[tap] * load(part, start))
        done, place = 0, (first + points - lead) % points
        while done < points + len(of_along):  # unroll the circle
            count = points - place
            for start in range(0, count, LANES):
                store(window, done + start, load(line, place + start))
            done, place = done + count, 0
        filtered(out[index * points :], points, window, of_along, 1)


@helper
def _on_grid(model: Comoving, scalars: Vector, y: Vector) -> None:
    """Set `fields` to the terms times `scalars`, moved along the path."""
    width = model.terms.shape[1]
    if model.moving:
        long_mix(model.still[:width], scalars, model.terms)
        _slide(model, model.fields, model.still, y, 1.0)
    else:
        long_mix(model.fields[:width], scalars, model.terms)


@helper
def _force(model: Comoving, t: float, y: Vector) -> None:
    _on_grid(model, y[: model.elimination.phase.rank], y)
    call(model.right_side.function, model.right_side.record, t, model.fields, model.force)


@kernel
def rate(model: Comoving, t: float, y: Vector, out: Vector) -> None:
    elimination = model.elimination
    rank = elimination.phase.rank
    _force(model, t, y)
    if model.moving:
        _slide(model, model.still, model.force, y, -1.0)
    force = model.still if model.moving else model.force
    for block in range(1 + len(elimination.speeds) * needs_slopes(elimination)):
        tests = model.tests[block * rank : (block + 1) * rank]
        dots(elimination.force_blocks[block * len(y) :], tests, force[: tests.shape[1]])
    eliminate(elimination, t, y, out)


@kernel
def residuals(model: Comoving, out: Vector) -> None:
    points, scalars, rank = model.points, model.scalars, model.elimination.phase.rank
    state = model.state
    for k in range(points.count):
        for entry in range(len(state)):
            state[entry] = points.states[entry, k]
        _force(model, points.times[k], state)
        for mode in range(rank):
            scalars[mode] = points.rates[mode, k]
            for coordinate in range(len(state) - rank):
                scalars[(1 + coordinate) * rank + mode] = points.rates[rank + coordinate, k] * state[mode]
        _on_grid(model, scalars, state)
        out[k] = math.sqrt(distance_squared(model.fields, model.force, model.roots))
