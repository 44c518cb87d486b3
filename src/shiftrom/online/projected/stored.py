"""Checks of what a file holds, before a kernel uses it.

Kernels check no index, so a damaged shape or index would read foreign memory. A file's checksums show any
damage, but files of formats 1 and 2 have none.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array, Axis
from ...core.transforms.shift import Shift
from ...offline.basis import Basis
from ..transformations.interpolation import BEFORE, REACH
from .ansatz import Ansatz
from .evaluator import Evaluator, Unsuitable
from .evaluators.affine import affine_terms
from .evaluators.sampled.mode_tables import sampled_frames
from .evaluators.tables.blocks import BlockPlan, plan_blocks
from .evaluators.tables.tabulate import NO_ENTRY


def check_basis(basis: Basis) -> None:
    """Raise InputError unless the arrays are finite, and fit each other and the grid."""
    layout = basis.layout
    snapshots, fields = layout.runs * len(layout.times), len(layout.fields)
    _require(len(basis.frames) > 0, "the frames")
    _require(_is_finite(layout.times, len(layout.times)), "the times")
    _require(_is_finite(basis.scales, fields) and (basis.scales > 0).all(), "the scales")
    for frame in basis.frames:
        transform = frame.transform
        if type(transform) is Shift:  # only its grid of modes comes from the file
            for axis, own in zip(transform.grid.axes, transform.mode_grid.axes, strict=True):
                _require(own.periodic == axis.periodic, "the modes' grid")
                _require(math.isclose(own.step, axis.step), "the modes' grid")
        _require(_is_finite(frame.modes, frame.rank, fields, *transform.mode_grid.shape), "the modes")
        _require(_is_finite(frame.amplitudes, snapshots, frame.rank), "the amplitudes")
        _require(_is_finite(frame.path, snapshots, len(transform.coordinates)), "the paths")


def check_projection(evaluator: Evaluator, groups: Mapping[str, xr.Dataset]) -> None:
    """Raise InputError unless the `groups` of a reduced model fit its basis and its problem."""
    ansatz = evaluator.ansatz
    check_basis(ansatz.basis)
    _check_operators(evaluator)
    _require(groups[""].sizes.get("end", 2) == 2, "the growth rates")
    if "calibration" in groups:
        points = groups["calibration"]["points"]
        _require(points.shape[1] == len(ansatz.problem.parameters), "the points of the known errors")


def _check_operators(evaluator: Evaluator) -> None:
    ansatz, stored = evaluator.ansatz, evaluator.stored
    try:
        evaluator.plans(ansatz, None)
    except Unsuitable as reason:
        raise InputError(f"the file is damaged: its evaluator is {evaluator.name}, but {reason}") from None
    if evaluator.name == "tensors":
        factor = stored[""]["factor"].values
        terms = _count_terms(ansatz, stored[""], range(len(ansatz.frames)))
        _require(_is_finite(factor, len(factor), terms), "the operators")
        _require(len(factor) >= min(terms, ansatz.root.size), "the operators")
    elif evaluator.name == "tables":
        blocks = plan_blocks(ansatz)
        _require(len(stored.keys() - {""}) == len(blocks), "the tables")
        for index, block in enumerate(blocks):
            _check_table(ansatz, stored[f"table_{index}"], block)
    elif evaluator.name == "sampled":
        frames = sampled_frames(ansatz)
        moving = [index for index, frame in enumerate(frames) if frame.path.size]
        resting = [index for index, frame in enumerate(frames) if not frame.path.size]
        owners = moving + resting[:1]  # frames at rest share their points
        _require(len(stored.keys() - {""}) == len(owners), "the sample points")
        for index in owners:
            _check_densities(stored[f"points_{index}"], frames[index].transform.mode_grid.axes)


def _count_terms(ansatz: Ansatz, operators: xr.Dataset, members: Sequence[int]) -> int:
    """The tangents and features of the frames `members`. Each feature must name scalars that exist."""
    rows = operators["features"]
    _require(rows.dims == ("feature", "part") and rows.dtype.kind == "i", "the features")
    features = affine_terms.from_array(rows.values)
    coefficients = range(len(affine_terms.coefficients(ansatz)))
    amplitudes = {index for member in members for index in range(ansatz.rank)[ansatz.spans[member]]}
    for coefficient, *monomial in features:
        _require(coefficient in coefficients and amplitudes.issuperset(monomial), "the features")
    _require(len(set(features)) == len(features), "the features")
    return len(affine_terms.tangents(ansatz, members)) + len(features)


def _check_table(ansatz: Ansatz, table: xr.Dataset, block: BlockPlan) -> None:
    factor, attrs = table["factor"].values, table.attrs
    _require(table["frames"].values.tolist() == block.members, "a table's frames")
    terms = _count_terms(ansatz, table, block.members)
    _require(_is_finite(factor, len(factor), terms, terms) and len(factor) >= REACH, "a table's operators")

    coordinates = [NO_ENTRY, *range(ansatz.rank, ansatz.size)]
    _require(attrs["plus"] in coordinates and attrs["minus"] in coordinates, "a table's coordinate")
    _require(attrs["weight"] == block.weight, "a table's weight")
    (axis,) = ansatz.problem.grid.axes
    _require(attrs["periodic"] == (axis.periodic or not block.varies), "a table's ends")
    _require(math.isfinite(attrs["start"]) and 0 < attrs["step"] < math.inf, "a table's nodes")
    if block.varies and axis.periodic:
        _require(math.isclose((len(factor) - REACH + 1) * attrs["step"], axis.length), "a table's nodes")
    elif block.varies:  # the nodes span the range of the paths, but for less than a cell
        (lowest,), (highest,) = ansatz.frames[block.members[0]].transform.limits
        first = attrs["start"] - BEFORE * attrs["step"]
        last = first + (len(factor) - 1) * attrs["step"]
        _require(max(abs(first - lowest), abs(last - highest)) <= attrs["step"], "a table's nodes")


def _check_densities(densities: xr.Dataset, axes: Sequence[Axis]) -> None:
    _require(len(densities) == len(axes), "the sample points")
    for density, axis in zip(densities.values(), axes):
        _require(_is_finite(density.values, axis.points) and (density.values > 0).all(), "the sample points")
        # No density puts more than two points into a cell of the grid.
        _require(density.values @ axis.weights <= 2 * axis.points, "the sample points")


def _is_finite(array: Array, *shape: int) -> bool:
    return array.shape == shape and bool(np.isfinite(array).all())


def _require(holds: object, part: str) -> None:
    if not holds:
        raise InputError(f"the file is damaged: {part} cannot belong to this model")
