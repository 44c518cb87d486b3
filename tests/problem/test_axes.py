"""What follows from the table of axes."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr


def plane(field, speed):
    return sr.Problem(
        domain={axis: {"stop": 1, "points": 16} for axis in "yx"},
        boundary="periodic",
        time={"stop": 0.1, "step": 0.05},
        parameters={speed: 0.5},
        equations={field: f"-{speed} * dy({field})"},
        initial={field: "sin(2*pi*y) + cos(2*pi*x)"},
    )


@pytest.mark.parametrize(("field", "speed"), [("z", "dz"), ("u", "z")])
def test_the_name_of_an_axis_that_the_grid_lacks_is_free(field, speed):
    problem = plane(field, speed)
    assert all(term.separable and term.uniform for term in problem.terms)
    run = problem.simulate().isel(field=0)
    exact = np.sin(2 * np.pi * (run.y - 0.5 * run.time)) + np.cos(2 * np.pi * run.x)
    assert abs(run - exact).max() < 1e-4


@pytest.mark.parametrize("boundary", [None, "periodic", {"u": {"left": "open", "right": "open"}}])
def test_a_problem_refuses_snapshots_with_three_axes(boundary):
    coords = {name: np.arange(6.0) for name in ("time", "x", "y", "z")}
    snapshots = xr.DataArray(np.ones((6, 6, 6, 6)), coords)
    with pytest.raises(sr.InputError, match=r"snapshots: a problem has at most 2 axes .* 3: x, y, z"):
        sr.Problem(snapshots=snapshots, boundary=boundary, equations={"u": "-dx(u)"})
