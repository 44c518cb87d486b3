"""The tables as their kernels see them."""

from typing import Annotated, Any, NamedTuple

from .....compiled.records import ArrayOf, Cube, Ints, Matrix, Vector
from ...phase.record import PhaseRecord
from ...sweep.record import Points
from ..affine.record import Products


class Block(NamedTuple):
    """A table in the coordinate state[plus] - state[minus]; an index of -1 stands for zero.

    Its terms are tangent terms first, and then features.
    """

    weight: float
    plus: int
    minus: int
    start: float
    step: float
    cells: int
    periodic: int
    entries: Ints  # (tangent,): the entry of the state whose rate it carries
    scalers: Ints  # (tangent,): the register that multiplies it besides
    registers: Ints  # (term,): the register of its scalar in the residual
    products: Matrix  # (node, tangent * term): the inner products
    factors: Cube  # (node, term, row): the transposed triangular factor
    caution: Vector  # (node,): one where only positive weights keep the Gram matrix definite


class Tables(NamedTuple):
    products: Products  # of scalars, in the registers; a block's `products` are those of terms
    phase: PhaseRecord
    points: Points
    blocks: Annotated[Any, ArrayOf(Block)]
    # (power, node): the nodes' weights as polynomials in the position within a cell
    polynomials: Matrix
    crude_polynomials: Matrix  # of a lower order, to estimate the error
    positive_polynomials: Matrix

    weights: Vector  # (node,)
    crude_weights: Vector
    interpolated: Vector  # one row of a block's `products`
    scalars: Vector  # (term,)
