"""Changing the unit of a field changes no result."""

import warnings

import numpy as np
import pytest

import shiftrom as sr
from shiftrom.core.norms import field_errors
from shiftrom.core.snapshots import Snapshots
from shiftrom.offline.nested import scaled_by_variation

UNITS = [(1e20, 1), (1, 1e-15), (1e-12, 1e14)]


def coupled(big, small, start=0, axes="x"):
    """u in units of 1/big makes v, in units of 1/small."""
    diffusion = " + ".join(f"0.1*d{axis * 2}(v)" for axis in axes)
    return sr.Problem(
        domain={axis: {"stop": 1, "points": 16} for axis in axes},
        boundary="periodic",
        time={"stop": 4, "step": 0.5},
        parameters={"big": big, "small": small},
        equations={"u": "-0.1*u", "v": f"{diffusion} + small*u/big - v**2/small"},
        initial={"u": "big*(2 + sin(2*pi*x))", "v": f"{start}*small"},
    )


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("start", [0, 1e-30])
@pytest.mark.parametrize(("integrator", "axes"), [("auto", "x"), ("trapezoidal", "x"), ("stiff", "xy")])
def test_a_run_is_the_same_in_other_units(units, start, integrator, axes):
    usual, other = (
        coupled(*each, start, axes).simulate(integrator=integrator, rtol=1e-7) for each in [(1, 1), units]
    )
    for field, unit in zip("uv", units):
        np.testing.assert_allclose(other.sel(field=field) / unit, usual.sel(field=field), atol=1e-5)


@pytest.mark.parametrize("integrator", ["auto", "trapezoidal"])
def test_so_is_that_of_a_users_function(integrator):
    def rhs(t, u, parameters):
        return np.array([0 * u[0], 1 - u[1] ** 2])

    keys = {
        "domain": {"x": {"stop": 1, "points": 8}},
        "boundary": "periodic",
        "time": {"stop": 50, "step": 1},
    }
    usual, other = (
        sr.Problem(rhs=rhs, initial={"n": density, "v": 0}, **keys).simulate(integrator=integrator)
        for density in (1, 1e20)
    )
    np.testing.assert_allclose(other.sel(field="v"), usual.sel(field="v"), atol=1e-8)


@pytest.mark.parametrize("units", UNITS)
def test_errors_and_training_data_are_the_same_in_other_units(units):
    usual = coupled(1, 1).simulate()
    other = usual * np.reshape(units, (2, 1))
    np.testing.assert_allclose(scaled_by_variation(other).values, scaled_by_variation(usual).values)
    layout = Snapshots.of(usual).layout
    errors = [
        field_errors(r.values, 1.01 * r.values, layout.grid, layout.time_weights) for r in (usual, other)
    ]
    np.testing.assert_allclose(*errors)


def pair(equations, initial):
    keys = {"domain": {"x": {"stop": 1, "points": 50}}, "time": {"stop": 1, "step": 0.05}, "derivatives": 2}
    return sr.Problem(boundary="periodic", equations=equations, initial=initial, **keys)


def test_a_poor_grid_warns_beside_a_huge_field():
    with pytest.warns(sr.SolveWarning, match="under-resolved: the field 'v'"):
        pair({"u": "0", "v": "-dx(v)"}, {"u": 1e20, "v": "exp(-((x - 0.5)/0.1)**2)"}).simulate(rtol=1e-6)


def test_a_field_of_rounding_errors_is_still_zero():
    problem = pair({"u": "1", "v": "dx(sin(u)**2 + cos(u)**2)"}, {"u": "sin(2*pi*x)", "v": 0})
    with warnings.catch_warnings(action="error"):
        run = problem.simulate(max_steps=100)
    assert 0 < abs(run.sel(field="v")).max() < 1e-13
    assert scaled_by_variation(run).scales[1] > 0.1
