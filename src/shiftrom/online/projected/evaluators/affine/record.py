"""Scalars that are products of others, as the kernels form them."""

from typing import NamedTuple

from .....compiled.formulas import Symbols
from .....compiled.records import IntMatrix, Matrix, Vector

UNIT, STATE = 0, 1  # the first registers


class Products(NamedTuple):
    """The registers hold one, the state, its rate, the symbols' coefficients, and then the products.

    The products are the monomials that others build on, the features' scalars, and the tangents'.
    """

    symbols: Symbols
    first_coefficient: int
    first_product: int
    first_feature: int
    first_tangent: int
    pairs: IntMatrix  # (product, 2): the earlier registers that it multiplies
    registers: Vector  # for a rate
    batch: Matrix  # (register, BATCH): for residuals
