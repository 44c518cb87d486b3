"""Interpolated models, against waves that are known at every parameter."""

import pickle

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.online.interpolated import interpolate as interpolation

X = np.arange(96) / 96
TIMES = np.linspace(0, 1, 21)
SPEEDS = 1 - 0.3 * np.cos(np.linspace(0, np.pi, 5))
OUTPUTS = {"mass": "integral", "probe": {"point": 0.5}}


def pulses(speed, height=1.0, times=TIMES):
    """Runs of a pulse that travels and decays."""
    speed, height = (xr.DataArray(each, dims="sample") for each in np.broadcast_arrays(speed, height))
    t = xr.DataArray(times, {"time": times})
    x = xr.DataArray(X, {"x": ("x", X, {"periodic": 1})})
    values = height * np.exp(-speed * t) * np.exp(-60 * np.sin(np.pi * (x - 0.3 - speed * t)) ** 2)
    return values.assign_coords(speed=speed, height=height, x=x.x).transpose("sample", "time", "x")


def errors(truth, fields):
    """By sample, relative to the distance from the mean."""
    dims = ("time", "x")
    return (np.sqrt(((truth - fields) ** 2).mean(dims)) / truth.std(dims)).values


@pytest.fixture(scope="module")
def model():
    return sr.interpolate(pulses(SPEEDS), outputs=OUTPUTS, accuracy=1e-2)


def test_frames_beat_plain_interpolation_whose_error_is_expected(model):
    speeds = np.array([0.74, 0.9, 1.12, 1.26])
    run = model.solve({"speed": speeds})
    assert errors(pulses(speeds), model.reconstruct(run)).max() < 2e-3
    assert not run.doubtful.any() and model.validation.attrs["met"]

    plain = sr.interpolate(pulses(SPEEDS), frames=False)
    with pytest.warns(sr.SolveWarning, match="4 of 4 solves are doubtful"):
        run = plain.solve({"speed": speeds})
    ratios = run.expected_error.values / errors(pulses(speeds), plain.reconstruct(run))
    assert ratios.min() > 1 / 3 and ratios.max() < 3
    assert not plain.validation.attrs["met"]


@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
@pytest.mark.parametrize("omitted", [0, 2])
def test_validation_is_the_error_of_a_model_without_that_run(omitted):
    data = pulses(SPEEDS)
    validation = sr.interpolate(data, frames=False).validation.isel(sample=omitted)
    without = sr.interpolate(data.drop_isel(sample=omitted), frames=False)
    error = errors(data[omitted], without.reconstruct(without.solve({"speed": SPEEDS[omitted]})))
    assert validation.error.item() == pytest.approx(error, rel=0.1)
    assert validation.extrapolated == (omitted == 0)


@pytest.mark.parametrize("point", [{"speed": 1.301}, {"speed": 1, "height": 2}])
def test_outside_the_runs_it_is_doubtful(model, point):
    with pytest.warns(sr.SolveWarning, match="outside the runs"):
        run = model.solve(point)
    assert run.doubtful and run.status == "ok"


def test_outputs_and_other_times_are_right(model):
    times = np.array([0.21, 0.52, 1.0])
    run = model.solve({"speed": 0.9}, times=times)
    truth = pulses([0.9], times=times)[0]
    assert errors(truth, model.reconstruct(run)) < 2e-3
    np.testing.assert_allclose(run.output, np.c_[truth.mean("x"), truth.sel(x=0.5)], atol=2e-3)
    assert "amplitude" not in model.solve({"speed": 0.9}, keep="outputs")
    np.testing.assert_allclose(model.solve({"speed": 0.9}, keep="final").output[0], run.output[-1])


def test_times_between_sparse_snapshots_are_doubtful_without_frames():
    plain = sr.interpolate(pulses(SPEEDS, times=TIMES[::3]), frames=False)
    assert not plain.solve({"speed": 1}).doubtful
    with pytest.warns(sr.SolveWarning, match="expected error"):
        plain.solve({"speed": 1}, times=[0.07])


def doubts_and_errors(speed_of, runs, points):
    """Of a model whose parameters set the speed of the pulse."""
    runs, points = ({name: np.array(at, float) for name, at in each.items()} for each in (runs, points))
    data = pulses(speed_of(**runs)).drop_vars(["speed", "height"])
    model = sr.interpolate(data.assign_coords({k: ("sample", at) for k, at in runs.items()}), accuracy=1e-2)
    run = model.solve(points)
    return run.doubtful.values, errors(pulses(speed_of(**points)), model.reconstruct(run).drop_vars("x"))


@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
@pytest.mark.parametrize(
    ("speed_of", "runs", "points"),
    [
        (
            lambda a, b: a * b,
            {"a": [1, 0.7, 0.85, 1.15, 1.3, 1, 1, 1, 1], "b": [1, 1, 1, 1, 1, 0.7, 0.85, 1.15, 1.3]},
            {"a": [1.14] * 2, "b": [1.14, 1]},
        ),
        (
            lambda a: 1 + 0.2 * a + 0.2 * np.exp(-(((a - 0.5) / 0.07) ** 2)),
            {"a": [0, 0.05, 0.1, 0.9, 0.95, 1]},
            {"a": [0.5, 0.07]},
        ),
        (lambda a: 1 + 0.1 * (a > 0.55), {"a": np.linspace(0, 1, 11)}, {"a": [0.54, 0.2]}),
    ],
    ids=["one at a time", "wide gap", "threshold"],
)
def test_what_the_runs_leave_open_is_doubtful_and_the_rest_is_not(speed_of, runs, points):
    doubtful, actual = doubts_and_errors(speed_of, runs, points)
    assert doubtful.tolist() == [True, False]
    assert actual[0] > 3e-2 and actual[1] < 1e-2


def test_scattered_runs_in_many_parameters_hold_beyond_their_convex_hull():
    random = np.random.default_rng(0)
    runs, points = (
        dict(zip("abcde", random.random((5, 24)))),
        dict(zip("abcde", random.uniform(0.2, 0.8, (5, 9)))),
    )
    doubtful, actual = doubts_and_errors(lambda **at: 0.8 + 0.05 * sum(at.values()), runs, points)
    assert not doubtful.any() and actual.max() < 1e-2


def test_a_cycle_that_the_snapshots_miss_makes_times_between_them_doubtful():
    def model_of(period):
        problem = sr.Problem(
            domain={"x": {"stop": 1, "points": 16}},
            boundary="periodic",
            time={"stop": 12, "step": 1},
            parameters={"k": 1},
            equations={"u": f"k*sin(2*pi*t/{period})"},
            initial={"u": "sin(2*pi*x)"},
        )
        return sr.interpolate(problem.simulate({"k": [1, 2, 3]}), frames=False, problem=problem)

    daily = model_of(1)
    assert not daily.solve(times=[3, 4]).doubtful and not model_of(30).solve(times=[3.5]).doubtful
    with pytest.warns(sr.SolveWarning, match="too far apart"):
        daily.solve(times=[3.5])


def test_runs_that_are_flat_almost_at_once_do_not_end_the_search_for_frames():
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 64}},
        boundary="periodic",
        time={"stop": 1, "step": 0.05},
        parameters={"D": 2e-3},
        equations={"u": "D*dxx(u) - dx(u)"},
        initial={"u": "exp(-((x - 0.5)/0.1)**2)"},
    )
    wide = sr.interpolate(problem.simulate({"D": np.logspace(-5, 1, 13)}))
    assert sr.relative_error(problem.simulate(), wide.reconstruct(wide.solve({"D": 2e-3}))) < 1e-2


def test_copies_and_sweeps_give_the_same_bits(model, tmp_path):
    point = {"speed": [0.8, 1.1]}
    run = model.solve(point)
    model.save(tmp_path / "model.nc")
    for copy in (sr.load(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model))):
        xr.testing.assert_identical(copy.solve(point), run)
        xr.testing.assert_identical(copy.validation, model.validation)
    xr.testing.assert_equal(
        model.solve({"speed": 1.1}).drop_vars("output"), run.drop_vars("output").isel(sample=1)
    )


def test_scattered_runs_with_gaps_and_an_offset():
    random = np.random.default_rng(0)
    speed = np.r_[0.7, 0.7, 1.3, 1.3, random.uniform(0.7, 1.3, 8)]
    height = np.r_[1, 2, 1, 2, random.uniform(1, 2, 8)]
    data = pulses(speed, height) + 100
    data.values[random.random(data.shape) < 0.05] = np.nan
    data[3, 7] = np.nan
    scattered = sr.interpolate(data, accuracy=0.05)
    run = scattered.solve({"speed": [1.0], "height": 1.5})
    assert errors(pulses([1.0], 1.5) + 100, scattered.reconstruct(run)) < 0.02


def test_modes_from_a_share_of_the_snapshots_serve_all(monkeypatch):
    monkeypatch.setattr(interpolation, "MOST_VALUES", 1)
    thinned = sr.interpolate(pulses(SPEEDS), accuracy=1e-2)
    assert errors(pulses([0.9]), thinned.reconstruct(thinned.solve({"speed": [0.9]}))) < 2e-3


@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
def test_two_runs_get_a_moving_frame_and_one_run_is_repeated():
    two = sr.interpolate(pulses([0.8, 1.2]))
    assert errors(pulses([1.0]), two.reconstruct(two.solve({"speed": [1.0]}))) < 0.03
    one = sr.interpolate(pulses([1.0])[0])
    assert errors(pulses([1.0])[0], one.reconstruct(one.solve())) < 1e-5
    assert one.solve({"speed": 1.1}).expected_error == np.inf


def test_a_problem_gives_defaults_and_boundary_values_and_measured_errors_correct_the_expected():
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 33}},
        boundary={"u": {"left": {"value": "exp(a)"}, "right": {"slope": 0}}},
        time={"stop": 0.2, "step": 0.02},
        parameters={"a": 0.3, "mu": 1},
        equations={"u": "mu*dxx(u)"},
        initial={"u": "exp(a)*(1 - x)**2"},
    )
    model = sr.interpolate(problem.simulate({"a": [0, 0.5, 1]}), frames=False, accuracy=0.5, problem=problem)
    fields = model.reconstruct(model.solve())
    np.testing.assert_allclose(fields.isel(x=0), np.exp(0.3), rtol=1e-14)
    assert sr.relative_error(problem.simulate(), fields) < 0.02

    measured = {"error": (("sample", "field"), [[0.25]]), "trained": ("sample", [False])}
    model.adopt(xr.Dataset(measured, {"a": ("sample", [0.3])}), 0.3)
    assert model.solve().expected_error == pytest.approx(0.25)


def test_mistakes_are_named(model):
    with pytest.raises(sr.InputError, match="no parameters"):
        sr.interpolate(pulses(SPEEDS).drop_vars(["speed", "height"]))
    with pytest.raises(sr.InputError, match="same parameters"):
        sr.interpolate(pulses([1, 1.5, 2]).assign_coords(speed=("sample", [1, 1, 2])))
    with pytest.raises(sr.InputError, match="give the parameter 'speed'"):
        model.solve()
    with pytest.raises(sr.InputError, match="runs end at 1"):
        model.solve({"speed": 1}, times=[2])
    with pytest.raises(sr.InputError, match="solves no equation"):
        model.solve({"speed": 1}, initial=X)


def test_without_time_the_snapshots_are_interpolated_and_a_note_says_so():
    hurried = sr.interpolate(pulses(SPEEDS), seconds=1e-9)
    assert hurried.basis.ranks == sr.interpolate(pulses(SPEEDS), frames=False).basis.ranks
    assert "the seconds ran out" in hurried.notes[-1]


def test_what_resampling_lost_counts_towards_the_expected_error():
    x, t, k = np.arange(16) / 16, np.linspace(0, 1, 5), np.array([1.0, 2.0, 3.0, 4.0])
    values = k[:, None, None] * np.sin(2 * np.pi * x) * np.exp(-t)[:, None]
    runs = xr.DataArray(values, {"k": ("sample", k), "time": t, "x": x}, ("sample", "time", "x"))
    model = sr.interpolate(runs.assign_attrs(resampling_error=2e-3), frames=False)
    assert (
        model.solve({"k": 2.5}).expected_error >= 2e-3 > sr.interpolate(runs).solve({"k": 2.5}).expected_error
    )
