"""Solving a long sweep a few points at a time, so that what is not kept never fills the memory."""

from collections.abc import Callable

import numpy as np

from ...core.grids import Array
from ..request import Request

CHUNK = 2**21  # numbers of the state's history that are held at once, where they are not kept
EXTRA_PER_TIME = 4  # about so many numbers go with each state: its residual and its bounds
EXTRA_PER_POINT = 8  # and so many with each point: its summary


def solve_in_chunks(
    solve: Callable[[Array, Request], dict[str, Array]],
    table: Array,
    request: Request,
    state_size: int,
    max_steps: int,
) -> dict[str, Array]:
    """Call `solve` on rows of `table` (sample, parameter), and join its arrays along the samples."""
    if request.keep == "all":
        return solve(table, request)
    length = _chunk_length(request, state_size, max_steps)
    first_chunk = solve(table[:length], request)
    if len(table) <= length:
        return first_chunk
    arrays = {name: np.resize(part, (len(table), *part.shape[1:])) for name, part in first_chunk.items()}
    for first in range(length, len(table), length):
        rows = slice(first, first + length)
        for name, part in solve(table[rows], request).items():
            arrays[name][rows] = part
    return arrays


def _chunk_length(request: Request, state_size: int, max_steps: int) -> int:
    numbers_per_point = len(request.times) * (state_size + EXTRA_PER_TIME) + EXTRA_PER_POINT
    if request.keep == "steps":
        numbers_per_point += max_steps
    return max(1, CHUNK // numbers_per_point)
