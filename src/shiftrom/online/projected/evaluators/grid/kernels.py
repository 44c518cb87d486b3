"""The rate and the residuals, from the tangents on the grid."""

import math

from .....compiled.native import call, kernel, routine
from .....compiled.native.algebra import distance_squared, long_mix
from .....compiled.records import Vector
from ....transformations.gram_kernels import gram_matrix
from ...phase.kernels import velocity
from .record import OnGrid


@routine
def _tangents_and_force(model: OnGrid, t: float, y: Vector) -> None:
    tangents = model.tangents
    for index in range(len(model.transformations)):
        call(model.transformations[index].function, model.transformations[index].record, y, tangents)
    long_mix(model.fields, y[: model.phase.rank], tangents)
    call(model.right_side.function, model.right_side.record, t, model.fields, tangents[len(model.state)])


@kernel
def rate(model: OnGrid, t: float, y: Vector, out: Vector) -> None:
    gram, size = model.phase.gram, len(model.state)
    _tangents_and_force(model, t, y)
    gram_matrix(gram, model.tangents, model.weights)
    velocity(model.phase, t, y[:size], out[:size])


@kernel
def residuals(model: OnGrid, out: Vector) -> None:
    points, size = model.points, len(model.state)
    for k in range(points.count):
        for entry in range(size):
            model.state[entry], model.speed[entry] = points.states[entry, k], points.rates[entry, k]
        _tangents_and_force(model, points.times[k], model.state)
        long_mix(model.fields, model.speed, model.tangents)
        out[k] = math.sqrt(distance_squared(model.fields, model.tangents[size], model.roots))
