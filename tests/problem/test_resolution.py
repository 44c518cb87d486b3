"""Warnings about the grid, and a study's estimate of its error, against exact solutions."""

import warnings

import numpy as np
import pytest

import shiftrom as sr
from shiftrom.core.errors import SolveWarning
from shiftrom.study.steps.grid_error import with_grid_error
from shiftrom.study.steps.snapshots import full_solutions

PULSE = "exp(-((x - 0.5)/0.1)**2)"


def ring(equation, points, derivatives=6, initial=PULSE):
    return sr.Problem(
        domain={"x": {"stop": 1, "points": points}},
        boundary="periodic",
        time={"stop": 1, "step": 0.05},
        derivatives=derivatives,
        equations={"u": equation},
        initial={"u": initial},
    )


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (("-dx(u)", 50, 2), "under-resolved.*domain.x.points from 50 to 100"),
        (("-dx(u**2/2) + 1e-4*dxx(u)", 100), "wiggles.*upwind"),
        (("-0.0004*dxx(u)", 100, 2, f"{PULSE} + 1e-4*cos(100*pi*x)"), "grows at the scale of the grid"),
    ],
)
def test_a_poor_grid_warns(problem, message):
    with pytest.warns(SolveWarning, match=message):
        ring(*problem).simulate(rtol=1e-6)


@pytest.mark.parametrize(
    "problem",
    [
        ("-dx(u)", 64),
        ("-dx(u)", 32, "spectral"),
        ("-dx_left(u**2/2)", 100, 2),  # a captured shock
        ("0.01*dxx(u)", 100, 6, "where(x > 0.5, 1, 0)"),
        ("0.001*dxx(u) + 10*u", 100),  # smooth growth
        ("-dx(u)", 20, 6, "1"),
        ("-u", 20, 6, "cos(20*pi*x)"),  # no derivative
    ],
)
def test_a_good_grid_is_quiet(problem):
    with warnings.catch_warnings(action="error", category=SolveWarning):
        assert np.isfinite(ring(*problem).simulate(rtol=1e-6)).all()


@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
@pytest.mark.parametrize(
    ("equation", "points", "derivatives", "choice"),
    [
        ("-dx(u)", 64, 2, "auto"),
        ("-dx(u)", 65, 2, "coarser"),
        ("-dx(u)", 16, 6, "finer"),
        ("-dx_left(u)", 200, 2, "finer"),
    ],
)
def test_the_grid_error_is_near_the_true_one(equation, points, derivatives, choice):
    problem = ring(equation, points, derivatives, "sin(2*pi*x)")
    data = full_solutions(problem, np.empty((1, 0)), {}, None)
    exact = np.sin(2 * np.pi * (data.x - data.time)).broadcast_like(data)
    true = float(sr.relative_error(exact[0], data[0]))
    estimate = with_grid_error(problem, data, {"grid_error": choice, "simulation": {}}).grid_error
    assert 0.7 * true < estimate < 1.4 * true
