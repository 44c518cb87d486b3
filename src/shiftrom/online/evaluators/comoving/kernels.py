"""The rate and the residuals, from the right-hand side on the grid that moves with the frame."""

import math

from ....compiled.native import call, helper, kernel
from ....compiled.native.algebra import distance_squared, dots, long_mix
from ....compiled.records import Vector
from ..tensors.kernels import eliminate, needs_slopes
from .record import Comoving


@helper
def _force(model: Comoving, t: float, amplitudes: Vector) -> None:
    long_mix(model.fields, amplitudes, model.atoms)
    call(model.right_side.function, model.right_side.record, t, model.fields, model.force)


@kernel
def rate(model: Comoving, t: float, y: Vector, out: Vector) -> None:
    elimination = model.elimination
    rank = elimination.phase.rank
    _force(model, t, y[:rank])
    for block in range(1 + len(elimination.speeds) * needs_slopes(elimination)):
        tests = model.tests[block * rank : (block + 1) * rank]
        dots(elimination.force_blocks[block * len(y) :], tests, model.force)
    eliminate(elimination, t, y, out)


@kernel
def residuals(model: Comoving, out: Vector) -> None:
    points, scalars, rank = model.points, model.scalars, model.elimination.phase.rank
    for k in range(points.count):
        for mode in range(rank):
            scalars[mode] = points.states[mode, k]
        _force(model, points.times[k], scalars[:rank])
        for mode in range(rank):
            for coordinate in range(len(points.states) - rank):
                scalars[(1 + coordinate) * rank + mode] = points.rates[rank + coordinate, k] * scalars[mode]
            scalars[mode] = points.rates[mode, k]
        long_mix(model.fields, scalars, model.atoms)
        out[k] = math.sqrt(distance_squared(model.fields, model.force, model.roots))
