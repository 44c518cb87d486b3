import numpy as np
import pytest
from cases import PULSE, keys, periodic
from scipy import sparse

import shiftrom as sr
from shiftrom.problem.integrate import StepLimitReached
from shiftrom.problem.system import System


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("derivative", [1, 2, 3])
def test_stencils_have_their_orders(order, derivative):
    errors = []
    for points in (24, 48):
        problem = periodic(f"d{'x' * derivative}(u)", points, derivatives=order)
        wave = np.exp(2j * np.pi * problem.grid.mesh[0])
        rate = System(problem, problem.parameters).rate(0, wave.real)
        errors.append(abs(rate - ((2j * np.pi) ** derivative * wave).real).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_time_dependent_boundaries_converge(order):
    """The solution is exp(-mu k^2 t) sin(k (x - t)), with k = 5. Stable ends of order p allow p + 1."""
    ends = {
        "left": {"value": "exp(-25*mu*t)*sin(-5*t)"},
        "right": {"slope": "5*exp(-25*mu*t)*cos(5*(1 - t))"},
    }
    errors = []
    for points in (21, 41):
        problem = periodic(
            points=points, step=0.1, boundary={"u": ends}, derivatives=order, initial={"u": "sin(5*x)"}
        )
        run = problem.simulate({"mu": 0.1})
        errors.append(float(abs(run - np.exp(-2.5 * run.time) * np.sin(5 * (run.x - run.time))).max()))
    assert np.log2(errors[0] / errors[1]) > order // 2 + 1 - 0.2


@pytest.mark.parametrize("integrator", ["auto", "rk23", "rk45", "dop853", "stiff"])
def test_spectral_solution_is_exact(integrator):
    problem = periodic(points=16, step=0.25, derivatives="spectral", initial={"u": "sin(2*pi*x)"})
    run = problem.simulate(integrator=integrator, rtol=1e-8)
    exact = np.exp(-0.008 * np.pi**2 * run.time) * np.sin(2 * np.pi * (run.x - run.time))
    assert abs(run - exact).max() < 1e-6


def test_the_trapezoidal_rule_has_order_two():
    problem = periodic("mu*dxx(u) - u*dx(u)", 32, 0.1, parameters={"mu": 0.05})
    truth = problem.simulate()
    coarse, fine = (
        sr.relative_error(truth, problem.simulate(integrator="trapezoidal", max_step=h)) for h in (0.02, 0.01)
    )
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_mixed_derivatives_in_two_dimensions():
    axis = {"stop": 1, "points": 12}
    problem = periodic(
        "mu*(dxx(u) + dxy(u) + dyy(u)) - dy(u)",
        step=0.5,
        domain={"x": axis, "y": axis},
        derivatives="spectral",
        initial={"u": "sin(2*pi*(x + 2*y))"},
    )
    run = problem.simulate()
    assert (
        abs(
            run - np.exp(-0.056 * np.pi**2 * run.time) * np.sin(2 * np.pi * (run.x + 2 * (run.y - run.time)))
        ).max()
        < 1e-8
    )


def test_a_blow_up_is_an_error():
    with pytest.raises(sr.SolveError, match=r"t = 0\.5"):
        periodic("u**2", 8, initial={"u": 2}).simulate()


def test_matrices_and_functions_stand_in_for_equations(tmp_path):
    problem, ahead = (
        periodic(points=80, step=0.05, derivatives=2),
        sparse.eye_array(80, k=1) + sparse.eye_array(80, k=-79),
    )
    parts = {"-c": 40 * (ahead - ahead.T), "mu": 6400 * (ahead + ahead.T - 2 * sparse.eye_array(80))}
    common = {key: value for key, value in keys(points=80, step=0.05).items() if key != "equations"}
    matrices = sr.Problem(**common, rhs=parts)
    function = sr.Problem(**common, rhs=lambda t, u, p: (p["mu"] * parts["mu"] - p["c"] * parts["-c"]) @ u[0])
    truth = problem.simulate({"c": 0.5})
    basis = sr.shifted_pod(truth, [4], paths="align")
    expected = sr.reduce(problem, basis).solve({"c": 0.5})
    for other, evaluator in ((matrices, "tables"), (function, "plain")):
        assert sr.relative_error(truth, other.simulate({"c": 0.5})) < 1e-8
        rom = sr.reduce(other, basis, evaluator=evaluator)
        assert (sr.reduce(other, basis).evaluator == "plain") == (other is function)
        np.testing.assert_allclose(rom.solve({"c": 0.5}).amplitude, expected.amplitude, atol=1e-5)
    sr.reduce(matrices, basis).save(tmp_path / "rom.nc")
    np.testing.assert_allclose(sr.load(tmp_path / "rom.nc").solve({"c": 0.5}).path, expected.path, atol=1e-5)
    with pytest.raises(sr.InputError, match="holds no code"):
        rom.save(tmp_path / "function.nc")


def test_an_exception_in_a_function_reaches_the_caller():
    def rhs(t, u, parameters):
        return -u if t < 0.5 or parameters["c"] == 1 else {}["missing"]

    problem = sr.Problem(
        **{**keys(points=16, step=0.25), "equations": None, "initial": {"u": PULSE}}, rhs=rhs
    )
    with pytest.raises(KeyError, match="missing"):
        sr.reduce(problem, sr.pod(problem.simulate(), 1)).solve({"c": 2})


@pytest.mark.parametrize("equation", [{"equations": {"u": "-u"}}, {"rhs": lambda t, u, parameters: -u}])
def test_the_step_limit_has_an_error_of_its_own(equation):
    keys = {"domain": {"x": {"stop": 1, "points": 8}}, "time": {"stop": 1, "step": 0.5}}
    problem = sr.Problem(boundary="periodic", initial={"u": "1"}, **keys, **equation)
    with pytest.raises(StepLimitReached, match="max_steps = 2"):
        problem.simulate(integrator="rk45", max_steps=2)
