"""Reduced operators as tables in one coordinate: a path, or the difference of two.

An equivariant equation sees only differences of paths, and all frames at rest count as one group.
For two groups one table holds everything. For a linear equation, every product of two atoms
involves at most two groups, so tables of all pairs suffice, if what they count repeatedly is taken
off again. Any other equation is tied to the grid, and can have one moving frame.
"""

import math
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from ....grids import Array
from ...ansatz import Ansatz
from .. import atoms
from ..base import Unsuitable
from ..interpolation import BEFORE, midpoints, polynomials
from .record import REACH

# Of the inner products, relative to the atoms' norms: on a periodic axis, and with splines on a bounded one.
TOLERANCE = {True: 1e-9, False: 1e-7}
MAX_CELLS, MAX_NUMBERS, MAX_GROUPS = 4096, 2**25, 12


def tabulate(ansatz: Ansatz) -> dict[str, xr.Dataset]:
    degree, frames = atoms.degree(ansatz), range(len(ansatz.frames))
    groups = [[index] for index in frames if ansatz.frames[index].path.size]
    resting = [index for index in frames if [index] not in groups]
    if len(ansatz.problem.grid.axes) > 1 or not groups:
        raise Unsuitable("tables are for moving frames in one dimension")
    for (index,) in groups:
        atoms.check_shift(ansatz.frames[index].transform)
    if not atoms.equivariant(ansatz) and len(groups) > 1:
        raise Unsuitable("several frames move against a boundary, or against a term that varies in space")
    groups += [resting] if resting or len(groups) == 1 else []
    if len(groups) > (2 if degree > 1 else MAX_GROUPS):
        raise Unsuitable(f"{len(groups)} frames move against each other")
    extra = len(groups) - 2
    blocks: list[Any] = [(1, first, second) for first, second in combinations(groups, 2)]
    if extra:
        blocks += [*((-extra, group, None) for group in groups), (extra * (extra + 1) // 2, [], None)]
    return {f"table_{index}": _tabulate(ansatz, *block) for index, block in enumerate(blocks)}


def inner_products(factors: Array, tests: int) -> Array:
    return factors[:, :, :tests].swapaxes(1, 2) @ factors


def _tabulate(ansatz: Ansatz, weight: int, first: list[int], second: list[int] | None) -> xr.Dataset:
    """The factors as the frame `first` moves against those of `second`; one factor if that is None."""
    members = first + (second or [])
    tests, paths = (
        len(atoms.tangents(ansatz, members)),
        [np.zeros(ansatz.frames[m].path.shape[1]) for m in members],
    )
    known: dict[float, Array] = {}
    sample, features = atoms.factor(
        ansatz, members, [np.clip(p, *ansatz.frames[m].transform.limits) for m, p in zip(members, paths)]
    )
    columns = sample.shape[1]

    def factors(positions: Array) -> Array:
        for position in positions:
            if position not in known:
                factor = atoms.factor(ansatz, members, [np.array([position]), *paths[1:]])[0]
                known[position] = np.pad(factor, [(0, columns - len(factor)), (0, 0)])
        return np.array([known[position] for position in positions])

    attrs = {
        "weight": weight,
        "plus": -1,
        "minus": -1,
        "start": 0.0,
        "step": 1.0,
        "periodic": 1,
        "error": 0.0,
    }
    table = np.array([np.pad(sample, [(0, columns - len(sample)), (0, 0)])] * REACH)
    if second is not None:
        attrs["plus"] = ansatz.courses[first[0]].start
        attrs["minus"] = ansatz.courses[second[0]].start if second and paths[-1].size else -1
        table, found = _refine(ansatz, first[0], factors, tests, MAX_NUMBERS // columns**2)
        attrs |= found
    variables = {
        "factor": (("node", "row", "atom"), table),
        "features": (("feature", "part"), atoms.to_array(features)),
    }
    return xr.Dataset({**variables, "frames": ("member", np.array(members, np.int64))}, attrs=attrs)


def _refine(
    ansatz: Ansatz, frame: int, factors: Any, tests: int, affordable: int
) -> tuple[Array, dict[str, Any]]:
    """Halve the step until the new nodes are predicted well, or the finest useful step is reached."""
    axis, transform = ansatz.problem.grid.axes[0], ansatz.frames[frame].transform
    # Lagrange's cubics have kinks and damp within a cell, so their nodes are whole cells apart.
    whole = getattr(transform, "lagrange", False)
    (lowest,), (highest,) = ([0.0], [axis.length]) if axis.periodic else transform.limits
    span = round((highest - lowest) / axis.step)
    if axis.periodic:
        cells = span if whole else 64
        unit = span / cells
    else:
        unit = 2 ** max(0, int(math.log2(axis.points / 64)))
    while True:
        cells = round(span / unit) if axis.periodic else int(span / unit)
        nodes = np.arange(-BEFORE, cells + REACH - 1 - BEFORE)
        if cells > affordable:
            raise Unsuitable("the tables would be too large")
        # Beyond the limits the transformation stands still, so a bounded table ends a little short of them.
        nodes = nodes % cells if axis.periodic else np.arange(cells + 1)
        table = factors(lowest + nodes * unit * axis.step)
        sizes = np.linalg.norm(table, axis=1).max(axis=0) + 1e-100
        inner = inner_products(table, tests) / np.outer(sizes[:tests], sizes)
        guess = midpoints(inner[::2], polynomials())
        # That is the error at twice the step. Halving it gains 2^7 in theory, of which half is claimed.
        error = float(abs(guess - inner[2 * BEFORE + 1 :: 2][: len(guess)]).max(initial=0)) / 64
        finest = unit <= (1 if whole else 1 / 8) or 2 * cells > MAX_CELLS
        if error <= TOLERANCE[axis.periodic] or finest or (error < 1e-6 and 2 * cells > affordable):
            break
        unit /= 2
    start = lowest + (0 if axis.periodic else BEFORE * unit * axis.step)
    return table, {"start": start, "step": unit * axis.step, "periodic": int(axis.periodic), "error": error}
