"""No well-posed choice of ends lets a solution grow, and solutions converge at their order."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

import shiftrom as sr
from shiftrom.core.grids import Axis
from shiftrom.problem.differences import axis_operator

CLOSED = list(product(("value", "slope"), repeat=2))
ROUND_OFF = 1e-6  # a double eigenvalue at zero is found only to the root of the machine's precision

pytestmark = pytest.mark.parametrize("accuracy", [2, 4, 6, 8])


class Line:
    """Dense operators on a mesh of width one."""

    def __init__(self, points, accuracy):
        self.axis, self.accuracy = Axis("x", 0.0, 1.0, points, False), accuracy

    def operator(self, kind, ends):
        return axis_operator(self.axis, kind, self.accuracy, ends)

    def d(self, kind, ends=("open", "open")):
        return self.operator(kind, ends).matrix.toarray()

    def spectrum(self, matrix, *ends_by_field):
        """The eigenvalues on the points that have no given value."""
        inner = [True] * (self.axis.points - 2)
        free = np.concatenate([[low != "value", *inner, high != "value"] for low, high in ends_by_field])
        return np.linalg.eigvals(matrix[np.ix_(free, free)])

    def growth(self, matrix, *ends_by_field):
        return self.spectrum(matrix, *ends_by_field).real.max()


@pytest.fixture
def lines(accuracy):
    return [Line(points, accuracy) for points in (10, 16, 17, 41)]


def test_advection_in_either_direction_with_any_diffusion(lines):
    inflows, outflows = ("value", "slope"), ("value", "slope", "open")
    for line, inflow, outflow, viscosity in product(lines, inflows, outflows, (0, 0.01, 0.3, 1, 30)):
        if (inflow, outflow) == ("slope", "value") and 0 < viscosity <= 1:
            continue  # it has a layer thinner than a cell, and an eigenvalue of zero that the layer decides
        for speed, upwind in ((1, "left"), (-1, "right")):
            ends = (inflow, outflow)[::speed]
            for kind in (1, upwind):
                matrix = viscosity * line.d(2, ends) - speed * line.d(kind, ends)
                assert line.growth(matrix, ends) < ROUND_OFF, (ends, kind, viscosity)


def test_a_flux_with_a_varying_speed(lines, accuracy):
    # The centred closure of order 2 does not sum by parts, and can grow slowly on a coarse grid.
    for line, kind in product(lines, (1, "left") if accuracy > 2 else ("left",)):
        speed = 1.5 + np.sin(np.linspace(0, 5, line.axis.points))
        assert line.growth(-line.d(kind) * speed, ("value", "open")) < ROUND_OFF


def test_diffusion_and_waves(lines):
    """Waves u_tt = A u stay bounded only if the eigenvalues of A are also real."""
    for line, ends in product(lines, CLOSED):
        for matrix in (line.d(2, ends), line.d(1) @ line.d(1, ends)):
            spectrum = line.spectrum(matrix, ends)
            assert spectrum.real.max() < ROUND_OFF
            assert abs(spectrum.imag).max() < ROUND_OFF


@pytest.mark.parametrize(
    ("pressure", "velocity"),
    [
        (("slope", "slope"), ("value", "value")),
        (("open", "open"), ("value", "value")),
        (("open", "value"), ("value", "open")),
        (("slope", "value"), ("value", "slope")),
    ],
)
def test_sound_between_walls_and_openings(lines, pressure, velocity):
    for line in lines:
        zero = 0 * line.d(0)
        matrix = np.block([[zero, -line.d(1, velocity)], [-line.d(1, pressure), zero]])
        assert line.growth(matrix, pressure, velocity) < ROUND_OFF


def test_robin_ends(lines):
    """Ends that lose heat, and the inflow of a reactor, whose whole flux is given."""
    ends = ("slope", "slope")
    for line, strength in product(lines, (0.01, 1, 100)):
        first, second = line.operator(1, ends), line.operator(2, ends)
        cooling = line.d(2, ends)
        cooling[:, [0, -1]] += second.slopes.T * [strength, -strength]
        assert line.growth(cooling, ends) < 0
        reactor = line.d(2, ends) / strength - line.d(1, ends)
        reactor[:, 0] += second.slopes[0] - strength * first.slopes[0]
        assert line.growth(reactor, ends) < 0


def test_fourth_and_sixth_derivatives(lines, accuracy):
    # At order 2 only the slopes have closures that are stable.
    for line, ends in product(lines, CLOSED if accuracy > 2 else [("slope", "slope")]):
        assert line.growth(-line.d(4, ends), ends) < ROUND_OFF
        assert line.growth(line.d(6, ends), ends) < ROUND_OFF


def travelling_wave_error(points, accuracy, kind, speed, viscosity, ends):
    """The largest error at t = 1 of u_t = viscosity u_xx - speed u_x, with the data of an exact wave."""
    axis, wavenumber = Axis("x", 0, 1 / (points - 1), points, False), 7
    rate = -1j * speed * wavenumber - viscosity * wavenumber**2
    wave = np.exp(1j * wavenumber * axis.nodes)
    first, second = (axis_operator(axis, each, accuracy, ends) for each in (kind, 2))
    # The last unknown is exp(rate t), which multiplies the given slopes.
    system = np.zeros((points + 1, points + 1), complex)
    system[:-1, :-1] = (viscosity * second.matrix - speed * first.matrix).toarray()
    system[:-1, -1] = 1j * wavenumber * wave[[0, -1]] @ (viscosity * second.slopes - speed * first.slopes)
    system[0] = 0
    system[0, 0] = system[-1, -1] = rate
    final = expm(system) @ np.append(wave, 1)
    return abs(final[:-1] - wave * np.exp(rate)).max()


@pytest.mark.parametrize(
    ("kind", "speed", "viscosity", "outflow", "gain"),
    [(1, 1, 0, "open", 1), ("left", 1, 0, "open", 0), (1, 1, 0.05, "slope", 1), (1, 0, 0.05, "slope", 2)],
)
def test_order_of_convergence(accuracy, kind, speed, viscosity, outflow, gain):
    """The closures have half the interior's order, and a solution gains on that."""
    coarse, fine = (
        travelling_wave_error(points, accuracy, kind, speed, viscosity, ("value", outflow))
        for points in (41, 81)
    )
    expected = min(accuracy // 2 + gain, accuracy)
    assert np.log2(coarse / fine) > expected - 0.35


def long_run(accuracy, boundary, equations, initial):
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 81}},
        boundary=boundary,
        time={"stop": 20, "step": 2},
        equations=equations,
        initial=initial,
        derivatives=accuracy,
    )
    return problem.simulate().sel(field="u").values


def test_a_pulse_leaves_for_good(accuracy):
    boundary = {"u": {"left": {"value": 0}, "right": "open"}}
    u = long_run(accuracy, boundary, {"u": "-dx(u)"}, {"u": "exp(-((x - 0.5)/0.1)**2)"})
    assert abs(u[-1]).max() < 1e-3


def test_a_string_returns_after_ten_periods(accuracy):
    fixed = {"left": {"value": 0}, "right": {"value": 0}}
    u = long_run(accuracy, {"u": fixed, "w": fixed}, {"u": "w", "w": "dxx(u)"}, {"u": "sin(pi*x)", "w": 0})
    np.testing.assert_allclose(u[-1], u[0], atol=1e-3)
