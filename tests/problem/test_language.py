"""What can be written, against exact and manufactured solutions."""

import numpy as np
import pytest
from scipy import optimize, special

import shiftrom as sr
from shiftrom.compiled.expressions import evaluate
from shiftrom.problem.system import System

WRAPS = {"bottom": "periodic", "top": "periodic"}


def line(points=41, **keys):
    defaults = {
        "domain": {"x": {"stop": 1, "points": points}},
        "boundary": "periodic",
        "time": {"stop": 0.2, "step": 0.1},
        "equations": {"u": "dx(u)"},
        "initial": {"u": 1},
    }
    return sr.Problem(**defaults | keys)


def plane(points=17, **keys):
    domain = {"x": {"stop": 1, "points": points}, "y": {"stop": 2, "points": points + 3}}
    return line(domain=domain, **keys)


def final_error(problem, exact):
    """The largest error at the last time; `exact` takes the time and the coordinates."""
    return abs(problem.simulate().values[-1, 0] - exact(problem.times[-1], *problem.grid.mesh)).max()


def rate(problem, u, t=0.0):
    return System(problem, problem.parameters).rate(t, np.ravel(u)).reshape(np.shape(u))


def test_a_rod_that_cools_through_both_ends_decays_at_the_exact_rate():
    k = optimize.brentq(lambda k: k * np.tan(k / 2) - 3, 0.1, 3)
    problem = line(
        parameters={"k": k, "h": 3},
        boundary={"u": {"left": {"slope": "h*u"}, "right": {"slope": "-h*u"}}},
        equations={"u": "0.1*dxx(u)"},
        initial={"u": "cos(k*(x - 0.5))"},
    )
    assert problem.linear
    assert final_error(problem, lambda t, x: np.exp(-0.1 * k**2 * t) * np.cos(k * (x - 0.5))) < 1e-6


@pytest.mark.parametrize(("accuracy", "order"), [(2, 1.8), (4, 3.5)])
def test_a_radiating_end_converges(accuracy, order):
    def error(points):
        problem = line(
            points,
            derivatives=accuracy,
            define={"exact": "1 + exp(-0.1*t)*sin(x + 1)", "gradient": "exp(-0.1*t)*cos(x + 1)"},
            boundary={"u": {"left": {"value": "exact"}, "right": {"slope": "gradient + exact**4 - u**4"}}},
            equations={"u": "0.1*dxx(u)"},
            initial={"u": "1 + sin(x + 1)"},
        )
        assert not problem.linear
        return final_error(problem, lambda t, x: 1 + np.exp(-0.1 * t) * np.sin(x + 1))

    assert np.log2(error(17) / error(33)) > order


def test_diffusion_in_flux_form_keeps_its_slopes():
    def error(points):
        problem = line(
            points,
            boundary={"u": {"left": {"slope": "u"}, "right": {"slope": "u"}}},
            equations={"u": "0.01*(dx(u*dx(u)) - 2*u**2) - u"},
            initial={"u": "exp(x)"},
        )
        return final_error(problem, lambda t, x: np.exp(x - t))

    assert error(41) < min(error(21) / 8, 1e-5)


def test_a_plate_with_a_different_condition_on_each_side_converges():
    def error(points):
        sides = {
            "left": {"value": "exact"},
            "right": {"slope": "exp(-0.5*t)*cos(x + 1)*cos(2*y + 1) + exact - u"},
            "bottom": {"slope": "-2*exp(-0.5*t)*sin(x + 1)*sin(2*y + 1)"},
            "top": {"value": "exact"},
        }
        problem = plane(
            points,
            derivatives=4,
            define={"exact": "exp(-0.5*t)*shape", "shape": "sin(x + 1)*cos(2*y + 1)"},
            boundary={"u": sides},
            equations={"u": "0.1*(dxx(u) + dyy(u))"},
            initial={"u": "shape"},
        )
        return final_error(problem, lambda t, x, y: np.exp(-0.5 * t) * np.sin(x + 1) * np.cos(2 * y + 1))

    assert error(37) < min(error(17) / 10, 2e-5)


def test_a_channel_is_periodic_along_one_axis():
    problem = plane(
        25,
        boundary={"u": {"left": {"value": 0}, "right": {"slope": 0}, **WRAPS}},
        equations={"u": "0.1*dxx(u) - dy(u)"},
        initial={"u": "sin(pi*x/2)*cos(pi*y)"},
    )

    def exact(t, x, y):
        return np.exp(-0.025 * np.pi**2 * t) * np.sin(np.pi * x / 2) * np.cos(np.pi * (y - t))

    assert [axis.periodic for axis in problem.grid.axes] == [False, True]
    assert final_error(problem, exact) < 1e-5


def test_the_ends_of_x_win_at_the_corners():
    sides = {"left": {"value": 1}, "right": "open", "bottom": {"value": "2 + x"}, "top": "open"}
    u = plane(boundary={"u": sides}, equations={"u": 0}).simulate().values[-1, 0]
    assert (u[0, 0], u[-1, 0]) == (1, 3)


@pytest.mark.parametrize("accuracy", [2, 4, 6, 8])
@pytest.mark.parametrize(("side", "speed"), [("left", 1), ("right", -1)])
def test_upwind_differences_damp_and_are_one_order_lower(accuracy, side, speed):
    def error(points):
        problem = line(points, derivatives=accuracy, equations={"u": f"-({speed})*dx_{side}(u)"})
        phase = 2 * np.pi * problem.grid.mesh[0]
        found = rate(problem, np.sin(phase))
        assert found @ np.sin(phase) < 0
        return abs(found + speed * 2 * np.pi * np.cos(phase)).max()

    assert np.log2(error(24) / error(48)) == pytest.approx(accuracy - 1, abs=0.1)


def test_upwind_differences_nest():
    u = np.random.default_rng(0).random((17, 20))
    nested = plane(derivatives=2, equations={"u": "dx_left(dx_right(u)) + dy_right(dy_left(dx(u)))"})
    central = plane(derivatives=2, equations={"u": "dxx(u) + dxyy(u)"})
    np.testing.assert_allclose(rate(nested, u), rate(central, u), atol=1e-9)


@pytest.mark.parametrize("accuracy", [2, 6, "spectral"])
def test_poisson_inverts_the_discrete_laplacian(accuracy):
    u = np.random.default_rng(0).random((17, 20))
    problem = plane(derivatives=accuracy, define={"p": "poisson(u)"}, equations={"u": "dxx(p) + dyy(p)"})
    np.testing.assert_allclose(rate(problem, u), u - u.mean(), atol=1e-11)


def test_poisson_damps_a_wave_by_its_length():
    problem = plane(equations={"u": "50*poisson(u)"}, initial={"u": "3 + sin(2*pi*x)*cos(pi*y)"})

    def exact(t, x, y):
        return 3 + np.exp(-10 * t / np.pi**2) * np.sin(2 * np.pi * x) * np.cos(np.pi * y)

    assert problem.linear
    assert final_error(problem, exact) < 1e-5


def test_inputs_act_in_equations_ends_and_initial_values():
    problem = line(
        inputs={"ramp": {"x": [0, 1], "value": [1, 3]}, "feed": {"time": [0, 0.05, 1], "value": [0, 1, 1]}},
        boundary={"u": {"left": "open", "right": {"value": "ramp*feed"}}},
        equations={"u": "feed*dx(ramp)"},
        initial={"u": "ramp"},
    )
    assert problem.kinks.tolist() == [0.05]
    assert problem.forced
    assert final_error(problem, lambda t, x: np.where(x < 1, 1 + 2 * x + 2 * (t - 0.025), 3)) < 1e-8


def coupled():
    """Every feature at once, but for poisson."""
    return plane(
        9,
        derivatives=4,
        parameters={"a": 0.7},
        inputs={
            "feed": {"time": [0, 1], "value": [1, 2]},
            "depth": {"x": [0, 1], "y": [0, 2], "value": [[1, 2], [4, 3]]},
        },
        boundary={
            "u": {
                "left": {"value": "a*feed + y"},
                "right": {"slope": "a*(v - u**3)*depth + log(x)"},
                "bottom": {"value": "2 + t*x"},
                "top": {"slope": "exp(a*u)"},
            },
            "v": {"left": {"slope": "u*v"}, "right": {"value": 1}, "bottom": "open", "top": {"value": "a"}},
        },
        equations={
            "u": "a*dxx(u) + dyy(u) - dx_left(u*v) + dxy(v) + log(u)/x + dx(depth*dx(v))",
            "v": "u*dx(v) - dy_right(v) + tanh(dx(u) + v) + dy(a*u**2*x) + feed",
        },
        initial={"u": 1, "v": 1},
    )


def test_closed_terms_give_the_rate_from_raw_unknowns():
    problem = coupled()
    u = 1 + np.random.default_rng(0).random((2, problem.grid.size))

    def further(node, *args):
        if node.op == "field":
            assert node.value[1] == (0, 0)
            return u[problem.fields.index(node.value[0])]
        assert node.op == "matrix"
        return problem.operator(node)(np.broadcast_to(args[0], problem.grid.size))

    symbols, total = {"a": 0.7, "t": 0.3, **problem.coordinates}, np.zeros_like(u)
    with np.errstate(divide="ignore"):
        for term in problem.closed_terms:
            coefficient = term.factor * evaluate(term.coefficient, {"a": 0.7, "t": 0.3})
            total[problem.fields.index(term.field)] += coefficient * evaluate(term.body, symbols, further)
        np.testing.assert_allclose(total, rate(problem, u, 0.3), atol=1e-9, equal_nan=False)


def test_boundary_data_land_in_the_coefficients():
    ends = {"left": {"value": "sin(a*t)"}, "right": {"slope": "a*(t - u**2)"}}
    problem = line(parameters={"a": 1}, boundary={"u": ends}, equations={"u": "dxx(u) - dx(u**2)"})
    assert all(term.separable for term in problem.closed_terms)
    assert {term.degree for term in problem.closed_terms} == {0, 1, 2}


FURTHER = "erf(u) + erfc(2*u) + sech(u - 1.4) + arctan2(u, u**2 - 2) + log10(u) + arcsinh(u) + arccosh(1 + u)"
INVERSE = "arcsin(u/3) + arccos(u/4) + arctanh(u/3) + floor(u/5) + hypot(u, x) + coth(u) + dx(poisson(u**2))"


@pytest.mark.parametrize(
    "make", [coupled, lambda: line(equations={"u": FURTHER}), lambda: plane(6, equations={"u": INVERSE})]
)
def test_the_jacobian_is_the_derivative(make):
    problem = make()
    u, direction = 1 + np.random.default_rng(0).random((2, problem.free.size))
    with np.errstate(divide="ignore"):
        difference = (rate(problem, u + 1e-6 * direction) - rate(problem, u - 1e-6 * direction)) / 2e-6
    jacobian = System(problem, problem.parameters).jacobian(0, u)
    np.testing.assert_allclose(jacobian @ direction, difference, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sech(u)", lambda u: 1 / np.cosh(u)),
        ("sech(1e4*u)", np.zeros_like),
        ("coth(u) + ceil(u)", lambda u: 1 / np.tanh(u) + np.ceil(u)),
        ("log2(hypot(u, 2))", lambda u: np.log2(np.hypot(u, 2))),
        ("heaviside(u) + clip(u, -1, 2)", lambda u: np.heaviside(u, 0.5) + np.clip(u, -1, 2)),
        ("erf(u)*arctan2(u, -1)", lambda u: special.erf(u) * np.arctan2(u, -1)),
    ],
)
def test_functions_mean_what_they_mean_in_numpy(text, expected):
    u = np.linspace(-3, 3, 8)
    np.testing.assert_allclose(rate(line(8, equations={"u": text}), u), expected(u))


def test_newer_functions_leave_their_names_free():
    problem = line(
        parameters={"erf": 2, "poisson": 3, "dx_left": 4},
        define={"sech": "sech(0)"},
        equations={"floor": "erf*poisson*dx_left*sech + floor(floor)"},
        initial={"floor": 0},
    )
    np.testing.assert_allclose(rate(problem, np.full(41, 1.5)), 25)


def test_keywords_take_any_case_and_numbers_take_quotes():
    ends = {"left": "Open", "right": {"value": "0"}, "bottom": "PERIODIC", "top": "Periodic"}
    plain = {"left": "open", "right": {"value": "0"}, **WRAPS}
    loose = plane(boundary={"u": ends}, derivatives="4", closures="By_Parts", parameters={"a": "1e-3"})
    assert loose.settings == plane(boundary={"u": plain}, derivatives=4, parameters={"a": 1e-3}).settings
    assert line("8", boundary="Periodic", derivatives="Spectral").simulate(integrator="RK45").shape == (
        3,
        1,
        8,
    )


def ends(**sides):
    return {"boundary": {"u": {"left": "open", "right": "open"} | sides}}


@pytest.mark.parametrize(
    ("make", "keys", "message"),
    [
        (line, {"define": {"a": "b", "b": "2*a"}}, "define.a: is defined by itself: a uses b uses a"),
        (line, {"define": {"a": "nu"}}, "define.a: unknown symbol 'nu'"),
        (line, {"define": {"u": "1"}}, "define.u: the name 'u' is taken"),
        (line, {"define": {"a": "t"}, "initial": {"u": "a"}}, "initial.u: cannot depend on time.*'a'"),
        (line, {"define": {"a0": "u"} | {f"a{k + 1}": f"a{k}**a{k}" for k in range(40)}}, "too large"),
        (line, {"define": {"a0": "u"} | {f"a{k + 1}": f"sin(a{k})" for k in range(250)}}, "nested"),
        (line, {"equations": {"u": "sech(" * 40 + "u" + ")" * 40}}, "too large"),
        (line, {"equations": {"u": "dx_left(u)"}, "derivatives": "spectral"}, "upwind differences need"),
        (line, {"equations": {"u": "dy_left(u)"}}, "unknown function 'dy_left'"),
        (line, {"equations": {"u": "poisson(u)"}, **ends()}, "poisson needs"),
        (line, {"equations": {"u": "dx(dx_right(u))"}, **ends(left={"slope": 0})}, "ignore the slope"),
        (line, ends(left={"value": "u"}), "left.value: is defined by itself: u.left uses u.left"),
        (line, ends(left={"slope": "dx(u)"}), "left.slope: cannot depend on derivatives"),
        (line, ends(left={"value": "1/x"}), "not finite there"),
        (line, ends(left="periodic"), "u.right: should be periodic"),
        (line, ends(**WRAPS), "no axis y"),
        (plane, ends(), "u.bottom: this key is required"),
        (plane, ends(bottom="open"), "u.top: this key is required"),
        (plane, {"boundary": {}, "equations": {"u": "dy(u)"}}, "needs conditions"),
    ],
)
def test_mistakes_are_named(make, keys, message):
    with pytest.raises(sr.InputError, match=message):
        make(**keys)


def test_snapshots_complete_a_problem_that_is_periodic_along_one_axis():
    keys = {**ends(bottom="Periodic", top="periodic"), "equations": {"u": "dy(u)"}}
    problem = plane(**keys)
    assert sr.Problem(snapshots=problem.simulate(), **keys).grid.matches(problem.grid)
