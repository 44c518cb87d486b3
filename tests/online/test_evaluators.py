"""Each compiled evaluator against the plain one."""

import numpy as np
import pytest
import xarray as xr
from cases import ADVECTION, BURGERS, PULSE, online_error, periodic, shipped, wave

import shiftrom as sr
from shiftrom.online.projected.evaluators import catalogue, plain
from shiftrom.online.projected.reduction import assemble

ENDS = {"u": {"left": {"value": "0.3*sin(3*t)**2"}, "right": {"slope": "mu*t"}}}
PLANE = {
    "domain": {axis: {"stop": 1, "points": 48} for axis in "xy"},
    "initial": {"u": "exp(-((x - 0.5)**2 + (y - 0.5)**2)/0.02)"},
}
FUNCTIONS = (
    "+ 0.1*(log(2 + u) - sqrt(1 + u*u)/(3 + tanh(u)) + (2 + u)**1.5*sign(c) + mod(u + 3, 2.5)"
    "+ min(u, 2)*max(u, -1)*abs(mu - 1) + where(u < 5, sin(u), 0)*cos(t) + exp(-u)"
    "+ tan(u/2) + sinh(u)*cosh(u) - arctan(u))"
)
TABLES = {
    "inputs": {
        "feed": {"time": [0, 0.3, 1], "value": [0, 1, 0.2]},
        "depth": {"x": [0, 0.4, 1], "value": [1, 1.3, 1]},
    }
}
WALLS = {
    "u": {
        "left": {"value": "t*y"},
        "right": {"slope": "-c*u"},
        "bottom": {"value": "1 + mu*x"},
        "top": {"slope": "t"},
    }
}
CHANNEL = {"u": {"left": "periodic", "right": "periodic", "bottom": {"value": "sin(t)"}, "top": "open"}}
IN_THE_PLANE = "mu*(dxx(u) + dyy(u) + dxy(u)) - dx(u**2) - u*dy_left(u)"


def left_slope(slope):
    return {"boundary": {"u": {"left": {"slope": slope}, "right": {"value": "t"}}}, **TABLES}


# The equation, the frames' speeds (None: at rest), further keys, and the first evaluator that is valid.
CASES = {
    "pod": (BURGERS + " - u**3 + sin(2*pi*x)*cos(t)", [None], {}, "tensors"),
    "pod with ends": (BURGERS, [None], {"boundary": ENDS}, "tensors"),
    "bare time": ("-t*dx(u)", [0.4], {}, "tensors"),
    "bare time at an end": (
        ADVECTION,
        [0.5],
        {"boundary": {"u": {"left": {"value": "t"}, "right": "open"}}},
        "tables",
    ),
    "one frame": ("mu*dxx(u) - dx(u**2)/2 + cos(t)*u", [0.4], {}, "tensors"),
    "plane": ("mu*(dxx(u) + dyy(u) + dxy(u)) - dx(u) - u*dy(u)/9", [(1, 0.1)], PLANE, "tensors"),
    "four frames": (ADVECTION + " + 0.1", [1, -1, 0.3, None], {}, "tables"),
    "two frames": (BURGERS, [0.5, -0.2], {}, "tables"),
    "varying speed": ("mu*dxx(u) - (1 + sin(2*pi*x)/4)*dx(u)", [1], {}, "tables"),
    "source": (ADVECTION + " + cos(2*pi*x)", [1, None], {}, "tables"),
    "ends": (ADVECTION, [0.5], {"boundary": ENDS}, "tables"),
    "three frames": (BURGERS, [0.5, -0.2, None], {}, "sampled"),
    "functions": (ADVECTION + FUNCTIONS, [1], {}, "sampled"),
    "flux": ("mu*dxx(u) - dx(tanh(u)*(1 + sin(2*pi*x)/4))", [0.7], {}, "sampled"),
    "moving source": (ADVECTION + " + sin(2*pi*(x - t/3))", [1], {}, "sampled"),
    "functions with ends": (ADVECTION + " - tanh(u)", [0.5], {"boundary": ENDS}, "sampled"),
    "functions in the plane": ("mu*dyy(u) - dx(u) - tanh(u)", [(1, 0.1)], PLANE, "sampled"),
    "robin": (BURGERS, [0.5], left_slope("c*(u - feed)/0.1"), "tables"),
    "nonlinear robin": (ADVECTION, [None], left_slope("c*u**3 - feed"), "tensors"),
    "robin that is no polynomial": (ADVECTION, [None], left_slope("tanh(u)"), "comoving"),
    "flux with ends": ("mu*dxx(u) - dx(u**2)", [None], {"boundary": ENDS}, "tensors"),
    "walls": (IN_THE_PLANE, [None], {**PLANE, "boundary": WALLS}, "tensors"),
    "walls and a frame": (IN_THE_PLANE, [(0.3, 0.1)], {**PLANE, "boundary": WALLS}, "grid"),
    "channel": (IN_THE_PLANE, [None], {**PLANE, "boundary": CHANNEL}, "tensors"),
    "upwind": ("-dx_left(f) + dx_right(u)", [0.4], {"define": {"f": "u**2/2"}}, "tensors"),
    "upwind functions": ("-dx_left(erf(u)) + dx_right(u)/3", [0.4], {}, "sampled"),
    "upwind with ends": ("-dx_left(u) - tanh(u)*feed", [0.5], left_slope("feed"), "sampled"),
    "poisson": ("dy(poisson(u))*dx(u) - dx(poisson(u))*dy(u) - dx(u)", [(1, 0.1)], PLANE, "tensors"),
    "poisson of a function": ("poisson(tanh(u)) - dx(u)", [1], {}, "comoving"),
    "input in time": ("-feed*dx(u)", [0.4], TABLES, "tensors"),
    "input in space": ("-depth*dx(u)", [0.4], TABLES, "tables"),
    "input in space and functions": ("-depth*dx(u) - tanh(u)", [0.4], TABLES, "comoving"),
    **{
        f"{closures} ends of order {order}": (
            ADVECTION + " - tanh(u) - dxxxx(u)/1e6",
            [0.5],
            {"boundary": ENDS, "derivatives": order, "closures": closures},
            "sampled",
        )
        for order in (2, 4, 6, 8)
        for closures in ("by_parts", "one_sided")
    },
}


def smooth_basis(problem, speeds):
    """Two smooth modes for each frame, whatever the solution is."""
    from shiftrom.core.snapshots import Layout
    from shiftrom.core.transforms.catalogue import choose
    from shiftrom.offline.basis import Basis
    from shiftrom.offline.frames import Frame

    frames, times = [], problem.times
    for index, speed in enumerate(speeds):
        path = np.outer(times, [] if speed is None else speed)
        transform = choose(problem.grid, "identity" if speed is None else "shift").covering(path)
        mesh = transform.mode_grid.mesh
        modes = np.array(
            [
                np.exp((2 + index + k) * np.cos(2 * np.pi * (mesh - 0.2 * k)).sum(axis=0) - 2 - index - k)
                for k in (0, 1)
            ]
        )
        frames.append(
            Frame(
                transform,
                modes[:, None] / len(mesh) ** 3,
                np.column_stack([1 - times / 3, 0.3 + times / 5]) / 2,
                path,
            )
        )
    return Basis(tuple(frames), Layout(problem.grid, problem.fields, times), np.ones(1), 0.0, {"u": 0.0})


@pytest.mark.parametrize("name", CASES)
def test_rates_and_residuals_agree(name):
    equation, speeds, more, evaluator = CASES[name]
    problem, point = periodic(equation, 200, 0.1, **more), {"c": 0.8, "mu": 0.01}
    rom = assemble(problem, smooth_basis(problem, speeds))
    if evaluator == "sampled" and rom.evaluator != evaluator:
        assert rom.notes[2].startswith("not sampled: ")
        rom = assemble(problem, rom.basis, evaluator=evaluator)
    assert rom.evaluator == evaluator
    agree(rom, point)
    if evaluator != "grid" and "ends of order" not in name:
        agree(assemble(problem, rom.basis, evaluator="grid"), point)
    if evaluator == "tensors" or (len(speeds) == 1 and problem.grid.periodic):
        agree(assemble(problem, rom.basis, evaluator="comoving"), point)


@pytest.mark.parametrize("boundary", ["periodic", ENDS])
def test_the_grid_follows_the_papers_numerics(boundary):
    problem = periodic(ADVECTION + " - tanh(u)", 60, 0.1, boundary=boundary)
    basis = sr.shifted_pod(problem.simulate(), [2], paths=[0.7 * problem.times], interpolation="lagrange")
    for derivative in ("stencil", "exact"):
        rom = assemble(problem, basis, derivative=derivative)
        assert rom.evaluator == "grid"
        agree(rom, {"c": 0.8, "mu": 0.01})


def agree(rom, point):
    problem, evaluator = rom.problem, rom.evaluator
    tolerance = {"tables": 1e-6 if problem.grid.periodic else 1e-4, "sampled": 3e-2}.get(evaluator, 1e-7)
    for phase in ("residual", "freeze", "guided"):
        engine = rom._engine({"phase": phase})
        for t, state in zip(problem.times[1::3] + 0.01, rom.ansatz.training[1::3] * 1.013):
            tangents, force = plain.project(rom.ansatz, point, t, state)
            gap = (
                engine.rate(list(point.values()), t, state)
                - plain.rate(rom.ansatz, engine.phase, point, t, state)[0]
            ) @ tangents
            assert np.linalg.norm(gap) < tolerance * np.linalg.norm(force)
    initial = rom.ansatz.values(rom.ansatz.training[3:4])[0]
    ours, theirs = (
        model.solve(point, times=[0, 0.01], initial=initial)
        for model in (
            rom,
            assemble(problem, rom.basis, evaluator="plain", derivative=rom.settings.derivative),
        )
    )
    np.testing.assert_allclose(
        ours.residual, theirs.residual, {"tables": 3e-3, "sampled": 0.05}.get(evaluator, 1e-6), atol=1e-10
    )


def test_a_coefficient_in_space_never_gets_the_tensors():
    problem = periodic(CASES["varying speed"][0])
    with pytest.raises(sr.InputError, match="varies in space"):
        sr.reduce(problem, smooth_basis(problem, [1]), evaluator="tensors")


def test_inaccurate_tables_are_not_taken_silently(monkeypatch):
    """A cubic spline through a rough mode has kinks that no table resolves."""
    problem = periodic(ADVECTION, 40, 0.1, boundary=ENDS)
    basis = smooth_basis(problem, [0.2])
    modes = basis.frames[0].modes
    modes[:] = np.random.default_rng(0).normal(size=modes.shape)
    rom = sr.reduce(problem, basis)
    assert rom.evaluator == "grid"
    assert "the finest tables err by" in rom.notes[1]
    with pytest.warns(sr.SolveWarning, match="the finest tables err by"):
        assert sr.reduce(problem, basis, evaluator="tables").evaluator == "tables"
    monkeypatch.setattr(catalogue, "LARGE_GRID", 10)  # there the grid would be far too slow
    with pytest.warns(sr.SolveWarning, match="`evaluator: grid` is exact, but slow"):
        assert sr.reduce(problem, basis, points=8).evaluator == "tables"


def test_outputs_and_fields_hold_the_values_on_walls():
    problem = periodic("mu*(dxx(u) + dyy(u))", step=0.25, boundary=WALLS, **PLANE)
    truth = problem.simulate()
    rom = sr.reduce(problem, sr.pod(truth, 3), outputs={"mass": "integral", "corner": {"point": [0, 0]}})
    run = rom.solve()
    fields, given = rom.reconstruct(run).values[:, 0], problem.free.reshape(48, 48) == 0
    np.testing.assert_allclose(fields[:, given], truth.values[:, 0, given])
    expected = [(fields * problem.grid.weights).sum(axis=(1, 2)), fields[:, 0, 0]]
    np.testing.assert_allclose(run.output.T, expected, atol=1e-12)


@pytest.mark.parametrize(("speeds", "on_grid"), [([1], "comoving"), ([1, -1, None], "grid")])
def test_auto_samples_only_where_that_pays(speeds, on_grid):
    for points, expected in [(64, on_grid), (4000, "sampled")]:
        problem = periodic(ADVECTION + " - tanh(u)", points, 0.1)
        basis = smooth_basis(problem, speeds)
        assert assemble(problem, basis).evaluator == expected
        assert assemble(problem, basis, points=32).evaluator == "sampled"


def test_the_work_does_not_grow_with_the_grid():
    sizes = []
    for points in (200, 4000):
        problem = periodic(ADVECTION + " - tanh(u)", points, 0.1)
        stored = sr.reduce(problem, smooth_basis(problem, [1]), evaluator="sampled")._evaluator.stored
        sizes.append(float(stored["points_0"].density_0.sum()) / points)
    assert sizes[0] == pytest.approx(sizes[1], abs=2)


@pytest.mark.parametrize("kind", ["wave", "inflow", "plane", "stretch"])
def test_outputs_are_those_of_the_reconstruction(kind):
    problem = {
        "wave": lambda: wave(step=0.05),
        "inflow": lambda: shipped("inflow_200"),
        "plane": lambda: periodic("mu*dyy(u) - dx(u) - 0.3*dy(u)", step=0.1, **PLANE),
        "stretch": lambda: periodic(step=0.1),
    }[kind]()
    t, name = problem.times, problem.fields[-1]
    paths = {"wave": [t, -t], "plane": [np.outer(t, [1, 0.3])], "stretch": [np.outer(t, [1, 0.3])]}.get(
        kind, [t]
    )
    basis = sr.shifted_pod(
        problem.simulate(),
        [2] * len(paths),
        paths=paths,
        transform="shift_stretch" if kind == "stretch" else "shift",
    )
    at = {"x": 0.75, "y": 0.5} if kind == "plane" else {"x": 0.75}
    outputs = {
        "probe": {"field": name, "point": list(at.values())},
        "moment": {"field": name, "weight": "1 + cos(2*pi*x)"},
    }
    rom = sr.reduce(problem, basis, outputs=outputs)
    fields, run = (
        rom.reconstruct(rom.solve({"c": 0.937})).sel(field=name),
        rom.solve({"c": 0.937}, keep="outputs"),
    )
    moment = (
        fields
        * (1 + np.cos(2 * np.pi * fields.x))
        * xr.DataArray(problem.grid.weights, dims=problem.grid.names)
    ).sum(list(at))
    assert "amplitude" not in run
    np.testing.assert_allclose(
        run.output, np.column_stack([fields.sel(at, method="nearest"), moment]), atol=1e-6
    )


def test_one_stretched_mode_holds_a_diffusing_pulse():
    problem = periodic(step=0.02)
    truth = problem.simulate()
    rom = sr.reduce(problem, sr.shifted_pod(truth, [1], transform="shift_stretch"))
    assert online_error(rom, truth) < 1e-4
    assert float(rom.solve().path[-1, 0, 1]) == pytest.approx(np.log(1.8) / 2, 1e-3)


def test_one_rotated_mode_beats_several_shifted_ones():
    plane = {
        "domain": {axis: {"start": -1, "stop": 1, "points": 40} for axis in "xy"},
        "derivatives": "spectral",
    }
    problem = periodic(
        "3*(y*dx(u) - x*dy(u))", step=0.1, initial={"u": "exp(-((x - 0.2)/0.25)**2 - (y/0.12)**2)"}, **plane
    )
    truth = problem.simulate(rtol=1e-6)
    rom = sr.reduce(problem, sr.shifted_pod(truth, [1], transform="rotation"), rtol=1e-4)
    assert 5 * online_error(rom, truth) < sr.shifted_pod(truth, [3]).error


def test_a_plane_model_predicts_other_directions():
    problem = periodic(
        "mu*(dxx(u) + dyy(u)) - c*dx(u) - d*dy(u)",
        step=0.1,
        parameters={"c": 1, "d": 0.5, "mu": 0.002},
        **PLANE,
    )
    rom, point = sr.reduce(problem, sr.shifted_pod(problem.simulate(), [3])), {"c": -0.4, "d": -1.3}
    assert online_error(rom, problem.simulate(point), point) < 1e-3


def test_a_basis_of_another_problem_is_refused_by_name():
    basis = sr.pod(periodic(points=32, step=0.25).simulate(), 2)
    with pytest.raises(sr.InputError, match=r"32 points .* 64 points"):
        sr.reduce(periodic(points=64), basis)
    with pytest.raises(sr.InputError, match=r"\['u'\] are not the problem's \['w'\]"):
        sr.reduce(periodic(points=32, equations={"w": "-w"}, initial={"w": PULSE}), basis)


def test_labels_count_and_not_positions():
    plane = {**PLANE, "initial": {"u": "exp(-((x - 0.4)/0.1)**2 - ((y - 0.5)/0.12)**2)", "v": 0}}
    problem = periodic(step=0.25, equations={"v": "u", "u": "-dx(u)/4"}, **plane)
    truth = problem.simulate()
    turned = truth.transpose("y", "time", "x", "field").sortby("field")
    rom = sr.reduce(problem, sr.pod(turned, 5))
    assert online_error(rom, truth) == pytest.approx(
        online_error(sr.reduce(problem, sr.pod(truth, 5)), truth)
    )
    np.testing.assert_allclose(
        rom.solve(initial=turned.isel(time=0)).amplitude, rom.solve().amplitude, atol=1e-12
    )
    again = sr.Problem(snapshots=turned, equations=problem.settings.equations)
    assert sr.relative_error(truth, again.simulate()) < 1e-9
