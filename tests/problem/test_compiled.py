"""The compiled full model, against its plain twin and against exact solutions."""

import pickle

import numpy as np
import pytest

import shiftrom as sr
from shiftrom.compiled.callbacks import PythonCalls
from shiftrom.compiled.stepping import Tolerance, new_loop
from shiftrom.compiled.stepping.history_kernels import advance
from shiftrom.compiled.stepping.loop import new_history
from shiftrom.compiled.stepping.tableaus import TABLEAUS
from shiftrom.problem import plain
from shiftrom.problem.native.run import program_of
from shiftrom.problem.settings import FullSolver
from shiftrom.problem.system import System

LINE, PLANE = (
    {"x": {"stop": 1, "points": 45}},
    {"x": {"stop": 1, "points": 21}, "y": {"stop": 2, "points": 43}},
)
ROBIN = {"left": {"slope": "a*(u*v - feed)"}, "right": {"value": "sin(t) + a"}}
OPEN = {"left": "open", "right": {"slope": "t"}}
CASES = {
    "periodic": (LINE, "periodic", "dxxx(u) - dx(u*v) + a*dx(v**3) + exp(a*x)*dxx(u*dx(v))"),
    "spectral": (LINE, "periodic", "dxx(u) - dx(u*dx(v)) + feed*sin(x - t)"),
    "ends": (LINE, {"u": ROBIN, "v": OPEN}, "dxx(u) + dx(v) - dx_left(u**2/(1 + v**2)) + depth*dxx(v)"),
    "poisson": (PLANE, "periodic", "dy(poisson(u*v))*dx(u) + dxy(v) + y*a"),
    "box": (
        PLANE,
        {
            "u": {**ROBIN, "bottom": {"value": "x*t"}, "top": {"slope": "u**2 + x"}},
            "v": {**OPEN, "bottom": {"slope": "depth"}, "top": "open"},
        },
        "dxx(u) + dyy(u) + dxy(u) - dy_right(u*v) + dyy(v) + exp(a*y)",
    ),
    "compound slopes": (
        PLANE,
        {
            "u": {**ROBIN, "bottom": {"slope": "a*u"}, "top": {"slope": "u**2 + x"}},
            "v": {"left": {"value": "u**2"}, "right": {"slope": "t"}, "bottom": {"slope": 0}, "top": "open"},
        },
        "dxx(depth*u*v) + dy(v*dy(tanh(u))) + dxxyy(u) - dyyyy(u)",
    ),
    "channel": (
        PLANE,
        {
            name: {**ends, "bottom": "periodic", "top": "periodic"}
            for name, ends in (("u", ROBIN), ("v", OPEN))
        },
        "dxx(u) + dyy(u) - dy(u*v) + dx(v)",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_rate_is_the_plain_one(name):
    domain, boundary, equation = CASES[name]
    problem = sr.Problem(
        domain=domain,
        boundary=boundary,
        time=[0.3, 1],
        derivatives="spectral" if name == "spectral" else 6,
        parameters={"a": 1},
        inputs={"feed": {"time": [0, 0.5, 1], "value": [0, 1, 0]}, "depth": {"x": [0, 1], "value": [1, 3]}},
        equations={"u": equation, "v": "a*u - dx(v)"},
        initial={"u": 0, "v": 0},
    )
    state = np.random.default_rng(0).standard_normal(2 * problem.grid.size)
    symbols, python = problem.scope.symbols(), PythonCalls()
    rate = program_of(problem).bind(symbols, python)
    loop = new_loop(rate, [TABLEAUS["rk23"]], Tolerance(1e-6, np.ones(state.size)), None, 1)
    for a in (0.7, 1.9):  # what was set up for the first must not serve the second
        symbols.record.values[1] = a
        loop.record.y[: state.size] = state
        advance(new_history(loop, problem.times, problem.times, np.empty((2, state.size)), 1), 0)
        expected = System(problem, {"a": a}).rate(0.3, state)
        np.testing.assert_allclose(
            loop.record.slopes[0, : state.size], expected, atol=1e-12 * abs(expected).max()
        )


def heat(domain, boundary, equation, initial, **keys):
    return sr.Problem(
        domain=domain,
        boundary=boundary,
        time={"stop": 1, "step": 0.25},
        equations=equation,
        initial=initial,
        **keys,
    )


@pytest.mark.parametrize("integrator", ["trapezoidal", "rk23", "rk45", "dop853", "stiff"])
def test_runs_are_the_plain_ones(integrator):
    ends = {"u": {"left": {"value": "sin(3*t)"}, "right": {"slope": "-u**3"}}}
    problem = heat(LINE, ends, {"u": "0.05*dxx(u) - u*dx(u)"}, {"u": "sin(pi*x)**4"})
    solver = {"integrator": integrator, "rtol": 1e-8, "max_step": 0.02}
    states, _ = plain.integrate(System(problem, {}), problem.initial_state({}), FullSolver(**solver))
    np.testing.assert_allclose(problem.simulate(**solver).values[:, 0, 1:], states[:, 1:], atol=2e-6)


CLOSED = {side: {"slope": 0} for side in ("left", "right", "bottom", "top")}
STIFF = {
    "fine grid": (
        heat(
            {"x": {"stop": np.pi, "points": 3001}},
            {"u": dict(list(CLOSED.items())[:2])},
            {"u": "dxx(u)"},
            {"u": "cos(x)"},
        ),
        lambda run: np.exp(-run.time) * np.cos(run.x),
    ),
    "fast reaction in a box": (
        heat(
            {"x": {"stop": np.pi, "points": 33}, "y": {"stop": np.pi, "points": 33}},
            {"u": CLOSED, "v": CLOSED},
            {"u": "0.1*(dxx(u) + dyy(u))", "v": "1e7*(2 + sin(5*x))*(u - v)"},
            {"u": "cos(x)*cos(y)", "v": "cos(x)*cos(y)"},
        ),
        lambda run: np.exp(-0.2 * run.time) * np.cos(run.x) * np.cos(run.y),
    ),
    "fourth order on a torus": (
        heat(
            {"x": {"stop": 2 * np.pi, "points": 64}, "y": {"stop": 2 * np.pi, "points": 64}},
            "periodic",
            {"u": "-dxxxx(u) - 2*dxxyy(u) - dyyyy(u)"},
            {"u": "sin(x + y)"},
            derivatives="spectral",
        ),
        lambda run: np.exp(-4 * run.time) * np.sin(run.x + run.y),
    ),
}


@pytest.mark.parametrize("name", STIFF)
def test_stiff_problems_take_few_steps(name):
    """An explicit method would need hundreds of thousands."""
    problem, exact = STIFF[name]
    run = problem.simulate(rtol=1e-6, max_steps=1500)
    assert abs(run - exact(run)).max() < 1e-4


def test_steps_end_at_an_inputs_kinks():
    feed = {"time": [0, 0.401, 0.402, 0.403, 1], "value": [0, 0, 1000, 0, 0]}
    problem = heat(LINE, "periodic", {"u": "feed"}, {"u": 0}, inputs={"feed": feed})
    for integrator in ("auto", "rk45", "trapezoidal"):
        assert problem.simulate(integrator=integrator)[-1].values == pytest.approx(1.0, abs=1e-9)


def test_runs_do_not_depend_on_threads_or_on_those_before():
    problem = heat(
        LINE, "periodic", {"u": "mu*dxx(u) - u*dx(u)"}, {"u": "sin(2*pi*x)"}, parameters={"mu": 0.1}
    )
    sweep = {"mu": [0.1, 30.0, 0.05, 0.2]}
    together = problem.simulate(sweep, threads=2)
    copy = pickle.loads(pickle.dumps(problem))
    for sample in (3, 1):
        np.testing.assert_array_equal(together[sample], copy.simulate({"mu": sweep["mu"][sample]}))
