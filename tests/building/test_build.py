"""`build` on equations outside the suite, judged at points that it never saw."""

import re
import sys
import time
import warnings
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pytest
import xarray as xr
from cases import periodic

import shiftrom as sr
from shiftrom.building import candidates, validation
from shiftrom.building.design import Design
from shiftrom.core import timing
from shiftrom.core.grids import trapezoid_weights
from shiftrom.core.norms import field_errors
from shiftrom.online.settings import Reduction, ReductionKeys


def worst_error(rom, problem, points):
    truth, run = problem.simulate(points), rom.solve(points)
    assert not run.doubtful.any()
    pairs = zip(truth.values, rom.reconstruct(run).values)
    return max(field_errors(*pair, problem.grid, trapezoid_weights(problem.times)).max() for pair in pairs)


def front():
    """A small field on a large offset rides on a front. The few snapshots skip its first moments."""
    closed = {"left": {"slope": 0}, "right": {"slope": 0}}
    return sr.Problem(
        domain={"x": {"stop": 30, "points": 91}},
        boundary={"u": closed, "p": closed},
        time={"stop": 20, "step": 2},
        parameters={"k": 1},
        equations={"u": "dxx(u) + k*u**2*(1 - u)", "p": "0.5*dxx(p) + 1e-2*u*(1 - u) - (p - 100)"},
        initial={"u": "1/(1 + exp(2*(x - 7)))", "p": 100},
    )


@pytest.mark.parametrize("method", ["shifted_pod", "pod", "interpolated"])
def test_each_method_meets_the_accuracy(method, tmp_path):
    problem, reports = front(), []
    rom = sr.build(
        problem, {"k": (0.7, 1.3)}, 1e-2, method, progress=reports.append, outputs={"mass": {"field": "u"}}
    )
    assert (rom.method, rom.validation.met, rom.validation.training_runs) == (method, True, 9)
    assert worst_error(rom, problem, {"k": [0.73, 0.94, 1.21]}) < 1e-2
    assert int(rom.validation.trained.sum()) == rom.basis.layout.runs == 9
    assert int((~rom.validation.trained).sum()) == 4 and len(reports) > 3
    rom.save(tmp_path / "rom.nc")
    loaded = sr.load(tmp_path / "rom.nc")
    np.testing.assert_allclose(loaded.solve({"k": 0.8}).output, rom.solve({"k": 0.8}).output, rtol=1e-10)
    np.testing.assert_array_equal(loaded.validation.error, rom.validation.error)


def test_a_projected_model_extrapolates_where_it_is_right():
    problem = periodic(points=96, step=0.05)
    rom = sr.build(problem, {"c": (0.5, 1.5)}, 1e-3, "shifted_pod", progress=False)
    assert sum(rom.basis.ranks) <= 4
    assert not rom.basis.paths.isel(time=0).any()  # else each solve would have to work on the grid
    assert worst_error(rom, problem, {"c": [-1.0, 1.01, 3.0]}) < 1e-3


def test_a_build_that_falls_short_says_so():
    with pytest.warns(sr.SolveWarning, match="not met.*seconds ran out"):
        rom = sr.build(front(), {"k": (0.7, 1.3)}, 1e-7, "pod", seconds=1e-3, progress=False)
    assert not rom.validation.met
    with pytest.warns(sr.SolveWarning, match="doubtful"):
        assert rom.solve().doubtful


class Ticking:
    """A clock that advances by `tick` at each solve of a model, and at no other time."""

    def __init__(self, monkeypatch, tick):
        self.now, self.solves = 0.0, 0
        solve = sr.Model.solve_counted

        def slow_solve(model, *given, **keys):
            self.now, self.solves = self.now + tick, self.solves + 1
            return solve(model, *given, **keys)

        monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: self.now))
        for kind in (sr.ReducedModel, sr.InterpolatedModel):
            monkeypatch.setattr(kind, "solve_counted", slow_solve)


def claiming(monkeypatch, error):
    """Let each solve claim `error(model, point)`, and less work the looser its tolerance."""
    measure = candidates.measure

    def claimed(model, runs, point, deadline):
        real = measure(model, runs, point, deadline)
        errors = np.full_like(real.errors, error(model, point))
        rtol = model.settings.rtol if isinstance(model, sr.ReducedModel) else 1.0
        return real._replace(errors=errors, operations=1e-3 / rtol)

    monkeypatch.setattr(candidates, "measure", claimed)
    monkeypatch.setattr(validation, "measure", claimed)


def test_the_same_call_gives_the_same_model_and_reads_no_clock(monkeypatch):
    def built():
        problem = periodic("0.01*dxx(u) - c*u*dx(u)", points=64, step=0.05)
        rom = sr.build(problem, {"c": (0.5, 1.0)}, 2e-2, "shifted_pod", progress=False)
        return rom.to_groups()

    first = built()
    for name in ("perf_counter", "monotonic", "thread_time", "process_time"):
        clock = getattr(time, name)

        def refusing(clock=clock):
            assert not sys._getframe(1).f_globals["__name__"].startswith("shiftrom")
            return clock()

        monkeypatch.setattr(time, name, refusing)
    second = built()
    assert list(first) == list(second)
    for name in first:
        xr.testing.assert_identical(first[name], second[name])


@pytest.mark.parametrize("method", ["auto", "pod"])
def test_a_build_ends_within_twice_its_seconds_with_the_best_model_that_it_saw(monkeypatch, method):
    clock, reports = Ticking(monkeypatch, tick=1.0), []
    monkeypatch.setattr(candidates, "CHEAP", 0)
    claiming(
        monkeypatch, lambda model, _: 0.5 if model.method == "interpolated" else 1 / sum(model.basis.ranks)
    )
    problem = periodic(points=64, step=0.05)
    with pytest.warns(sr.SolveWarning, match="not met.*seconds ran out"):
        rom = sr.build(problem, {"c": (0.9, 1.1)}, 1e-2, method, seconds=6, progress=reports.append)
    assert 3 <= clock.now <= 12
    seen = [re.search(r"ranks (\[.*\]): error (\S+)", line) for line in reports[:-1]]
    best = min(filter(None, seen), key=lambda match: float(match[2]))
    assert str(rom.basis.ranks) == best[1]


def test_a_miss_at_a_corner_counts_however_short_the_time(monkeypatch):
    Ticking(monkeypatch, tick=86400.0)
    claiming(monkeypatch, lambda model, point: float(point[0] == 1.3))
    with pytest.warns(sr.SolveWarning, match="not met"):
        rom = sr.build(front(), {"k": (0.7, 1.3)}, 1e-2, "pod", seconds=1e-3, progress=False)
    assert not rom.validation.met
    assert rom.validation.k[rom.validation.error.max("field").argmax("sample")] == 1.3


def test_a_model_that_there_was_no_time_to_validate_is_not_called_accurate(monkeypatch):
    Ticking(monkeypatch, tick=86400.0)
    claiming(monkeypatch, lambda model, point: 0.0)
    with pytest.warns(sr.SolveWarning, match="not confirmed"):
        rom = sr.build(front(), {"k": (0.7, 1.3)}, 1e-2, "pod", seconds=1e-3, progress=False)
    assert not rom.validation.met


@pytest.mark.parametrize(
    ("accuracy", "loose_error", "rtol"),
    [(4e-3, 0.4, 1e-2), (4e-3, 0.6, 3e-3), (3e-3, 0.4, 3e-3)],
    ids=["harmless", "shows in the error", "over three times the accuracy"],
)
def test_a_tolerance_above_the_accuracy_must_be_harmless(monkeypatch, accuracy, loose_error, rtol):
    """All errors are within the goal."""
    claiming(
        monkeypatch, lambda model, _: accuracy * (loose_error if model.settings.rtol > accuracy else 0.4)
    )
    rom = sr.build(periodic(points=96, step=0.05), {"c": (0.9, 1.1)}, accuracy, "pod", progress=False)
    assert rom.settings.rtol == rtol


class Pulse:
    """A user's program: it has no equation to offer, and its own names."""

    parameters: ClassVar = {"speed": 1.0, "width": 0.05}

    def __init__(self):
        self.runs = 0

    def simulate(self, parameters):
        speed, width = (xr.DataArray(parameters[name], dims="sample") for name in self.parameters)
        self.runs += len(speed)
        depth, t = np.arange(128) / 128, np.linspace(0, 1, 21)
        depth, t = xr.DataArray(depth, {"depth": depth}), xr.DataArray(t, {"time": t})
        return np.exp(-((((depth - speed * t) % 1 - 0.5) / width) ** 2)).transpose("sample", "time", "depth")


def test_any_program_that_simulates_can_be_the_full_model():
    program = Pulse()
    rom = sr.build(program, {"speed": (0.5, 1.5)}, 1e-3, progress=False)
    assert (rom.method, rom.validation.met, rom.validation.full_runs) == ("interpolated", True, program.runs)
    exact = program.simulate({"speed": [0.77], "width": [0.05]})
    assert abs(rom.reconstruct(rom.solve({"speed": [0.77]})) - exact).max() < 1e-3
    with pytest.raises(sr.InputError, match="needs a Problem"):
        sr.build(program, {"speed": (0.5, 1.5)}, method="pod")


def test_every_integration_is_counted(monkeypatch):
    made, start = [], sr.Problem.initial_state

    def counting(problem, parameters):
        if sys._getframe(1).f_code.co_filename.endswith(("integrate.py", "baseline.py")):
            made.append(parameters)
        return start(problem, parameters)

    monkeypatch.setattr(sr.Problem, "initial_state", counting)
    rom = sr.build(periodic(points=64, step=0.05), {"c": (0.9, 1.1)}, 1e-2, "shifted_pod", progress=False)
    assert rom.validation.full_runs == len(made) > 17


def test_auto_adds_runs_to_interpolate_before_it_takes_a_slow_projection():
    """A standing wave whose frequency varies: nine runs are too few, and on the grid no projection gains."""
    problem = periodic("k*cos(k*t)*sin(2*pi*x)", points=16, step=0.02, parameters={"k": 1.0})
    with pytest.warns(sr.SolveWarning, match="does not use `evaluator`"):
        rom = sr.build(problem, {"k": (1, 19)}, 1e-3, progress=False, evaluator="grid")
    assert (rom.method, rom.validation.met, rom.validation.training_runs) == ("interpolated", True, 17)


@pytest.mark.parametrize(
    ("method", "options", "named"),
    [
        ("interpolated", {"rtol": 1e-4, "outputs": {"mass": "integral"}}, "use `rtol`$"),
        (
            "pod",
            {"phase": "freeze", "rtol": 1e-4, "points": 20, "evaluator": "tensors"},
            "use `phase`, `points`$",
        ),
    ],
)
def test_an_option_that_the_model_cannot_use_is_named(method, options, named):
    with pytest.warns(sr.SolveWarning, match=named):
        sr.build(periodic(points=64, step=0.05), {"c": (0.9, 1.1)}, 1e-2, method, progress=False, **options)


def test_a_model_that_is_slower_than_the_full_one_says_so():
    problem = periodic(points=64, step=0.05)
    with pytest.warns(sr.SolveWarning, match="slower than the full"):
        rom = sr.build(problem, {"c": (0.9, 1.1)}, 1e-2, "pod", progress=False, evaluator="grid", rtol=1e-9)
    assert "slower" in rom.validation.reason
    with warnings.catch_warnings(action="error"):
        sr.build(periodic(points=256, step=0.05), {"c": (0.9, 1.1)}, 1e-2, "shifted_pod", progress=False)


def test_the_typed_options_are_those_that_are_checked():
    assert set(ReductionKeys.__annotations__) == set(Reduction.model_fields)


def test_given_runs_are_used_and_no_parameter_need_vary():
    problem = periodic(points=64, step=0.02)
    with pytest.warns(sr.SolveWarning, match="not met"):
        rom = sr.build(problem, None, 1e-2, runs=2 * problem.simulate({"c": [1.0]}), progress=False)
    assert rom.validation.training_runs == 1 and not rom.validation.met  # those runs are not the problem's


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_checks_lie_within_the_ranges_and_apart_from_the_runs(count):
    names = list("abcde")
    problem = periodic("-dx(u)", parameters=dict.fromkeys(names, 7.0))
    design = Design.of(problem, dict.fromkeys(names[:count], (1, 2)))
    points = np.vstack([design.all_points, design.validation(1)])
    assert len(np.unique(points, axis=0)) == len(points)
    assert np.all((points[:, :count] >= 1) & (points[:, :count] <= 2)) and np.all(points[:, count:] == 7)
    for coarse, fine in zip(design.levels, design.levels[1:]):
        assert set(map(tuple, coarse)) < set(map(tuple, fine))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ranges": {"nu": (1, 2)}}, "unknown parameter 'nu'"),
        ({"ranges": {"mu": (1, 2, 3)}}, "ranges.mu"),
        ({"accuracy": 0}, "accuracy"),
        ({"method": "best"}, "method"),
        ({"phases": "freeze"}, "Did you mean 'phase'"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(sr.InputError, match=message):
        sr.build(periodic(), **arguments)


def test_a_range_of_decades_is_sampled_in_its_logarithm():
    design = Design(np.array([1e-5, 2.0]), np.array([10, 2.0]))
    np.testing.assert_allclose(design.levels[1][[0, 4, 8]], [[1e-5, 2], [1e-2, 2], [10, 2]])
    assert design.validation()[:, 0].min() < 1e-3
