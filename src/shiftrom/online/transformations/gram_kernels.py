"""The inner products of functions on the grid, for kernels."""

from ...compiled.native import helper, load, routine, spread, total
from ...compiled.native.algebra import fill
from ...compiled.records import LANES, Matrix, Vector

TILE = 4  # the Gram matrix is summed in squares of this size, which fit the processor's registers
STRETCH = 1024  # unknowns at a time, so that the tangents stay in the cache


@helper
def _add_row(gram: Matrix, i: int, j: int, sums: tuple) -> None:
    if i < len(gram):
        for k in range(TILE):
            gram[i, j + k] += total(sums[k])


@helper
def _add_tile(gram: Matrix, tangents: Matrix, weights: Vector, i: int, j: int, begin: int, end: int) -> None:
    """Add the products of the rows from i on with those from j on, over a stretch of the unknowns."""
    rows, columns = tangents[i:], tangents[j:]
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = spread(0.0)
    for start in range(begin, end, LANES):
        weight = load(weights, start)
        v0, v1 = weight * load(columns[0], start), weight * load(columns[1], start)
        v2, v3 = weight * load(columns[2], start), weight * load(columns[3], start)
        a, b, c, d = load(rows[0], start), load(rows[1], start), load(rows[2], start), load(rows[3], start)
        a0, a1, a2, a3 = a0 + a * v0, a1 + a * v1, a2 + a * v2, a3 + a * v3
        b0, b1, b2, b3 = b0 + b * v0, b1 + b * v1, b2 + b * v2, b3 + b * v3
        c0, c1, c2, c3 = c0 + c * v0, c1 + c * v1, c2 + c * v2, c3 + c * v3
        d0, d1, d2, d3 = d0 + d * v0, d1 + d * v1, d2 + d * v2, d3 + d * v3
    _add_row(gram, i, j, (a0, a1, a2, a3))
    _add_row(gram, i + 1, j, (b0, b1, b2, b3))
    _add_row(gram, i + 2, j, (c0, c1, c2, c3))
    _add_row(gram, i + 3, j, (d0, d1, d2, d3))


@routine
def gram_matrix(gram: Matrix, tangents: Matrix, weights: Vector) -> None:
    """The upper triangle for the first len(gram) `tangents`, and a column for the row after those."""
    size = len(gram)
    for row in range(size):
        fill(gram[row], 0.0)
    for begin in range(0, len(weights), STRETCH):
        for i in range(0, size, TILE):
            for j in range(i, size + 1, TILE):
                _add_tile(gram, tangents, weights, i, j, begin, min(begin + STRETCH, len(weights)))
