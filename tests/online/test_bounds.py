import numpy as np
import pytest
from cases import ADVECTION, BURGERS, bump, field, periodic, shipped, solved, wave

import shiftrom as sr
from shiftrom.problem.system import System

BOUNDS = ("error_bound", "error_bound_paper", "error_bound_two_level")


def true_error(rom, run, truth):
    squares = (rom.reconstruct(run) - truth).values ** 2 * rom.problem.grid.weights
    return np.sqrt(squares.sum(axis=(1, 2)))


@pytest.mark.parametrize("seed", range(24))
def test_no_bound_is_below_the_error(seed):
    random = np.random.default_rng(seed)
    equation = [ADVECTION, ADVECTION + " + g*u", "mu*dxx(u) - c*(1 + sin(2*pi*x)/3)*dx(u) + sin(5*t)*g"][
        seed % 3
    ]
    initial = {"u": "exp(cos(2*pi*(x - at))/width - 1/width)"}
    problem = periodic(
        equation, 64, 0.05, parameters={"c": 1, "mu": 0.002, "g": 1, "at": 0.5, "width": 0.2}, initial=initial
    )
    data, rank = problem.simulate(), int(random.integers(1, 6))

    def fit(rank):
        return sr.pod(data, rank) if seed % 4 == 0 else sr.shifted_pod(data, [rank], paths=[problem.times])

    basis = fit(rank).regroup([1] * rank) if seed % 4 == 1 and rank < 3 and seed % 3 < 2 else fit(rank)
    integrator = ["auto", "rk23", "stiff", "trapezoidal", "auto"][seed % 5]
    rom = sr.reduce(
        problem, basis, richer=fit(rank + 3), integrator=integrator, rtol=10.0 ** random.integers(-8, -2)
    )
    for _ in range(3):
        point = dict(zip(problem.parameters, random.uniform([-3, 0, -2, 0, 0.1], [3, 0.02, 2, 1, 0.4])))
        run = rom.solve(point)
        error = true_error(rom, run, problem.simulate(point))
        for name in BOUNDS:
            assert np.all(run[name].values >= error * (1 - 1e-9) - 1e-9), name
        assert rom.solve(point, keep="final").error_bound >= error[-1]


def test_sharpness_for_advection_diffusion():
    problem, truth = solved()
    small, large = (sr.shifted_pod(truth, [rank], paths=[problem.times]) for rank in (2, 6))
    rom = sr.reduce(problem, small, richer=large)
    run = rom.solve()
    error = true_error(rom, run, truth)
    integral, paper, two_level = (float(run[name][-1]) / error[-1] for name in BOUNDS)
    assert 1 <= two_level <= 1.5 < integral < 5.5 < paper < 11
    # As the paper prints it, with J_IV in place of its root, the bound fails at once.
    assert float(run.error_bound[0]) == pytest.approx(error[0])
    assert run.error_bound[0] ** 2 < error[0] / 100


@pytest.mark.parametrize("kind", ["inflow", "scaled wave"])
def test_bounds_from_tables(kind):
    problem = shipped("inflow_400") if kind == "inflow" else wave(points=60, step=0.05)
    truth, t = problem.simulate(), problem.times
    basis = (
        sr.shifted_pod(truth, [3], paths=[t])
        if kind == "inflow"
        else sr.shifted_pod(truth, [1, 1], paths=[t, -t], scale={"v": 1.01})
    )
    rom = sr.reduce(problem, basis)
    run = rom.solve({"c": 0.95})
    assert rom.evaluator == "tables"
    assert np.all(run.error_bound.values >= true_error(rom, run, problem.simulate({"c": 0.95})) - 1e-12)


@pytest.mark.parametrize(
    ("equation", "more"),
    [
        (ADVECTION + " + 3*u*c", {}),
        ("mu*dxx(u) - c*sin(2*pi*x)*dx(u)", {}),
        ("mu*dxx(u) - c*sin(2*pi*x)*dx(u)", {"points": 500}),
        (
            ADVECTION,
            {
                "boundary": {"u": {"left": {"value": 0}, "right": {"slope": 0}}},
                "derivatives": 2,
                "points": 450,
            },
        ),
        (ADVECTION, {"boundary": {"u": {"left": {"slope": "-30*c*(u - t)"}, "right": {"value": "t"}}}}),
    ],
)
def test_the_growth_rate_is_the_largest_eigenvalue(equation, more):
    problem = periodic(equation, **{"points": 60, "step": 0.5, **more})
    rom = sr.reduce(problem, sr.pod(problem.simulate(integrator="trapezoidal"), 2))
    for point in ({"c": 1, "mu": 1e-4}, {"c": -2, "mu": 1e-3}):
        free, root = problem.free[0] > 0, np.sqrt(problem.norm_weights)
        matrix = (root[:, None] * System(problem, point).jacobian(0, 0 * root).toarray() / root)[free][
            :, free
        ]
        assert float(rom.solve(point, times=1e-3).growth_rate) == pytest.approx(
            np.linalg.eigvalsh(matrix + matrix.T)[-1] / 2, 1e-6
        )


@pytest.mark.parametrize("order", [4, 6, 8])
def test_a_projection_keeps_the_energy_estimate(order):
    """Advection with an inflow cannot grow. The bound holds even for an error where the weights are least."""
    ends = {"u": {"left": {"value": 0}, "right": "open"}}
    problem = periodic("-c*dx(u)", 201, 0.05, boundary=ends, derivatives=order)
    rom = sr.reduce(problem, sr.pod(problem.simulate().isel(time=slice(3)), 3))
    run = rom.solve()
    assert run.growth_rate < 1e-8
    assert np.all(run.error_bound >= true_error(rom, run, problem.simulate()))
    spike = np.arange(201) == 1 + np.argmin((problem.norm_weights / problem.grid.weights)[1:])
    run = rom.solve(initial=1.0 * spike, times=[0])
    assert run.error_bound >= true_error(rom, run, spike)


def test_an_operator_too_large_for_a_growth_rate_gets_an_infinite_bound():
    problem = periodic("sin(2*pi*x)*poisson(u)", 5000, 0.5)
    run = sr.reduce(problem, sr.pod(field(lambda x, t: bump(x - t), 5000, 3), 2)).solve()
    assert run.status == "ok" and np.isposinf(run.error_bound).all()


def test_a_nonlinear_problem_gets_an_estimate_and_no_bound():
    problem, truth = solved(BURGERS)
    small, large = (sr.shifted_pod(truth, [rank], paths="align") for rank in (5, 12))
    rom = sr.reduce(problem, small, richer=large)
    run = rom.solve()
    assert not set(BOUNDS) & set(run)
    with pytest.raises(sr.InputError, match=r"richer: .* more than"):
        sr.reduce(problem, large, richer=small)
    np.testing.assert_allclose(run.error_estimate, true_error(rom, run, truth), 0.05)
