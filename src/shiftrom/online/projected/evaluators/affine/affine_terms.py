"""The affine decomposition of a polynomial equation's residual: functions on the grid, times scalars.

The functions are its *affine terms*. They separate the offline work from the online work, as in reduced basis
methods (Rozza, Huynh and Patera 2008).

Put z = sum_i a_i T(p) phi_i into z' - F(z), and multiply out. The functions in the sum that results
depend on the paths alone. The scalars hold all else: amplitudes, rates, parameters and time.

Take u' = mu u_xx - u u_x, and one frame with two modes, which moved to p are v_0 and v_1:

    kind           affine term               scalar      known as
    tangent        v_0, v_1                  a_i'        Tangent(i, UNIT)
    tangent        dv_0/dp, dv_1/dp          p' a_i      Tangent(2, STATE + i)
    feature        -v_0,xx and -v_1,xx       mu a_i      (0, i)
    feature        v_0 v_0,x                 a_0 a_0     (1, 0, 0)
    feature        v_0 v_1,x + v_1 v_0,x     a_0 a_1     (1, 0, 1)
    feature        v_1 v_1,x                 a_1 a_1     (1, 1, 1)

So tangents make up z', and features make up -F(z). A feature is known by its scalar: the index of a
coefficient (here 0 for mu, and 1 for one), then the amplitudes of a monomial.
A tangent is known by the entry of the state (a_0, a_1, p) whose rate it carries, and by the *register* that
multiplies that rate: a place in the kernels' vector of scalars, which holds one at UNIT and the state from
STATE on (see record.py).

The equation is read from `closed_terms`, which hold the boundary conditions. So a boundary value g(t) is
one more coefficient, and its stencil's column one more feature.

With the affine terms as columns of A = Q R, weighted for quadrature, their inner products are R^T R, and
the residual's norm is |R scalars|. Neither needs the grid. R is what is stored, since a norm that is taken
from the inner products loses half its digits.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .....compiled.expressions import Expr, evaluate
from .....core.grids import Array
from .....core.transforms.shift import Shift
from .....offline.frames import Frame
from .....problem.native.cost import NUMPY_CALL, SCALAR
from .....problem.terms import Term
from ...ansatz import Ansatz
from ...evaluator import Unsuitable
from .record import STATE, UNIT

MAX_FEATURES = 3000  # a residual costs the square of their number
MAX_ENTRIES = 2**27  # of all features on the grid: a gibibyte
FILLER = -1  # in a stored row, after the end of a feature

Monomial = tuple[int, ...]  # ascending indices of amplitudes
Feature = tuple[int, ...]  # the index of a coefficient, then a monomial
Polynomial = dict[Monomial, Array]  # the function (point,) that each monomial multiplies


class Tangent(NamedTuple):
    """A tangent term. Its scalar is the rate of an entry of the state, times a register."""

    entry: int
    scaler: int  # the register that holds one for a mode, and the mode's amplitude for its slope


def coefficients(ansatz: Ansatz) -> list[Expr]:
    """The distinct factors of the equation's terms that depend on parameters and time alone."""
    return list(dict.fromkeys(term.coefficient for term in ansatz.problem.closed_terms))


def degree(ansatz: Ansatz) -> int:
    """The equation's degree in the fields. Raises Unsuitable for no affine terms, or too many."""
    _check_polynomial(ansatz.problem.terms, "the equation")
    terms = ansatz.problem.closed_terms
    _check_polynomial(terms, "the equation with its boundary conditions")

    count = feature_count(ansatz, ansatz.rank)
    if count > MAX_FEATURES or count * ansatz.root.size > MAX_ENTRIES:
        raise Unsuitable(f"the equation's products of modes are too many ({count})")
    return max((term.degree or 0 for term in terms), default=0)


def feature_count(ansatz: Ansatz, rank: int) -> int:
    """For so many modes. Terms of one coefficient and one degree share a feature for each monomial."""
    kinds = {(term.coefficient, term.degree or 0) for term in ansatz.problem.closed_terms}
    return sum(math.comb(rank + power - 1, power) if power else 1 for _, power in kinds)


def factor_cost(ansatz: Ansatz, columns: int) -> float:
    """Of `factor`, for so many terms: forming them in NumPy, and their QR factorisation."""
    terms, unknowns = len(ansatz.problem.closed_terms), ansatz.root.size
    forming = NUMPY_CALL * (200 + 4 * terms * columns) + 50 * SCALAR * unknowns * columns
    return len(_offsets(ansatz)) * (forming + 2 * unknowns * columns * min(columns, unknowns))


def _check_polynomial(terms: Sequence[Term], subject: str) -> None:
    if any(term.degree is None for term in terms):
        raise Unsuitable(f"{subject} is not a polynomial in the fields")
    if not all(term.separable for term in terms):
        raise Unsuitable(f"a parameter or time cannot be factored out of a term of {subject}")


def check_shift(transform: object) -> None:
    """Raise Unsuitable unless `transform` is a shift whose terms are continuous in the path."""
    if type(transform) is not Shift:
        raise Unsuitable("a transformation is not a shift")
    if transform.lagrange and not transform.stencil:
        raise Unsuitable("the derivative of Lagrange interpolation jumps from cell to cell")


def equivariant(ansatz: Ansatz) -> bool:
    """Whether the equation commutes with a shift."""
    return ansatz.problem.grid.periodic and all(term.uniform for term in ansatz.problem.terms)


def tangents(ansatz: Ansatz, members: Sequence[int]) -> list[Tangent]:
    """The tangent terms of the frames `members`: their modes, then their slopes (frame, coordinate, mode)."""
    entries = range(ansatz.size)
    modes, slopes = [], []
    for member in members:
        amplitudes = entries[ansatz.spans[member]]
        modes += [Tangent(amplitude, UNIT) for amplitude in amplitudes]
        for coordinate in entries[ansatz.path_spans[member]]:
            slopes += [Tangent(coordinate, STATE + amplitude) for amplitude in amplitudes]
    return modes + slopes


def factor(
    ansatz: Ansatz, members: Sequence[int], paths: Sequence[Array], features_first: bool = False
) -> tuple[Array, list[Feature]]:
    """The triangular factor R (row, term) for the frames `members` at `paths`, and its features.

    The terms are the tangents, in the order of `tangents`, and the features after or before them.
    R has fewer rows than terms if the grid has fewer unknowns.
    """
    amplitudes = [index for member in members for index in range(ansatz.rank)[ansatz.spans[member]]]
    frames = [ansatz.frames[member] for member in members]
    offsets = _offsets(ansatz)

    at_offsets = []
    for offset in offsets:
        modes, slopes = _tangent_terms(frames, paths, offset, ansatz.root.shape)
        forces = _forces(ansatz, amplitudes, modes)
        features = -np.array(list(forces.values())).reshape(-1, *ansatz.root.shape)
        ordered = [features, modes, slopes] if features_first else [modes, slopes, features]
        at_offsets.append(ansatz.flat(np.concatenate(ordered)))

    # Joined end to end and scaled so, the terms' inner products are the means over the offsets.
    terms = np.hstack(at_offsets) / math.sqrt(len(offsets))
    if not np.isfinite(terms).all():
        raise Unsuitable("a term is not finite on the grid")
    _, triangle = scipy.linalg.qr(terms.T, overwrite_a=True, mode="raw", check_finite=False)
    return triangle, list(forces)


def _offsets(ansatz: Ansatz) -> Array:
    """Moves of all frames together (offset, axis) over which products are averaged.

    On a grid, the sum of a product of three or more functions depends a little on where they stand
    within a cell. For Fourier shifts, the mean over these offsets is the mean over all positions.
    """
    shifts = [frame.transform for frame in ansatz.frames if isinstance(frame.transform, Shift)]
    count = 1
    if shifts and equivariant(ansatz) and not any(shift.lagrange for shift in shifts):
        count = degree(ansatz) // 2 + 1
    along_axes = [np.arange(count) * axis.step / count for axis in ansatz.problem.grid.axes]
    return np.array(list(product(*along_axes)))


def _tangent_terms(
    frames: Sequence[Frame], paths: Sequence[Array], offset: Array, shape: tuple[int, ...]
) -> tuple[Array, Array]:
    """The moved modes and their slopes, each (term, field, point). Frames at rest move by `offset` too."""
    modes, slopes = [], []
    for frame, path in zip(frames, paths):
        if path.size:
            modes.append(frame.transform.apply(path + offset, frame.modes))
            slopes.append(frame.transform.derivative(path + offset, frame.modes))
        elif offset.any():
            modes.append(Shift(frame.transform.grid).apply(offset, frame.modes))
        else:
            modes.append(frame.modes)

    def joined(stacks: list[Array]) -> Array:
        return np.concatenate([np.zeros((0, *shape)), *(stack.reshape(-1, *shape) for stack in stacks)])

    return joined(modes), joined(slopes)


def _forces(ansatz: Ansatz, amplitudes: list[int], modes: Array) -> dict[Feature, Array]:
    """The part (field, point) of F that each feature's scalar multiplies.

    `modes` (mode, field, point) are moved already, and `amplitudes` are their indices in the state.
    """
    problem = ansatz.problem
    known = coefficients(ansatz)
    forces: dict[Feature, Array] = {}
    for term in problem.closed_terms:
        field = problem.fields.index(term.field)
        for monomial, values in _expand(term.body, ansatz, amplitudes, modes).items():
            feature = (known.index(term.coefficient), *monomial)
            if feature not in forces:
                forces[feature] = np.zeros(ansatz.root.shape)
            forces[feature][field] += term.factor * values
    return forces


def _expand(body: Expr, ansatz: Ansatz, amplitudes: list[int], modes: Array) -> Polynomial:
    """`body` at z = sum_i a_i modes_i, as a polynomial in the amplitudes."""
    problem = ansatz.problem

    if not body.has_field:  # a function of space

        def differentiate(node: Expr, argument: Array) -> Array:
            return problem.operator(node)(argument * np.ones(problem.grid.size))

        return {(): evaluate(body, problem.coordinates, differentiate)}

    if body.op == "field":  # a field or, on a periodic grid, its derivative
        name, derivative = body.value
        of_modes = modes[:, problem.fields.index(name)]
        if any(derivative):
            of_modes = problem.operator(body)(of_modes)
        return {(index,): values for index, values in zip(amplitudes, of_modes)}

    arguments = [_expand(argument, ansatz, amplitudes, modes) for argument in body.args]
    if body.op == "*":
        total = arguments[0]
        for argument in arguments[1:]:
            total = _multiply(total, argument)
        return total

    # What is left is a linear operator, such as the derivative of a product.
    return {monomial: problem.operator(body)(values) for monomial, values in arguments[0].items()}


def _multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for left_monomial, left_values in left.items():
        for right_monomial, right_values in right.items():
            monomial = tuple(sorted(left_monomial + right_monomial))
            total[monomial] = total.get(monomial, 0) + left_values * right_values
    return total


def to_array(features: list[Feature]) -> Array:
    """Features as rows (feature, part) of equal length, for a file."""
    width = max(map(len, features), default=1)
    rows = np.full((len(features), width), FILLER, np.int64)
    for row, feature in zip(rows, features):
        row[: len(feature)] = feature
    return rows


def from_array(rows: Array) -> list[Feature]:
    return [tuple(part for part in row if part != FILLER) for row in rows.tolist()]
