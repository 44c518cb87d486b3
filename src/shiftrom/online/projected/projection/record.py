"""The fit of initial states, as its kernel sees it."""

from typing import Annotated, Any, NamedTuple

from ....compiled.records import ArrayOf, Callback, Matrix, Vector


class Fitter(NamedTuple):
    """A model's frames, and a workspace."""

    movers: Annotated[Any, ArrayOf(Callback)]  # (state, tangents)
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


class Fits(NamedTuple):
    targets: Matrix  # (sample, unknown)
    states: Matrix  # (sample, entry): the guesses, and then the results
    misfits: Vector  # (sample,)
    ridge: float
    most_steps: int  # in the paths
