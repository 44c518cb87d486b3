"""No silent wrong answer: the expected error, the self-check, and bounds where steps could jump."""

import pickle
import warnings

import numpy as np
import pytest
import xarray as xr
from cases import bump, field, periodic

import shiftrom as sr
from shiftrom.benchmark import trust
from shiftrom.core.norms import field_errors
from shiftrom.online.projected.reduction import assemble

quietly = pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")


def true_error(rom, run, truth):
    weights = np.gradient(rom.times)
    return field_errors(truth.values, rom.reconstruct(run).values, rom.problem.grid, weights).max()


def distances(rom, run, truth):
    return np.sqrt(((rom.reconstruct(run) - truth).values ** 2 * rom.problem.grid.weights).sum(axis=(1, 2)))


@pytest.fixture(scope="module")
def burgers():
    problem = periodic(
        "mu*dxx(u) - u*dx(u)", 128, 0.02, parameters={"mu": 0.01}, initial={"u": "exp(-((x - 0.3)/0.1)**2)"}
    )
    data = problem.simulate({"mu": [0.007, 0.01, 0.014]})
    return problem, sr.shifted_pod(data, [10])


def test_an_accuracy_sees_through_offsets_and_small_fields():
    grid, wave = periodic("0*u", 64, 0.5).grid, np.sin(2 * np.pi * np.arange(64) / 64)
    truth = np.tile([300 + wave, 1e-5 * wave, 2 + 0 * wave, 0 * wave], (3, 1, 1))
    errors = field_errors(
        truth, truth + [1e-2 * wave, 1e-7 * wave, 0.02 + 0 * wave, 0 * wave], grid, np.ones(3)
    )
    np.testing.assert_allclose(errors, [1e-2, 1e-2, 1e-2, 0], atol=1e-12)
    assert np.isposinf(field_errors(truth, truth * np.nan, grid, np.ones(3))).all()


@quietly
@pytest.mark.parametrize("mu", [0.003, 0.008, 0.012, 0.02])
def test_the_expected_error_is_near_the_true_one(burgers, mu):
    rom = sr.reduce(*burgers)
    run = rom.solve({"mu": mu})
    error = true_error(rom, run, rom.problem.simulate({"mu": mu}))
    assert run.expected_error > error / 3
    if 0.007 < mu < 0.014 or not run.doubtful:  # beyond the runs, a doubtful solve may be overrated
        assert run.expected_error < 3 * error


def test_doubtful_points_give_one_warning_whatever_is_kept(burgers):
    rom, points = sr.reduce(*burgers, outputs={"mass": "integral"}), {"mu": [0.01, 0.3, 0.5]}
    runs = []
    for keep in ("all", "final", "outputs"):
        with pytest.warns(sr.SolveWarning, match="2 of 3 solves are doubtful") as caught:
            runs.append(rom.solve(points, keep=keep))
        assert len(caught) == 1 and list(runs[-1].doubtful) == [False, True, True]
        np.testing.assert_allclose(runs[-1].expected_error, runs[0].expected_error, 1e-9)


def test_a_failed_solve_is_doubtful(burgers):
    with pytest.warns(sr.SolveWarning, match="failed") as caught:
        run = sr.reduce(*burgers).solve(max_steps=3)
    assert len(caught) == 1 and run.doubtful and np.isposinf(run.expected_error)


def test_a_start_that_the_modes_cannot_hold_is_doubtful(burgers):
    rom = sr.reduce(*burgers)
    x = rom.problem.grid.axes[0].nodes
    with pytest.warns(sr.SolveWarning, match="doubtful"):
        rom.solve(initial=bump(x) + bump(x + 0.4))


def test_leaving_the_training_range_is_no_reason_for_doubt():
    problem = periodic("-c*dx(u)", 200, 0.05, derivatives="spectral")
    with warnings.catch_warnings(action="error"):
        run = sr.reduce(problem, sr.shifted_pod(problem.simulate(), [1])).solve({"c": [-5, 0, 5]})
    assert not run.doubtful.any()


@pytest.mark.parametrize("evaluator", ["tensors", "plain"])
def test_a_model_that_leaves_its_training_run_warns(evaluator):
    """The snapshots move at the speed one, and the equation at half of it: the residual is zero."""
    problem = periodic("-0.5*dx(u)", 100, 0.1, derivatives="spectral")
    basis = sr.shifted_pod(field(lambda x, t: bump(x - t), 100, 11), [1], paths=[problem.times])
    with pytest.warns(sr.SolveWarning) as caught:
        rom = sr.reduce(problem, basis, evaluator=evaluator)
        assert len(caught) == 1
        assert rom.solve().doubtful
    assert "does not follow its own training run" in str(caught[0].message)
    with warnings.catch_warnings(action="error"):
        assemble(problem, basis, evaluator=evaluator).solve()


def test_adopted_errors_calibrate_and_are_stored(burgers, tmp_path):
    rom = assemble(*burgers)
    validation = xr.Dataset(
        {"error": (("sample", "field"), [[1e-4], [2e-4]]), "trained": ("sample", [True, False])},
        {"mu": ("sample", [0.01, 0.012]), "field": ["u"]},
        {"met": True, "full_runs": 4, "reason": ""},
    )
    rom.adopt(validation, 1e-3)
    rom.save(tmp_path / "rom.nc")
    for twin in (rom, sr.load(tmp_path / "rom.nc"), pickle.loads(pickle.dumps(rom))):
        assert twin.accuracy == 1e-3 and twin.validation.attrs["met"] is True
        xr.testing.assert_identical(twin.validation, validation)
        np.testing.assert_allclose(twin.solve({"mu": [0.01, 0.012]}).expected_error, [1e-4, 2e-4], 0.05)


@quietly
@pytest.mark.parametrize("speed", [5, -8])
def test_steps_do_not_jump_over_a_narrow_absorber(speed):
    equation, initial = "-c*dx(u) - 40*exp(-((x - 0.63)/0.015)**2)*u", {"u": "exp(-((x - 0.1)/0.015)**2)"}
    problem = periodic(equation, 400, 0.02, derivatives=8, initial=initial)
    rom = sr.reduce(problem, sr.shifted_pod(problem.simulate(), [3], paths=[problem.times]))
    run, truth = rom.solve({"c": speed}), problem.simulate({"c": speed})
    assert np.all(run.error_bound >= distances(rom, run, truth))
    assert true_error(rom, run, truth) < 0.1


@quietly
@pytest.mark.parametrize("integrator", ["auto", "trapezoidal"])
@pytest.mark.parametrize(
    "pulse",
    ["500*exp(-((t - at)/0.0005)**2)", "500/(1 + ((t - at)/0.0005)**2)", "900*max(0, 1 - 1e3*abs(t - at))"],
)
def test_a_brief_forcing_is_seen(pulse, integrator):
    """The modes cannot take it up, so the state shows nothing of it."""
    keys = {"parameters": {"at": 0.4137}, "initial": {"u": "cos(2*pi*x)"}}
    problem = periodic(f"-u + {pulse}*sin(6*pi*x)", 32, 0.1, **keys)
    basis = sr.pod(field(lambda x, t: np.exp(-t) * np.cos(2 * np.pi * x), 32, 11), 1, periodic=True)
    rom = assemble(problem, basis, integrator=integrator)
    run = rom.solve()
    errors = distances(rom, run, problem.simulate(max_step=2e-4))
    assert errors[-1] > 0.1 and np.all(run.error_bound >= errors) and run.doubtful


@quietly
def test_where_no_bound_can_be_kept_the_run_says_why(burgers):
    assert "not linear" in sr.reduce(*burgers).solve().attrs["no_bound"]
    problem = periodic("-u + sin(1e6*t)*sin(2*pi*x)", 32, 0.1)
    basis = sr.pod(field(lambda x, t: np.exp(-t) * np.cos(2 * np.pi * x), 32, 11), 1, periodic=True)
    run = assemble(problem, basis).solve()
    assert np.isposinf(run.error_bound).all() and "forcing" in run.attrs["no_bound"]


@quietly
def test_a_high_derivative_does_not_round_the_growth_away():
    problem = periodic("u - dxxxx(u)", 2048, 0.25)
    basis = sr.pod(field(lambda x, t: np.exp(-t) * np.cos(2 * np.pi * x), 2048, 5), 1, periodic=True)
    assert float(assemble(problem, basis).solve(times=1e-3).growth_rate) == pytest.approx(1)


def test_a_solve_may_start_from_zero():
    equation = "0.002*dxx(u) - 5*u + 20*exp(-((x - 0.1 - c*t)/0.04)**2)"
    ends = {"u": {"left": {"slope": 0}, "right": {"slope": 0}}}
    problem = periodic(equation, 101, 0.025, parameters={"c": 0.6}, boundary=ends, initial={"u": 0})
    speeds = [0.4, 0.6, 0.8]
    basis = sr.shifted_pod(problem.simulate({"c": speeds}), [8], paths=[np.outer(speeds, problem.times)])
    rom = sr.reduce(problem, basis)
    run = rom.solve({"c": 0.7})
    assert run.status == "ok" and true_error(rom, run, problem.simulate({"c": 0.7})) < 1e-2


def test_the_flag_can_be_trusted_on_three_times_the_range(burgers):
    table = trust.trials(burgers[0], {"mu": (0.009, 0.014)}, sr.reduce(*burgers), count=4)
    found = trust.summary(table)
    assert set(table["model"]) == {"built", "small_pod", "loose_fit", "free_paths"}
    assert found["silent_misses"] == 0 and found["good_but_doubted"] <= 0.1 and found["close"] >= 0.9


def test_a_state_of_a_later_time_is_warned_of(burgers):
    rom, states = sr.reduce(*burgers), burgers[0].simulate()
    assert not rom.solve(initial=states.isel(time=0)).doubtful
    with pytest.warns(sr.SolveWarning, match="taken for that at t = 0,"):
        rom.solve(initial=states.isel(time=1))


@quietly
def test_a_solve_that_lingers_at_a_threshold_expects_more_error():
    problem = sr.Problem(
        domain={"x": {"start": -15, "stop": 15, "points": 48}},
        boundary="periodic",
        time={"stop": 72, "step": 1},
        parameters={"spark": 0.5},
        equations={"u": "dxx(u) + u*(1 - u)*(u - 0.25)"},
        initial={"u": "spark*exp(-(x/3)**2)"},
    )
    rom = sr.reduce(problem, sr.pod(problem.simulate({"spark": [0.3, 0.45, 0.6, 0.75, 0.9]}), 7))
    sparks = {"spark": [0.8, *np.linspace(0.517, 0.518, 11)]}
    runs, truths = rom.solve(sparks), problem.simulate(sparks)
    errors = np.array([true_error(rom, runs.isel(sample=k), truths[k]) for k in range(12)])
    assert errors.max() > 0.03 and runs.doubtful[errors > 0.03].all() and not runs.doubtful[0]
    np.testing.assert_allclose(rom.solve(sparks, keep="final").expected_error, runs.expected_error)


def test_no_design_of_runs_misses_silently():
    problem = periodic("-a*b*dx(u)", 32, 0.1, parameters={"a": 1, "b": 1}, initial={"u": "exp(sin(2*pi*x))"})
    table = trust.design_trials(problem, {"a": (0.7, 1.3), "b": (0.7, 1.3)}, 1e-2, count=4)
    found = trust.summary(table, factor=3)
    assert found["gross_misses"] > 0 and found["silent_misses"] == 0
