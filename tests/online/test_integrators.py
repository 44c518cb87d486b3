import numpy as np
import pytest
import xarray as xr
from cases import online_error, periodic, solved

import shiftrom as sr


@pytest.fixture(scope="module")
def logistic():
    """u' = c cos(t) u (1 - u) at every point, so u = 1 / (1 + 3 exp(-c sin t))."""
    problem = periodic("c*cos(t)*u*(1 - u)", 8, 0.5, initial={"u": 0.25})
    return sr.reduce(problem, sr.pod(problem.simulate(), 1))


def logistic_error(rom, times, **options):
    run = rom.solve({"c": 3}, times=times, **options)
    return float(abs(run.amplitude[:, 0] - 1 / (1 + 3 * np.exp(-3 * np.sin(run.time)))).max())


@pytest.mark.parametrize(
    ("integrator", "order", "dense"), [("trapezoidal", 2, 2), ("rk23", 3, 3), ("stiff", 4, 4), ("rk45", 5, 5)]
)
def test_orders(integrator, order, dense):
    """A wide tolerance makes the steps even. The solution is (cos t + sin t + exp(-t)) / 2."""
    problem = periodic("cos(t) - u", 8, 0.5, initial={"u": 1})
    rom = sr.reduce(problem, sr.pod(problem.simulate(), 1), integrator=integrator, rtol=1e4)
    for times, expected in ((np.ones(1), order), (np.linspace(0, 1, 701), dense)):
        exact = (np.cos(times) + np.sin(times) + np.exp(-times)) / 2
        errors = [
            abs(rom.solve(times=times, max_step=h).amplitude[:, 0] - exact).max() for h in (1 / 8, 1 / 16)
        ]
        assert np.log2(errors[0] / errors[1]) == pytest.approx(expected, abs=0.35)


@pytest.mark.parametrize("integrator", ["rk23", "rk45", "stiff"])
def test_errors_follow_the_tolerance(logistic, integrator):
    for rtol in (1e-5, 1e-8):
        assert logistic_error(logistic, np.linspace(0, 3, 50), integrator=integrator, rtol=rtol) < 30 * rtol


def test_auto_turns_stiff():
    problem, truth = solved()
    rom = sr.reduce(problem, sr.pod(truth, 21), max_steps=10**6)
    point = {"mu": 30}
    runs = {name: rom.solve(point, integrator=name) for name in ("auto", "stiff", "rk45")}
    assert max(runs["auto"].steps, runs["stiff"].steps) < runs["rk45"].steps / 50
    np.testing.assert_allclose(runs["auto"].amplitude, runs["rk45"].amplitude, atol=1e-5)


def test_a_soliton_with_many_modes():
    domain = {"x": {"start": -20, "stop": 20, "points": 256}}
    problem = periodic("-6*u*dx(u) - dxxx(u)", step=0.02, domain=domain, initial={"u": "1.2/cosh(x/1.5)**2"})
    truth = problem.simulate(rtol=1e-8)
    assert (
        online_error(
            sr.reduce(problem, sr.shifted_pod(truth, [12], paths="align"), integrator="stiff"), truth
        )
        < 1e-3
    )


def test_sweeps_do_not_depend_on_threads_or_chunks(monkeypatch):
    problem, truth = solved()
    rom, sweep = (
        sr.reduce(problem, sr.shifted_pod(truth, [2], paths=[problem.times])),
        {"c": np.linspace(-5, 5, 101)},
    )
    whole = rom.solve(sweep, threads=1)
    xr.testing.assert_identical(whole, rom.solve(sweep, threads=3))
    xr.testing.assert_identical(whole.isel(sample=17), rom.solve({"c": sweep["c"][17]}))
    monkeypatch.setattr("shiftrom.online.model.CHUNK", 200)
    np.testing.assert_allclose(rom.solve(sweep, keep="final").amplitude, whole.amplitude[:, -1:], 1e-13)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"k": 1}}, "unknown parameter 'k'"),
        ({"parameters": {"c": np.nan}}, "finite"),
        ({"parameters": {"c": [1, 2], "mu": [1, 2, 3]}}, "equally long"),
        ({"times": [0.5, 0.2]}, "ascending"),
        ({"integrator": "euler"}, "integrator"),
        ({"rtoll": 1}, "Did you mean 'rtol'"),
        ({"keep": "outputs"}, "no outputs"),
    ],
)
def test_mistakes_are_named(logistic, arguments, message):
    with pytest.raises(sr.InputError, match=message):
        logistic.solve(**arguments)


def test_few_residuals_change_neither_the_state_nor_the_estimate():
    problem = periodic("mu*dxx(u) - u*dx(u)", 100, 0.01, parameters={"mu": 0.01})
    rom = sr.reduce(problem, sr.shifted_pod(problem.simulate(), [6], paths="align"))
    every, few = (rom.solve({"mu": [0.01, 0.011]}, residuals=choice) for choice in ("all", "few"))
    np.testing.assert_allclose(few.amplitude, every.amplitude, atol=1e-13)
    np.testing.assert_allclose(few.path, every.path, atol=1e-13)
    np.testing.assert_allclose(few.expected_error, every.expected_error, rtol=1e-10)
    np.testing.assert_allclose(few.residual[:, -1], every.residual[:, -1], rtol=1e-10)
    assert abs(few.residual - every.residual).mean() < 0.15 * every.residual.mean()
