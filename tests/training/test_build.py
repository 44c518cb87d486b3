"""`build` on equations outside the suite, judged at points that it never saw."""

import numpy as np
import pytest
from cases import periodic

import shiftrom as sr
from shiftrom.building.design import Design
from shiftrom.building.judge import Judge
from shiftrom.core.grids import trapezoid_weights
from shiftrom.core.norms import field_errors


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
    assert int((~rom.validation.trained).sum()) == 4 and len(reports) > 3
    rom.save(tmp_path / "rom.nc")
    loaded = sr.load(tmp_path / "rom.nc")
    np.testing.assert_allclose(loaded.solve({"k": 0.8}).output, rom.solve({"k": 0.8}).output, rtol=1e-10)
    np.testing.assert_array_equal(loaded.validation.error, rom.validation.error)


def test_a_projected_model_extrapolates_where_it_is_right():
    problem = periodic(points=96, step=0.05)
    rom = sr.build(problem, {"c": (0.5, 1.5)}, 1e-3, "shifted_pod", progress=False)
    assert sum(rom.basis.ranks) <= 4
    assert worst_error(rom, problem, {"c": [-1.0, 1.01, 3.0]}) < 1e-3


def test_a_build_that_falls_short_says_so():
    with pytest.warns(sr.SolveWarning, match="not met.*seconds ran out"):
        rom = sr.build(front(), {"k": (0.7, 1.3)}, 1e-7, "pod", seconds=1e-3, progress=False)
    assert not rom.validation.met
    with pytest.warns(sr.SolveWarning, match="doubtful"):
        assert rom.solve().doubtful


@pytest.mark.parametrize("seconds", [None, 1e5])
def test_a_model_is_passed_over_if_there_is_no_time_to_validate_it(monkeypatch, seconds):
    """The second model claims a day for each solve. No clock decides here."""
    judge, ranks = Judge.__call__, []

    def slow_after_the_first(self, model, **solver):
        ranks.append(sum(model.basis.ranks))
        verdict = judge(self, model, **solver)
        first = len(ranks) == 1
        return verdict._replace(error=0.5 if first else 0.4, trained_error=0.4, seconds=0 if first else 86400)

    monkeypatch.setattr(Judge, "__call__", slow_after_the_first)
    cause = "seconds ran out" if seconds else "more modes did not help"
    with pytest.warns(sr.SolveWarning, match=cause):
        rom = sr.build(front(), {"k": (0.7, 1.3)}, 1e-6, "pod", seconds, progress=False, rtol=1e-3)
    assert ranks[0] < ranks[1]
    assert sum(rom.basis.ranks) == ranks[0 if seconds else 1]


@pytest.mark.parametrize("solve_seconds", [0.0, 86400.0])
def test_a_miss_at_a_corner_counts_however_short_the_time(monkeypatch, solve_seconds):
    """Only a slow model is spared the further points."""
    judge = Judge.__call__
    monkeypatch.setattr(Judge, "__call__", lambda *given: judge(*given)._replace(seconds=solve_seconds))
    monkeypatch.setattr(Judge, "errors", lambda self, model, point: np.full(2, float(point[0] == 1.3)))
    with pytest.warns(sr.SolveWarning, match="not met"):
        rom = sr.build(front(), {"k": (0.7, 1.3)}, 1e-2, "pod", seconds=1e-3, progress=False)
    assert not rom.validation.met
    assert rom.validation.k.values[:2].tolist() == [0.7, 1.3]
    assert rom.validation.sizes["sample"] == (2 if solve_seconds else 10)


@pytest.mark.parametrize(
    ("accuracy", "loose_error", "rtol"),
    [(4e-3, 0.4, 1e-2), (4e-3, 0.6, 3e-3), (3e-3, 0.4, 3e-3)],
    ids=["harmless", "shows in the error", "over three times the accuracy"],
)
def test_a_tolerance_above_the_accuracy_must_be_harmless(monkeypatch, accuracy, loose_error, rtol):
    """A looser tolerance always claims to be faster, and all errors are within the goal."""
    judge = Judge.__call__

    def claimed(self, model):
        share = loose_error if model.settings.rtol > accuracy else 0.4
        return judge(self, model)._replace(error=share * accuracy)

    monkeypatch.setattr(Judge, "__call__", claimed)
    monkeypatch.setattr(Judge, "errors", lambda self, model, point: np.zeros(1))
    monkeypatch.setattr(Judge, "seconds", lambda self, model, verdict: 1e-9 / model.settings.rtol)
    rom = sr.build(
        periodic(points=96, step=0.05), {"c": (0.9, 1.1)}, accuracy, "pod", seconds=1e5, progress=False
    )
    assert rom.settings.rtol == rtol


def test_given_runs_are_used_and_no_parameter_need_vary():
    problem = periodic(points=64, step=0.02)
    with pytest.warns(sr.SolveWarning, match="not met"):
        rom = sr.build(problem, None, 1e-2, runs=2 * problem.simulate({"c": [1.0]}), progress=False)
    assert rom.validation.full_runs == 1 and not rom.validation.met  # those runs are not the problem's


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
