"""The residual of a polynomial equation as a sum of fixed functions, the atoms, times scalars.

The scalars are products of registers. A tangent atom is a moved mode (times a') or its slope (times
p' a). A feature atom is minus a part of the right-hand side, times a coefficient and a monomial in
the amplitudes and the boundary data. The triangular factor R of the atoms gives all their inner
products, and the residual's norm as |R scalars|, without the loss of digits of a Gram matrix.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
import scipy.linalg

from ...compiled.expressions import Expr, evaluate
from ...grids import Array
from ...transforms.shift import Shift
from ..ansatz import Ansatz
from .base import Unsuitable
from .products.record import STATE, UNIT

MAX_FEATURES, MAX_ENTRIES = 3000, 2**27
Monomial = tuple[int, ...]  # of variables: the amplitudes, then the boundary data
Feature = tuple[int, ...]  # the index of a coefficient, then a monomial


def coefficients(ansatz: Ansatz) -> list[Expr]:
    return list(dict.fromkeys(term.coefficient for term in ansatz.problem.terms))


def degree(ansatz: Ansatz) -> int:
    """The equation's degree, if it has atoms."""
    terms = ansatz.problem.terms
    if any(term.degree is None for term in terms):
        raise Unsuitable("the equation is not a polynomial in the fields")
    if not all(term.separable for term in terms):
        raise Unsuitable("a parameter or time cannot be factored out of a term")
    degrees = {(term.coefficient, term.degree or 0) for term in terms}
    count = sum(math.comb(ansatz.rank + len(ansatz.problem.boundary_data) + d - 1, d) for _, d in degrees)
    if count > MAX_FEATURES or count * ansatz.root.size > MAX_ENTRIES:
        raise Unsuitable(f"the equation's products of modes are too many ({count})")
    return max((d for _, d in degrees), default=0)


def check_shift(transform: object) -> None:
    if type(transform) is not Shift:
        raise Unsuitable("a transformation is not a shift")
    if transform.lagrange and not transform.stencil:
        raise Unsuitable("the derivative of Lagrange interpolation jumps from cell to cell")


def equivariant(ansatz: Ansatz) -> bool:
    """Whether the equation commutes with a shift."""
    return ansatz.problem.grid.periodic and all(term.uniform for term in ansatz.problem.terms)


def offsets(ansatz: Ansatz) -> Array:
    """Moves of all frames together (offset, axis) over which products are averaged.

    On a grid, the sum of a product of three or more functions depends a little on where they stand
    within a cell. The mean over these offsets is the mean over all positions.
    """
    grid, moving = ansatz.problem.grid, [f.transform for f in ansatz.frames if isinstance(f.transform, Shift)]
    exact = moving and equivariant(ansatz) and not any(transform.lagrange for transform in moving)
    count = max(degree(ansatz) // 2 + 1, 1) if exact else 1
    return np.array(list(product(*(np.arange(count) * axis.step / count for axis in grid.axes))))


def factor(
    ansatz: Ansatz, members: Sequence[int], paths: Sequence[Array], features_first: bool = False
) -> tuple[Array, list[Feature]]:
    """The triangular factor of the atoms of the frames `members` at `paths`, and its features.

    The columns are the members' modes, their slopes (frame, coordinate, mode), and the features.
    """
    stacks, moves, shape = [], offsets(ansatz), ansatz.root.shape
    variables = [i for member in members for i in range(ansatz.rank)[ansatz.spans[member]]]
    for move in moves:
        modes, slopes = [np.zeros((0, *shape))], []
        for member, path in zip(members, paths):
            frame = ansatz.frames[member]
            if path.size:
                modes.append(frame.transform.apply(path + move, frame.modes))
                slopes.append(frame.transform.derivative(path + move, frame.modes).reshape(-1, *shape))
            else:
                modes.append(
                    Shift(frame.transform.grid).apply(move, frame.modes) if move.any() else frame.modes
                )
        moved = np.concatenate([stack.reshape(-1, *shape) for stack in modes])
        features = _features(ansatz, variables, moved)
        forces = -np.array(list(features.values())).reshape(-1, *shape)
        stacks.append(
            ansatz.flat(
                np.concatenate([forces, moved, *slopes] if features_first else [moved, *slopes, forces])
            )
        )
    atoms = np.hstack(stacks) / math.sqrt(len(moves))
    if not np.isfinite(atoms).all():
        raise Unsuitable("a term is not finite on the grid")
    return scipy.linalg.qr(atoms.T, True, mode="raw", check_finite=False)[1], list(features)


def _features(ansatz: Ansatz, variables: list[int], modes: Array) -> dict[Feature, Array]:
    problem, known = ansatz.problem, coefficients(ansatz)
    data = [key[:2] for key in problem.boundary_data]

    def expand(body: Expr) -> dict[Monomial, Array]:
        if not body.has_field:
            size = problem.grid.size
            return {
                (): evaluate(
                    body, problem.coordinates, lambda node, arg: problem.operator(node)(arg * np.ones(size))
                )
            }
        if body.op == "field":
            operator, name = problem.operator(body), body.value[0]
            parts = dict(zip([(i,) for i in variables], operator(modes[:, problem.fields.index(name)])))
            return parts | {
                (ansatz.rank + data.index((name, side)),): lift for side, lift in operator.lift.items()
            }
        if body.op != "*":
            return {key: problem.operator(body)(value) for key, value in expand(body.args[0]).items()}
        total = expand(body.args[0])
        for arg in body.args[1:]:
            pairs, total = product(total.items(), expand(arg).items()), {}
            for (left, u), (right, v) in pairs:
                key = tuple(sorted(left + right))
                total[key] = total.get(key, 0) + u * v
        return total

    features: dict[Feature, Array] = {}
    for term in problem.terms:
        for monomial, values in expand(term.body).items():
            key = (known.index(term.coefficient), *monomial)
            if key not in features:
                features[key] = np.zeros(ansatz.root.shape)
            features[key][problem.fields.index(term.field)] += term.factor * values
    return features


def tangents(ansatz: Ansatz, members: Sequence[int]) -> list[tuple[int, int]]:
    """For each tangent atom: the entry of the state whose rate it carries, and a further register."""
    entries = range(ansatz.size)
    modes = [(i, UNIT) for member in members for i in entries[ansatz.spans[member]]]
    return modes + [
        (j, STATE + i) for m in members for j in entries[ansatz.courses[m]] for i in entries[ansatz.spans[m]]
    ]


def to_array(features: list[Feature]) -> Array:
    """Features as rows, filled up with -1."""
    width = max(map(len, features), default=1)
    return np.array([[*key, *[-1] * (width - len(key))] for key in features], np.int64).reshape(-1, width)


def from_array(rows: Array) -> list[Feature]:
    return [tuple(entry for entry in row if entry >= 0) for row in rows.tolist()]
