"""Reduced operators as tables in one coordinate: a path, or the difference of two.

affine_terms.py says what the terms and their triangular factor R are, and blocks.py which of them go
into one table. Here R is computed at evenly spaced nodes of a block's coordinate, closely enough that
the terms' inner products can be interpolated between them. Each block becomes a dataset:

    factor (node, row, atom)    R at each node, square; a column for each term, the tangents first
    features (feature, part)    as from affine_terms.to_array
    frames (member)             the frames of the block
    weight                      how often the block counts
    plus, minus                 the coordinate is state[plus] - state[minus]; NO_ENTRY stands for zero
    start, step                 cell k begins at start + k step, and reads the nodes k to k + REACH - 1
    periodic                    whether the coordinate wraps around after the last cell
    error                       of interpolation, estimated, relative to the terms' norms
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from .....core.grids import Array, Axis
from .....core.transforms.base import Transform
from ....transformations.interpolation import BEFORE, REACH, midpoints, polynomials
from ...ansatz import Ansatz
from ...evaluator import Unsuitable
from ..affine import affine_terms
from .blocks import BlockPlan, plan_blocks

NO_ENTRY = -1

# Errors of the inner products, relative to the terms' norms.
PERIODIC_TOLERANCE = 1e-9
BOUNDED_TOLERANCE = 1e-7  # modes are splines there, and less smooth
TOLERABLE = 1e-6  # will do where a finer table would be too large
HALVING_GAIN = 64  # halving the step gains 2^7 in theory, of which half is claimed
CHECKED_CELLS = 8  # of a table that misses its tolerance, so many are checked against the grid

FIRST_CELLS = 64  # about so many has the coarsest table that is tried
MAX_CELLS = 4096  # bounds the offline time: each node costs a QR factorisation on the grid
MAX_NUMBERS = 2**25  # bounds the memory of one table
FINEST_SPACING = 1 / 8  # in cells of the grid, which holds no finer detail
TINY = 1e-100  # the norm of a term that vanishes


class NodeFactors(NamedTuple):
    """Factors (node, row, term) and where they stand. The defaults are those of a constant block."""

    factors: Array
    start: float = 0.0
    step: float = 1.0
    periodic: bool = True
    error: float = 0.0


def tabulate(ansatz: Ansatz) -> dict[str, xr.Dataset]:
    """A dataset for each block. Raises Unsuitable if the model can have no tables."""
    return {f"table_{index}": _tabulate(ansatz, block) for index, block in enumerate(plan_blocks(ansatz))}


def inner_products(factors: Array, tangents: int) -> Array:
    """The products (node, tangent, term) of the tangents, which are the first terms, with all terms."""
    return factors[:, :, :tangents].swapaxes(1, 2) @ factors


def _tabulate(ansatz: Ansatz, block: BlockPlan) -> xr.Dataset:
    members = block.members
    frames = [ansatz.frames[member] for member in members]
    origins = [np.zeros(frame.path.shape[1]) for frame in frames]

    # One factor anywhere shows the features and the size. For a constant block, it is all there is.
    allowed = [np.clip(origin, *frame.transform.limits) for frame, origin in zip(frames, origins)]
    sample, features = affine_terms.factor(ansatz, members, allowed)

    @cache  # a finer table has all nodes of the coarser one
    def factor_at(position: float) -> Array:
        factor, _ = affine_terms.factor(ansatz, members, [np.array([position]), *origins[1:]])
        return _square(factor)

    plus = minus = NO_ENTRY
    if block.varies:
        plus = ansatz.path_spans[members[0]].start
        if len(members) > 1 and frames[1].path.size:
            minus = ansatz.path_spans[members[1]].start
        table = _refine(
            factor_at,
            ansatz.problem.grid.axes[0],
            frames[0].transform,
            tangents=len(affine_terms.tangents(ansatz, members)),
            affordable_cells=MAX_NUMBERS // sample.shape[1] ** 2,
        )
    else:
        table = NodeFactors(np.array([_square(sample)] * REACH))  # a single cell

    return xr.Dataset(
        {
            "factor": (("node", "row", "atom"), table.factors),
            "features": (("feature", "part"), affine_terms.to_array(features)),
            "frames": ("member", np.array(members, np.int64)),
        },
        attrs={
            "weight": block.weight,
            "plus": plus,
            "minus": minus,
            "start": table.start,
            "step": table.step,
            "periodic": int(table.periodic),
            "error": table.error,
        },
    )


def _square(factor: Array) -> Array:
    """`factor` with rows of zeros, if it has fewer rows than terms."""
    rows, columns = factor.shape
    return np.pad(factor, [(0, columns - rows), (0, 0)])


def _refine(
    factor_at: Callable[[float], Array],
    axis: Axis,
    transform: Transform,
    tangents: int,
    affordable_cells: int,
) -> NodeFactors:
    """Halve the nodes' spacing until the table is accurate, or as fine as is useful.

    The finest table is returned even if it misses the tolerance; its `error` then says by how much,
    and the evaluator judges whether that will do.
    `spacing` and `span` are counted in cells of the grid, and `cells` are those of the table.
    """
    # Lagrange's cubics have kinks and damp within a cell, so their nodes are whole cells apart.
    whole_cells = getattr(transform, "lagrange", False)
    finest_spacing = 1 if whole_cells else FINEST_SPACING
    if axis.periodic:
        lowest = 0.0
        span = round(axis.length / axis.step)
        spacing = 1.0 if whole_cells else span / FIRST_CELLS
        tolerance = PERIODIC_TOLERANCE
    else:
        (lowest,), (highest,) = transform.limits
        span = round((highest - lowest) / axis.step)
        spacing = 2 ** max(0, int(math.log2(axis.points / FIRST_CELLS)))
        tolerance = BOUNDED_TOLERANCE

    while True:
        cells, nodes = _nodes(span / spacing, axis.periodic)
        if cells > affordable_cells:
            raise Unsuitable("the tables would be too large")
        factors = np.array([factor_at(position) for position in lowest + nodes * spacing * axis.step])
        misses = _misses_of_even_nodes(factors, tangents)
        error = float(misses.max(initial=0)) / HALVING_GAIN

        finest = spacing <= finest_spacing or 2 * cells > MAX_CELLS
        best_affordable = 2 * cells > affordable_cells and error < TOLERABLE
        if error <= tolerance or finest or best_affordable:
            break
        spacing /= 2

    step = spacing * axis.step
    if error > tolerance and not whole_cells:
        # Halving gains little where the table has not converged. So look into the cells that seem worst.
        suspects = 2 * np.argsort(misses)[-CHECKED_CELLS:] + BEFORE + 1
        halfway = np.array([factor_at(lowest + (nodes[cell + BEFORE] + 0.5) * step) for cell in suspects])
        error = max(error, _error_halfway(factors, tangents, suspects, halfway))
    start = lowest
    if not axis.periodic:
        start += BEFORE * spacing * axis.step
    return NodeFactors(factors, start, step, axis.periodic, error)


def _nodes(length: float, periodic: bool) -> tuple[int, Array]:
    """The whole cells within `length` spacings, and the nodes' distances from the lowest path, in spacings.

    A periodic table repeats nodes at both ends, for its outer cells to read. A bounded one cannot go
    beyond the limits, where the transformation stands still, so it serves a slightly shorter range.
    """
    if periodic:
        cells = round(length)
        return cells, np.arange(-BEFORE, cells + REACH - 1 - BEFORE) % cells
    cells = int(length)
    return cells, np.arange(cells + 1)


def _relative_products(factors: Array, tangents: int, table: Array) -> Array:
    """The inner products of `factors`, over the largest norms that their terms have in `table`."""
    norms = np.linalg.norm(table, axis=1).max(axis=0) + TINY  # (term,)
    return inner_products(factors, tangents) / np.outer(norms[:tangents], norms)


def _misses_of_even_nodes(factors: Array, tangents: int) -> Array:
    """By how much the even nodes mispredict each odd one, from the node 2 BEFORE + 1 on."""
    products = _relative_products(factors, tangents, factors)
    predicted = midpoints(products[::2], polynomials())
    first_predicted = 2 * BEFORE + 1  # earlier nodes lack neighbours
    actual = products[first_predicted::2][: len(predicted)]
    return abs(predicted - actual).max(axis=(1, 2), initial=0)


def _error_halfway(factors: Array, tangents: int, cells: Array, halfway: Array) -> float:
    """The error of interpolation in the middle of `cells`, where the true factors are `halfway`."""
    predicted = midpoints(_relative_products(factors, tangents, factors), polynomials())[cells]
    return float(abs(predicted - _relative_products(halfway, tangents, factors)).max(initial=0))
