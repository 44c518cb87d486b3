"""No step passes over a switch in time. Each forcing here has a known integral."""

import numpy as np
import pytest

import shiftrom as sr
from shiftrom.problem.switches import Switches

PULSES = {  # at the time a, for the duration w
    "(t > a)*(t < a + w)": 1,
    "heaviside(t - a) - heaviside(t - a - w)": 1,
    "sign(t - a) - sign(t - a - w)": 2,
    "where(abs(t - a) <= w, 1, 0)": 2,
    "(t - a)**2 < w**2": 2,
    "max(0, 1 - abs(t - a)/w)": 1,
    "clip(1 - ((t - a)/w)**2, 0, 1)": 4 / 3,
    "mod(t, a) < w": 3,
    "floor((t + w)/a) - floor(t/a)": 2,
    "cos(t - a) > cos(w)": 2,
    "1/(t - a) > 1/w": 1,
    "(t > a + x/3)*(t < a + x/3 + w)": 1,
}
SMOOTH = {"exp(-((t - a)/w)**2)": np.sqrt(np.pi), "tanh((t - a)/w*50) - tanh((t - a - w)/w*50)": 2}


def rod(source="0", slope="0", points=9):
    return sr.Problem(
        domain={"x": {"stop": 1, "points": points}},
        boundary={"u": {"left": {"slope": 0}, "right": {"slope": slope}}},
        time={"stop": 10, "step": 1},
        parameters={"a": 4.2, "w": 1e-3},
        derivatives=2,
        equations={"u": f"0.1*dxx(u) + ({source})/w"},
        initial={"u": 0},
    )


def heat(run):
    return run.isel(time=-1).integrate("x").values.ravel()


@pytest.mark.parametrize(("pulse", "area"), (PULSES | SMOOTH).items())
def test_the_full_model_takes_up_a_brief_source(pulse, area):
    np.testing.assert_allclose(heat(rod(pulse).simulate({"a": [4.2, 3.8123]})), area, 1e-6)


@pytest.mark.parametrize("integrator", ["auto", "rk23", "rk45", "stiff", "trapezoidal"])
@pytest.mark.parametrize("start", [0, 4, 4.2, 10 - 1e-6])
def test_every_integrator_takes_up_a_brief_flux(integrator, start):
    problem = rod(slope="10*(t > a)*(t < a + w)/w")
    states, _ = problem.trajectory({"a": start, "w": 1e-6}, integrator=integrator, rtol=1e-6)
    assert states[-1, 0] @ problem.grid.weights == pytest.approx(1, 1e-5)


@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
@pytest.mark.parametrize("pulse", ["(t > a)*(t < a + w)", "mod(t, a) < w", "max(0, 1 - abs(t - a)/w)"])
@pytest.mark.parametrize("integrator", ["auto", "trapezoidal"])
def test_a_projected_model_takes_it_up_at_each_point(pulse, integrator):
    problem = rod(pulse)
    rom = sr.reduce(problem, sr.pod(problem.simulate(), 1), integrator=integrator)
    run = rom.solve({"a": [4.2, 3.5, 4.0], "w": [1e-3, 1e-6, 0.1]})
    np.testing.assert_allclose(heat(rom.reconstruct(run)), PULSES[pulse], 1e-3)


@pytest.mark.parametrize(
    ("source", "times"),
    [("max(sin(t), sin(t))*(t - t < 0)", []), ("sqrt(t - 3) > 2", [7]), ("tan(t/4) > 1", [np.pi, 2 * np.pi])],
)
def test_ties_gaps_and_poles_do_not_mislead_the_search(source, times):
    knots = Switches(rod(source)).added_to(np.array([0.0, 10.0]), np.array([[4.2, 1e-3]]))[0]
    np.testing.assert_allclose(np.unique(knots.round(9)), [0, *times, 10])
