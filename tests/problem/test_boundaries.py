"""Slopes of compound expressions, walls, centres, and values that other fields give."""

import numpy as np
import pytest
from scipy import special

import shiftrom as sr
from shiftrom.compiled.expressions import OPERATIONS, evaluate, symbol
from shiftrom.core.storage.migrations import migrate
from shiftrom.problem.boundaries.chain_rule import chain_rule
from shiftrom.problem.expressions import parse
from shiftrom.problem.system import System

FLAT = {"slope": 0}


def line(equation, left, right, points=41, initial=1, **keys):
    defaults = {
        "domain": {"x": {"stop": 1, "points": points}},
        "boundary": {"u": {"left": left, "right": right}},
        "time": {"stop": 0.1, "step": 0.05},
        "equations": {"u": equation},
        "initial": {"u": initial},
    }
    return sr.Problem(**defaults | keys)


def final_error(problem, exact):
    return abs(problem.simulate().values[-1, 0] - exact(problem.times[-1], *problem.grid.mesh)).max()


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_chain_rule_agrees_with_a_difference(name):
    a, b = "(0.3 + x**2)", "exp(-x)"
    special_forms = {"where": f"where(x < 1, {a}, {b})", "arccosh": f"arccosh(1 + {a})"}
    special_forms |= {op: f"{a} {op} {b}" for op in ("+", "*", "**", "<")}
    special_forms |= {op: f"{op}({a}, {b})" for op in ("min", "max", "mod", "arctan2")}
    expr = parse(special_forms.get(name, f"{name}({a})"), ["x"])
    slope = chain_rule(expr, lambda leaf: parse("1" if leaf == symbol("x") else "0", []))
    x = np.array([0.2, 0.7])
    difference = (evaluate(expr, {"x": x + 1e-6}) - evaluate(expr, {"x": x - 1e-6})) / 2e-6
    np.testing.assert_allclose(evaluate(slope, {"x": x}), difference, atol=1e-7)


# Diffusive fluxes along the axis @, each with the factor of the slope in it, and the rest.
DIFFUSIONS = [
    ("D*d@@(u)", "D", "0"),
    ("d@(D*(1 + u**2)*d@(u))", "D*(1 + u**2)", "0"),
    ("D*d@@(u**3)", "3*D*u**2", "0"),
    ("d@@(exp(u) + u)", "exp(u) + 1", "0"),
    ("d@@((2 + @)*u)", "2 + @", "u"),
    ("d@((1 + @)*d@(u**2))", "2*(1 + @)*u", "0"),
    ("d@(u*d@(log(u) + @**2))", "1", "2*@*u"),
    ("d@@(u**2 - D*d@@(u))", "2*u", "0"),
    ("d@(u**2*d@(u - D*d@@(u)))", "u**2", "0"),
]
CARRIED = ["0", "v*u", "v*u*(1 - u)", "v*cos(t)*u", "v*(1 + x)*u", "v*sin(pi*@)*u", "v*u + 2"]


@pytest.mark.parametrize("seed", range(48))
def test_a_divergence_between_walls_keeps_its_integral(seed):
    random, axes = np.random.default_rng(seed), "xy"[: 1 + seed % 2]
    sides, terms = {}, []
    for axis, ends in zip(axes, [("left", "right"), ("bottom", "top")]):
        diffusion, factor, rest = DIFFUSIONS[random.integers(len(DIFFUSIONS))]
        carried, lean = random.choice(CARRIED), random.choice(["", "_left", "_right"])
        terms.append(f"{diffusion} - d@{lean}({carried})".replace("@", axis))
        slope = f"({carried} - {rest})/({factor})".replace("@", axis)
        sides |= {end: {"slope": 0 if carried == rest else slope} for end in ends}
    problem = sr.Problem(
        domain={axis: {"stop": 1, "points": int(random.integers(9, 22))} for axis in axes},
        boundary={"u": sides},
        time=[0, 1],
        derivatives=2 + 2 * (seed // 2 % 4),
        parameters={"D": 0.1, "v": 1},
        equations={"u": " + ".join(terms)},
        initial={"u": 1},
    )
    system, u = System(problem, {"D": 0.3, "v": -2}), 1 + random.random(problem.grid.size)
    changes = problem.norm_weights * system.rate(0.4, u)
    assert abs(changes.sum()) < 1e-11 * abs(changes).sum()


@pytest.mark.parametrize("equation", ["dx(D*dx(u) - v*u)", "D*dxx(u) - v*dx(u)"])
def test_particles_settle_in_a_closed_column(equation):
    wall = {"slope": "v*u/D"}
    problem = line(equation, wall, wall, parameters={"D": 0.1, "v": 1}, time=[0, 200])
    assert final_error(problem, lambda t, x: 10 * np.exp(10 * x) / np.expm1(10)) < 0.01


@pytest.mark.parametrize("equation", ["dxx(u**2)/2", "dx(dx(u**2)/2)", "dx(u**2*dx(log(u)))"])
@pytest.mark.parametrize(("accuracy", "order"), [(2, 1.8), (4, 2.8)])
def test_nonlinear_diffusion_converges_with_its_slopes(equation, accuracy, order):
    def error(points):
        ends = {"slope": "u"}, {"slope": "exp(1 - t)"}
        problem = line(f"0.1*({equation} - 2*u**2) - u", *ends, points, "exp(x)", derivatives=accuracy)
        return final_error(problem, lambda t, x: np.exp(x - t))

    assert np.log2(error(21) / error(41)) > order


def test_a_fourth_derivative_between_slopes_converges():
    def error(points):
        problem = line("-0.1*dxxxx(u)", FLAT, FLAT, points, "cos(pi*x)")
        return final_error(problem, lambda t, x: np.exp(-0.1 * np.pi**4 * t) * np.cos(np.pi * x))

    assert error(41) < min(error(21) / 16, 1e-5)


def test_an_upwind_flux_takes_the_slope_at_its_inflow():
    problem = line("-dx_left(u**2/2)", {"slope": "2/(1 + 2*t)"}, "open", initial="1 + 2*x")
    assert final_error(problem, lambda t, x: (1 + 2 * x) / (1 + 2 * t)) < 1e-8


@pytest.mark.parametrize("equation", ["-dx_left(u)", "-dx(u**2)", "-u"])
def test_a_slope_that_no_term_uses_is_warned_of(equation):
    with pytest.warns(sr.SolveWarning, match="boundary.u.right.slope: no term"):
        line(equation, {"value": 1}, {"slope": 2})


J0_ROOT = special.jn_zeros(0, 1)[0]
SPHERE, CYLINDER = (np.pi, np.sinc), (J0_ROOT, lambda x: special.j0(J0_ROOT * x))


@pytest.mark.parametrize(("accuracy", "order"), [(2, 1.6), (4, 2.6), (6, 3), (8, 3)])
@pytest.mark.parametrize(
    ("equation", "mode"),
    [
        ("dx(x**2*dx(u))/x**2", SPHERE),
        ("dxx(u) + 2/x*dx(u)", SPHERE),
        ("dxx(x*u)/x", SPHERE),
        ("x**(-m)*dx(x**m*dx(u))", SPHERE),
        ("1/x*dx(x*dx(u))", CYLINDER),
        ("dxx(u) + dx(u)/x", CYLINDER),
    ],
)
def test_diffusion_about_a_centre_is_stable_and_converges(equation, mode, accuracy, order):
    wavenumber, shape = mode

    def error(points):
        problem = line(equation, FLAT, {"value": 0}, points, derivatives=accuracy, parameters={"m": 2})
        matrix = System(problem, problem.parameters).jacobian(0, np.ones(points)).toarray()[:-1, :-1]
        rates, vectors = np.linalg.eig(matrix)
        assert rates.real.max() < 0
        start = shape(problem.grid.mesh[0][:-1])
        final = vectors @ (np.exp(0.1 * rates) * np.linalg.solve(vectors, start))
        return abs(final - np.exp(-0.1 * wavenumber**2) * start).max()

    assert np.log2(error(21) / error(41)) > order


@pytest.mark.parametrize("flux", ["dx(u) - 3*x*u", "(1 + u**2)*dx(u) - 3*x*u*(1 + u**2)"])
def test_a_closed_sphere_keeps_its_mass(flux):
    problem = line(f"dx(x**2*({flux}))/x**2", FLAT, {"slope": "3*u"})
    rate = System(problem, {}).rate(0, 1 + np.random.default_rng(0).random(41))
    changes = problem.norm_weights * problem.grid.mesh[0] ** 2 * rate
    assert abs(changes.sum()) < 1e-11 * abs(changes).sum()


def test_a_quenched_sphere_follows_its_series():
    n = np.arange(1, 20)[:, None]

    def series(t, x):
        return np.sum(-2 * (-1.0) ** n * np.sinc(n * x) * np.exp(-t * (np.pi * n) ** 2), axis=0)

    assert final_error(line("dx(x**2*dx(u))/x**2", FLAT, {"value": 0}), series) < 1e-3


def test_a_pipe_has_its_centre_on_the_second_axis():
    x, y = np.meshgrid(np.linspace(0, 1, 17), np.linspace(0, 1, 21), indexing="ij")
    start = np.cos(np.pi * x) * CYLINDER[1](y)
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 17}, "y": {"stop": 1, "points": 21}},
        boundary={"u": {"left": FLAT, "right": FLAT, "bottom": FLAT, "top": {"value": 0}}},
        time=[0, 0.05],
        equations={"u": "dxx(u) + dy(y*dy(u))/y"},
        initial={"u": start},
    )
    assert final_error(problem, lambda t, *_: np.exp(-(np.pi**2 + J0_ROOT**2) * t) * start) < 1e-4


def u_tube(bend="r*a"):
    return sr.Problem(
        domain={"x": {"stop": 1, "points": 81}},
        boundary={
            "b": {"left": "open", "right": {"value": bend}},
            "a": {"left": {"value": 0}, "right": "open"},
        },
        time={"stop": 1, "step": 0.02},
        parameters={"r": 0.5},
        equations={"a": "-dx_left(a)", "b": "dx_right(b)"},
        initial={"a": "exp(-((x - 0.5)/0.15)**2)", "b": 0},
    )


def test_a_pulse_turns_round_in_a_u_tube():
    a, b = u_tube().simulate().values.swapaxes(0, 1)
    np.testing.assert_allclose(b[:, -1], a[:, -1] / 2)
    np.testing.assert_allclose(b[-1], a[0] / 2, atol=2e-3)


def test_values_may_read_each_other_in_any_order():
    rest = {"right": "open", "top": "open"}
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 9}, "y": {"stop": 1, "points": 10}},
        boundary={
            "a": {"left": {"value": "b*c"}, "bottom": {"slope": "b"}, **rest},
            "b": {"left": "open", "bottom": {"value": "c**2 + t"}, **rest},
            "c": {"left": {"slope": "a"}, "bottom": "open", **rest, "right": {"value": "a"}},
        },
        time=[0, 1],
        derivatives=4,
        equations={"a": "dxx(a*c) + dyy(a**2)", "b": "dx(a) - dy(b)", "c": "dxx(c) + a*b"},
        initial={"a": 1, "b": 1, "c": 1},
    )
    u, direction = 1 + np.random.default_rng(0).random((2, problem.free.size))
    system = System(problem, {})
    difference = (system.rate(0.3, u + 1e-6 * direction) - system.rate(0.3, u - 1e-6 * direction)) / 2e-6
    np.testing.assert_allclose(system.jacobian(0.3, u) @ direction, difference, rtol=1e-6, atol=1e-5)

    def raw(node, *args):
        if node.op == "field":
            return u.reshape(3, -1)["abc".index(node.value[0])]
        return problem.operator(node)(np.broadcast_to(args[0], problem.grid.size))

    total, symbols = np.zeros(problem.free.shape), {"t": 0.3, **problem.coordinates}
    for term in problem.closed_terms:
        value = evaluate(term.coefficient, symbols) * evaluate(term.body, symbols, raw)
        total["abc".index(term.field)] += term.factor * value
    np.testing.assert_allclose(total.ravel(), system.rate(0.3, u), atol=1e-8)


def sphere():
    equation = "k*dx(x**2*dx(u))/x**2"
    keys = {"parameters": {"k": 1}, "time": {"stop": 0.2, "step": 0.005}}
    return line(equation, FLAT, {"value": 0}, 81, "cos(pi*x/2)", **keys)


def column():
    wall, keys = {"slope": "v/2"}, {"parameters": {"v": 1}, "time": {"stop": 1, "step": 0.02}}
    return line("0.1*(dxx(u**2) - v*dx(u))", wall, wall, 41, "1 + 0.3*cos(pi*x)", **keys)


@pytest.mark.parametrize("make", [sphere, column, u_tube, lambda: u_tube("tanh(a)*t")])
def test_projected_models_agree_with_the_plain_one_or_refuse(make):
    problem = make()
    truth = problem.simulate()
    basis, name = sr.pod(truth, rank=14 if len(problem.fields) > 1 else 5), problem.fields[-1]
    outputs = {"end": {"field": name, "point": 1}}
    plain = sr.reduce(problem, basis, evaluator="plain", outputs=outputs)
    run = plain.solve(rtol=1e-6, atol=1e-9)
    fields = plain.reconstruct(run)
    np.testing.assert_allclose(fields, truth, atol=1e-2)
    np.testing.assert_allclose(run.output.values.ravel(), fields.sel(field=name)[:, -1], atol=1e-12)
    for evaluator in ("tensors", "tables", "sampled", "comoving", "grid"):
        try:
            model = sr.reduce(problem, basis, evaluator=evaluator)
        except sr.InputError:
            assert evaluator not in ("comoving", "grid")
            continue
        np.testing.assert_allclose(model.reconstruct(model.solve(rtol=1e-6, atol=1e-9)), fields, atol=1e-4)


def test_an_interpolated_model_takes_its_end_values_from_the_other_field():
    problem = u_tube()
    runs = problem.simulate({"r": np.linspace(0.4, 0.8, 5)})
    model = sr.interpolate(runs, problem=problem, accuracy=1e-2, outputs={"end": {"field": "b", "point": 1}})
    run = model.solve({"r": [0.45, 0.75]})
    bend = model.reconstruct(run).isel(x=-1)
    np.testing.assert_allclose(bend.sel(field="b"), bend.sel(field="a") * [[0.45], [0.75]], atol=1e-12)
    np.testing.assert_allclose(run.output[..., 0], bend.sel(field="b"), atol=1e-12)


def test_a_model_from_before_the_ends_were_closed_gets_new_operators():
    problem = column()
    model = sr.reduce(problem, sr.pod(problem.simulate(), rank=4), evaluator="tensors")
    with pytest.warns(sr.SolveWarning, match="does not follow"):
        other = sr.reduce(line("dxx(u)", FLAT, FLAT, parameters={"v": 1}), model.basis, evaluator="tensors")
    stale = {name: group for name, group in other.to_groups().items() if name.startswith("operators")}
    with pytest.warns(sr.SolveWarning, match="build it again"):
        loaded = type(model).from_groups(migrate(model.to_groups() | stale, 2))
    np.testing.assert_allclose(loaded.solve().amplitude, model.solve().amplitude, atol=1e-9)
