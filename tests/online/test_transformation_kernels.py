"""Compiled stretches, rotations and starts, against their plain twins."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cases import ADVECTION, periodic

import shiftrom as sr
from shiftrom.core.snapshots import Layout
from shiftrom.core.transforms.catalogue import choose
from shiftrom.core.transforms.warps import ShiftStretch
from shiftrom.offline.basis import Basis
from shiftrom.offline.frames import Frame
from shiftrom.online.projected.evaluators import plain
from shiftrom.online.projected.reduction import assemble

POINT = {"c": 0.8, "mu": 0.01}
ENDS = {"left": {"slope": 0}, "right": {"slope": 0}}


def warped(kind, bounded):
    """Two fields, and random modes in a frame at rest and a warped one, which need more than one lane."""
    names = "xy" if kind == "rotation" else "x"
    sides = ENDS | ({"bottom": {"slope": 0}, "top": {"slope": 0}} if kind == "rotation" else {})
    problem = periodic(
        step=0.25,
        domain={name: {"stop": 1 + index, "points": 29 + 6 * index} for index, name in enumerate(names)},
        equations={"u": ADVECTION + " - tanh(v)", "v": "u"},
        initial={"u": "sin(2*pi*x)", "v": 0},
        boundary={"u": sides, "v": sides} if bounded else "periodic",
    )
    grid, times, random = problem.grid, problem.times, np.random.default_rng(0)
    path = np.outer(times - 0.43, [5.0] if kind == "rotation" else [2.3, 1.1])
    frames = tuple(
        Frame(transform, random.normal(size=(rank, 2, *grid.shape)), random.normal(size=(5, rank)), own)
        for transform, rank, own in [
            (choose(grid, "identity"), 1, path[:, :0]),
            (choose(grid, kind, centre=[0.41] * len(names)), 9, path),
        ]
    )
    return problem, Basis(frames, Layout(grid, problem.fields, times), np.array([1.0, 2.0]), 0.0, {})


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("kind", ["shift_stretch", "rotation"])
@pytest.mark.filterwarnings("ignore:the solve is doubtful")
def test_warps_are_compiled_and_agree(kind, bounded):
    problem, basis = warped(kind, bounded)
    rom = assemble(problem, basis, outputs={"moment": {"field": "v", "weight": "x"}})
    assert rom.evaluator == "grid"
    engine = rom._engine({})
    for t, state in zip(problem.times, rom.ansatz.training):
        # As fields: where a frame has all but left the domain, its amplitudes are undetermined.
        tangents, force = plain.project(rom.ansatz, POINT, t, state)
        expected = plain.rate(rom.ansatz, engine.phase, POINT, t, state)[0]
        gap = (engine.rate(list(POINT.values()), t, state) - expected) @ tangents
        assert np.linalg.norm(gap) < 1e-9 * np.linalg.norm(force)
    run = rom.solve(POINT, times=[0, 0.01])
    fields = rom.reconstruct(run).sel(field="v").values
    moments = (fields * problem.grid.mesh[0] * problem.grid.weights).reshape(2, -1).sum(axis=1)
    np.testing.assert_allclose(run.output[:, 0], moments, atol=1e-12)


def test_reduce_says_that_python_code_is_slow():
    class Own(ShiftStretch):
        pass

    problem = periodic(points=64, step=0.1)
    basis = sr.shifted_pod(problem.simulate(), [2], paths=[problem.times])
    (frame,) = basis.frames
    own = replace(frame, transform=Own(problem.grid), path=frame.path * [1, 0])
    with pytest.warns(sr.SolveWarning, match="will be slow: a transformation of your own"):
        rom = sr.reduce(problem, replace(basis, frames=(own,)))
    assert rom.evaluator == "plain"
    assert "will be slow" in rom.notes[-1]


@cache
def placed_pulses(bounded=False):
    """A problem whose pulse starts at `at`, and a basis of three runs whose paths start there."""
    problem = periodic(
        points=128,
        step=0.1,
        parameters={"c": 0.2, "mu": 0.002, "at": 0.4, "width": 0.07},
        initial={"u": "exp(-((x - at)/width)**2)*sqrt(width/0.07)"},
        boundary={"u": ENDS} if bounded else "periodic",
    )
    places = np.array([0.3, 0.4, 0.5])
    runs = problem.simulate({"at": places})
    return problem, sr.shifted_pod(runs, [3], paths=[places[:, None] - 0.4 + 0.2 * problem.times])


@pytest.mark.parametrize("bounded", [False, True])
def test_compiled_starts_are_the_plain_ones(bounded):
    problem, basis = placed_pulses(bounded)
    starts = assemble(problem, basis)._starts
    table, _ = problem.points({"at": [0.33, 0.47, 0.76, 0.4], "width": [0.07, 0.08, 0.075, -1]})
    free, guided = starts(table), starts(table, guided=True)
    assert np.isnan(free[-1]).all()
    np.testing.assert_allclose(free[:3, 3], table[:3, 2] - 0.4, atol=2e-3)
    for point, row in zip(table[:3], free):
        values = problem.initial_state(dict(zip(problem.parameters, point)))
        np.testing.assert_allclose(row, starts(point[None], values)[0], atol=1e-5)
    assert starts._guided.projector is not None
    starts._guided.projector = None
    np.testing.assert_allclose(guided[:2], starts(table[:2], guided=True), atol=1e-7)


@pytest.mark.parametrize(
    ("method", "phase"),
    [
        *((name, "residual") for name in ("tensors", "tables", "sampled", "comoving", "grid", "plain")),
        *((name, "guided") for name in ("comoving", "grid")),
        ("pod", "residual"),
        ("pod", "guided"),
        ("stretch", "residual"),
        ("interpolated", None),
    ],
)
@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
def test_bits_depend_on_neither_neighbours_nor_threads(method, phase):
    """Among the neighbours are a stiff point, one that blows up, and one that cannot start."""
    problem, basis = placed_pulses()
    outputs = {"mass": "integral", "probe": {"point": 0.6}}
    random, count = np.random.default_rng(1), 3 if method == "plain" else 19
    points = {"at": random.uniform(0.3, 0.5, count)}
    runs = problem.simulate({"at": [0.3, 0.35, 0.4, 0.45, 0.5]})
    if method == "interpolated":
        model = sr.interpolate(runs, outputs=outputs)
    else:
        points |= {"mu": random.uniform(0.001, 0.003, count), "width": random.uniform(0.06, 0.08, count)}
        if method != "plain":
            points["mu"][[2, 5]], points["width"][7] = (30, -1), -1
        if method == "stretch":
            (frame,) = basis.frames
            frame = replace(frame, transform=ShiftStretch(problem.grid), path=frame.path * [1, 0])
            basis = replace(basis, frames=(frame,))
        basis = sr.pod(runs, 9) if method == "pod" else basis
        evaluator = "auto" if method in ("pod", "stretch") else method
        model = assemble(problem, basis, evaluator=evaluator, outputs=outputs, phase=phase, max_steps=300)

    def solve(rows, threads):
        return model.solve({name: values[rows] for name, values in points.items()}, threads=threads)

    whole = solve(np.arange(count), 1)
    assert np.isfinite(whole.output[0]).all()
    order = random.permutation(count)
    for rows, threads in [(order, 1), (order, 3), (order[:2], 2), *(([row], 1) for row in order[:9])]:
        part = solve(rows, threads)
        for name in whole.data_vars:
            np.testing.assert_array_equal(part[name].values, whole[name].values[rows], name)
