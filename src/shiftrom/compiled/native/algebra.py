"""Small dense linear algebra for kernels. Rows are padded to a multiple of LANES."""

from ..records import LANES, Matrix, Vector
from .functions import helper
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
