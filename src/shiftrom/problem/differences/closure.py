"""What takes the place of the interior stencil near an end."""

from typing import NamedTuple

from ...core.grids import Array


class Closure(NamedTuple):
    """The first rows of a derivative at the low end of a mesh of width one."""

    rows: Array  # (row, column)
    slope: Array  # (row,): what multiplies the given slope
