"""The accuracy of the differences along one axis, and the identities of summation by parts."""

import math
from itertools import product

import numpy as np
import pytest

from shiftrom.core import stencils
from shiftrom.core.errors import InputError
from shiftrom.core.grids import Axis
from shiftrom.problem.differences import axis_operator, norm_weights

HIGH_ORDERS = (4, 6, 8)
ENDS = list(product(("value", "slope", "open"), repeat=2))
SLOPES = ("slope", "slope")


def bounded(points):
    return Axis("x", 0.0, 1 / (points - 1), points, False)


def dense(*arguments):
    return axis_operator(*arguments).matrix.toarray()


def applied(operator, values, slopes):
    return operator.matrix @ values + slopes[[0, -1]] @ operator.slopes


@pytest.mark.parametrize("accuracy", [2, *HIGH_ORDERS])
@pytest.mark.parametrize("closures", ["by_parts", "one_sided"])
@pytest.mark.parametrize("kind", [1, 2, "left", "right"])
def test_every_row_is_exact_on_polynomials(kind, closures, accuracy):
    axis, derivative = bounded(21), stencils.derivative_of(kind)
    for ends in ENDS:
        degree = accuracy // 2 + derivative - 1
        if isinstance(kind, str):
            degree = max(degree - 1, 1)
        if kind == 2 and "open" in ends:
            degree = min(degree, 3)
        u = np.polynomial.Polynomial(np.arange(1.0, degree + 2))
        operator = axis_operator(axis, kind, accuracy, ends, closures)
        found = applied(operator, u(axis.nodes), u.deriv()(axis.nodes))
        np.testing.assert_allclose(found, u.deriv(derivative)(axis.nodes), atol=1e-7)


def test_the_norm_of_order_four_is_the_known_one():
    weights = norm_weights(Axis("x", 0.0, 1.0, 9, False), 4)
    np.testing.assert_allclose(48 * weights, [17, 59, 43, 49, 48, 49, 43, 59, 17])


@pytest.mark.parametrize(("accuracy", "points"), list(product(HIGH_ORDERS, (8, 11, 12, 16, 17, 40))))
def test_summation_by_parts(accuracy, points):
    axis = bounded(points)
    weights = norm_weights(axis, accuracy)
    assert weights.min() > 0
    assert weights @ axis.nodes**2 == pytest.approx(1 / 3)

    norm, first = np.diag(weights), dense(axis, 1, accuracy)
    at_ends = np.diag([-1, *np.zeros(points - 2), 1])
    np.testing.assert_allclose(norm @ first + first.T @ norm, at_ends, atol=1e-12)

    # The second derivative damps at least as much as the first one taken twice: they are compatible.
    stiffness = -norm @ dense(axis, 2, accuracy, SLOPES)
    np.testing.assert_allclose(stiffness, stiffness.T, atol=1e-10)
    assert np.linalg.eigvalsh(stiffness - first.T @ norm @ first).min() > -1e-10

    damping = norm @ (dense(axis, "left", accuracy) - first)
    np.testing.assert_allclose(damping, damping.T, atol=1e-12)
    np.testing.assert_allclose(damping, norm @ (first - dense(axis, "right", accuracy)), atol=1e-12)
    assert np.linalg.eigvalsh(damping).min() > -1e-12


@pytest.mark.parametrize("accuracy", HIGH_ORDERS)
@pytest.mark.parametrize("kind", [1, 2, "left"])
def test_the_ends_do_not_shorten_the_time_step(kind, accuracy):
    matrix = dense(Axis("x", 0.0, 1.0, 50, False), kind, accuracy, ("value", "slope"))[1:, 1:]
    interior = abs(stencils.symbol(np.linspace(0, np.pi, 200), kind, accuracy)).max()
    assert abs(np.linalg.eigvals(matrix)).max() < 1.05 * interior


@pytest.mark.parametrize("accuracy", [2, *HIGH_ORDERS])
@pytest.mark.parametrize("kind", [*range(7), "left", "right"])
def test_interior_rows_are_those_of_a_periodic_axis_and_have_its_symbol(kind, accuracy):
    periodic = dense(Axis("x", 0.0, 1.0, 32, True), kind, accuracy)
    matrix = dense(Axis("x", 0.0, 1.0, 32, False), kind, accuracy, ("value", "slope"))
    np.testing.assert_array_equal(matrix[8:-8], periodic[8:-8])
    angle = np.array(2 * np.pi * 5 / 32)
    wave = np.exp(1j * angle * np.arange(32))
    np.testing.assert_allclose(periodic @ wave, stencils.symbol(angle, kind, accuracy) * wave, atol=1e-12)


@pytest.mark.parametrize("accuracy", HIGH_ORDERS)
@pytest.mark.parametrize("derivative", [4, 6])
def test_high_even_derivatives_meet_their_natural_conditions(derivative, accuracy):
    axis = bounded(33)
    x, wavenumber = axis.nodes, 2.5 * np.pi
    u, slope = np.sin(wavenumber * x) + 2 * x + 1, wavenumber * np.cos(wavenumber * x) + 2
    found = applied(axis_operator(axis, derivative, accuracy, ("value", "slope")), u, slope)
    factor = (-(wavenumber**2)) ** (derivative // 2)
    np.testing.assert_allclose(found / factor, np.sin(wavenumber * x), atol=1e-3)


def test_order_two_has_one_sided_and_ghost_point_rows():
    axis = Axis("x", 0.0, 1.0, 6, False)
    np.testing.assert_allclose(dense(axis, 1, 2)[-1], [0, 0, 0, 0.5, -2, 1.5])
    second = axis_operator(axis, 2, 2, ("open", "slope"))
    np.testing.assert_allclose(second.matrix.toarray()[[0, -1]], [[2, -5, 4, -1, 0, 0], [0, 0, 0, 0, 2, -2]])
    np.testing.assert_allclose(second.slopes, [[0] * 6, [0, 0, 0, 0, 0, 2]])
    np.testing.assert_allclose(norm_weights(axis, 2), axis.weights)


@pytest.mark.parametrize("accuracy", [2, *HIGH_ORDERS])
@pytest.mark.parametrize("derivative", range(1, 7))
def test_the_shortest_axis_that_holds_a_stencil_works(derivative, accuracy):
    points = max(len(stencils.central_offsets(derivative, accuracy)) + 1, derivative + accuracy)
    axis = Axis("x", 0.0, 1.0, points, False)
    found = dense(axis, derivative, accuracy) @ axis.nodes**derivative
    np.testing.assert_allclose(found, math.factorial(derivative), rtol=1e-6)


def test_too_short_an_axis_is_refused():
    with pytest.raises(InputError, match="at least 4 points"):
        axis_operator(bounded(3), 1, 6)
