"""Small dense linear algebra for kernels. Rows are padded to a multiple of LANES."""

from ..records import LANES, Matrix, Vector
from .functions import helper, routine
from .lanes import Lanes, load, spread, store, total

BLOCK = 4 * LANES  # four sums at once hide the time that one multiplication takes


@helper
def fill(vector: Vector, value: float) -> None:
    for index in range(len(vector)):
        vector[index] = value


@helper
def copy(target: Vector, source: Vector) -> None:
    """All of `source` into the start of `target`."""
    for index in range(len(source)):
        target[index] = source[index]


@helper
def dot(left: Vector, right: Vector) -> float:
    """Over the length of `left`, which may be any."""
    result = 0.0
    for index in range(len(left)):
        result += left[index] * right[index]
    return result


@helper
def padded_dot(left: Vector, right: Vector) -> float:
    sums = spread(0.0)
    for start in range(0, len(left), LANES):
        sums += load(left, start) * load(right, start)
    return total(sums)


@helper
def mix_lanes(weights: Vector, rows: Matrix, start: int) -> Lanes:
    """The LANES entries of weights @ rows from `start` on. Rows without a weight are left out."""
    sums = spread(0.0)
    for index in range(len(weights)):
        sums += weights[index] * load(rows[index], start)
    return sums


@helper
def mix_block(weights: Vector, rows: Matrix, start: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The same for BLOCK entries."""
    first = second = third = fourth = spread(0.0)
    for index in range(len(weights)):
        weight, row = weights[index], rows[index]
        first += weight * load(row, start)
        second += weight * load(row, start + LANES)
        third += weight * load(row, start + 2 * LANES)
        fourth += weight * load(row, start + 3 * LANES)
    return first, second, third, fourth


@helper
def mix(out: Vector, weights: Vector, rows: Matrix, start: int) -> None:
    """out = weights @ rows, for the len(out) columns from `start` on."""
    done = 0
    while done + BLOCK <= len(out):
        first, second, third, fourth = mix_block(weights, rows, start + done)
        store(out, done, first)
        store(out, done + LANES, second)
        store(out, done + 2 * LANES, third)
        store(out, done + 3 * LANES, fourth)
        done += BLOCK
    if done + 2 * LANES <= len(out):
        first = second = spread(0.0)
        for index in range(len(weights)):
            first += weights[index] * load(rows[index], start + done)
            second += weights[index] * load(rows[index], start + done + LANES)
        store(out, done, first)
        store(out, done + LANES, second)
        done += 2 * LANES
    if done < len(out):
        store(out, done, mix_lanes(weights, rows, start + done))


@routine
def long_mix(out: Vector, weights: Vector, rows: Matrix) -> None:
    """out = weights @ rows, for rows as long as a grid."""
    mix(out, weights, rows, 0)


@routine
def dots(out: Vector, rows: Matrix, vector: Vector) -> None:
    """The start of `out` = rows @ vector."""
    row = 0
    while row + 4 <= len(rows):
        first = second = third = fourth = spread(0.0)
        for start in range(0, len(vector), LANES):
            values = load(vector, start)
            first += values * load(rows[row], start)
            second += values * load(rows[row + 1], start)
            third += values * load(rows[row + 2], start)
            fourth += values * load(rows[row + 3], start)
        out[row], out[row + 1], out[row + 2], out[row + 3] = (
            total(first),
            total(second),
            total(third),
            total(fourth),
        )
        row += 4
    for rest in range(row, len(rows)):
        out[rest] = padded_dot(vector, rows[rest])


@helper
def distance_squared(left: Vector, right: Vector, roots: Vector) -> float:
    """The sum of (roots (left - right))^2."""
    sums = spread(0.0)
    for start in range(0, len(roots), LANES):
        difference = load(roots, start) * (load(left, start) - load(right, start))
        sums += difference * difference
    return total(sums)
