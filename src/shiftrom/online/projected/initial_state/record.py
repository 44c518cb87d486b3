"""The fit of initial states, as its kernel sees it."""

from typing import Annotated, Any, NamedTuple

from ....compiled.records import ArrayOf, Callback, Matrix, Vector

PASSES = 2  # the second removes the ridge's bias from all other amplitudes
STEP_LENGTHS = (1.0, 0.3, 0.1)  # tried in turn
DAMPING, LEAST_DAMPING = 1e-3, 1e-6  # of a step: shares of its own tangent's norm, and of the largest
LEAST_GAIN, NOISE = 1e-6, 1e-15  # a step must gain these shares of the misfit, plus of the norm of z_0


class FitWorkspace(NamedTuple):
    """A model's frames, and a workspace."""

    transformations: Annotated[Any, ArrayOf(Callback)]  # (state, tangents)
    rank: int
    lowest: Vector  # (coordinate,)
    highest: Vector
    weights: Vector  # (unknown,): of the inner product, and zero in the padding
    tangents: Matrix  # (entry, unknown), with spare rows
    target: Vector  # (unknown,): the initial value
    rest: Vector  # (unknown,): what the state misses of it, times the weights
    gram: Matrix  # (entry, entry): the upper triangle, and then its Cholesky factor
    damping: Vector  # (entry,): added to the diagonal
    products: Vector  # (entry,): of the tangents with the rest
    change: Vector  # (entry,): the solution of the normal equations
    step: Vector  # (entry,): of Gauss-Newton
    trial: Vector  # (entry,)
    guess: Vector  # (mode,): the amplitudes to which the ridge holds


class FitBatch(NamedTuple):
    targets: Matrix  # (sample, unknown)
    states: Matrix  # (sample, entry): the guesses, and then the results
    misfits: Vector  # (sample,)
    ridge: float
    most_steps: int  # in the paths
