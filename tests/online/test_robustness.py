import numpy as np
import pytest
from cases import BURGERS, online_error, periodic, shipped, solved

import shiftrom as sr


def test_one_path_per_mode():
    problem, truth = solved()
    assert online_error(sr.reduce(problem, sr.shifted_pod(truth, [2]).regroup([1, 1])), truth) < 5e-3


def test_an_amplitude_that_is_zero_throughout():
    problem, truth = solved()
    basis = sr.shifted_pod(truth, [2], paths=[problem.times]).regroup([1, 1])
    run = sr.reduce(problem, basis).solve({"c": 3, "mu": 0}, initial=basis.frames[0].modes[0])
    assert (run.status, run.regularised) == ("ok", True)
    np.testing.assert_allclose(run.path[-1], 3, 1e-4)


def test_frames_that_coincide():
    from dataclasses import replace

    problem, truth = solved()
    basis = sr.shifted_pod(truth, [2], paths=[problem.times])
    half = replace(basis.frames[0], amplitudes=basis.frames[0].amplitudes / 2)
    rom = sr.reduce(problem, replace(basis, frames=(half, half)))
    assert rom.solve().dropped
    assert online_error(rom, truth) < 2 * basis.error


def test_a_shift_direction_in_the_span_of_the_modes():
    problem = periodic(step=0.05, initial={"u": "sin(2*pi*x)"})
    truth = problem.simulate()
    rom = sr.reduce(problem, sr.shifted_pod(truth, [2], paths=[problem.times / 2]))
    assert rom.solve().regularised
    assert online_error(rom, truth) < 1e-5


def test_burgers_gains_from_rank():
    problem, truth = solved(BURGERS)
    ranks = [1, 2, 4, 7, 10, 14, 18, 24, 30]
    errors = np.array(
        [online_error(sr.reduce(problem, sr.shifted_pod(truth, [rank])), truth) for rank in ranks]
    )
    assert np.all(errors[3:6] <= [2e-3, 3e-4, 5e-5])
    assert np.all(errors <= 2 * np.minimum.accumulate(errors))


def test_a_sharp_front_does_not_get_worse_with_rank():
    problem = periodic(BURGERS, 800, 0.01, parameters={"mu": 8e-4}, initial={"u": "0.5 + 0.5*sin(2*pi*x)"})
    truth = problem.simulate(rtol=1e-8)
    errors = [online_error(sr.reduce(problem, sr.shifted_pod(truth, [rank])), truth) for rank in (5, 10, 20)]
    assert errors[2] < errors[1] < errors[0] < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "published", "ranks"), [("inflow_200", 0.1016, range(1, 9)), ("inflow_400", 0.0294, (4, 8))]
)
def test_inflow_finishes_as_the_solution_leaves(name, published, ranks):
    problem = shipped(name)
    truth = problem.simulate()
    for rank in ranks:
        rom = sr.reduce(problem, sr.shifted_pod(truth, [rank], paths=[problem.times]))
        assert online_error(rom, truth) < (published / 3 if rank >= 4 else 0.2)


def test_a_path_that_leaves_the_table_is_reported():
    problem = shipped("inflow_200")
    problem = sr.Problem(**problem.settings.model_dump() | {"time": {"stop": 0.1, "step": 0.005}})
    rom = sr.reduce(problem, sr.shifted_pod(problem.simulate(), [2], paths=[problem.times]))
    with pytest.warns(sr.SolveWarning, match="left the range"):
        run = rom.solve({"c": 4})
    assert run.status == "left_range"
    assert run.path[:10].notnull().all()
    assert run.path[-1].isnull().all()


@pytest.mark.parametrize("integrator", ["auto", "trapezoidal", "stiff"])
def test_a_failing_point_leaves_the_others_alone(integrator):
    problem = periodic("c*u**2/mu", 8, 0.05, parameters={"c": -1, "mu": 1}, initial={"u": 1})
    rom = sr.reduce(problem, sr.pod(problem.simulate(), 1), integrator=integrator)
    with pytest.warns(sr.SolveWarning, match="2 of 4 solves failed"):
        runs = rom.solve({"c": [-1, 4, 1, 0.5], "mu": [1, 1, 0, 1]})
    assert runs.status.values.tolist() in (["ok", kind, "diverged", "ok"] for kind in ("diverged", "stalled"))
    assert "at t = 0.2" in runs.reason.values[1]
    np.testing.assert_allclose(runs.amplitude[:, -1, 0], [0.5, np.nan, np.nan, 2], 2e-3)


def test_steps_are_bounded():
    problem, truth = solved()
    with pytest.warns(sr.SolveWarning, match="max_steps"):
        assert sr.reduce(problem, sr.pod(truth, 11)).solve({"c": 1e7}).status == "stalled"


def test_a_small_fire_between_training_runs():
    keys = shipped("fire").settings.model_dump()
    problem = sr.Problem(
        **keys
        | {"domain": {"x": {"start": 390, "stop": 610, "points": 440}}, "time": {"stop": 500, "step": 10}}
    )
    data = problem.simulate({"beta": [540, 560, 580, 550]}, rtol=1e-6).sel(time=slice(300, None))
    paths = sr.shifted_pod(
        data[:3], [1, 1, 1], transform=["shift", "shift", "identity"], scale={"T": 1200}
    ).paths
    basis = sr.shifted_pod(
        data[:3],
        [3, 3, 2],
        paths=paths,
        transform=["shift", "shift", "identity"],
        scale={"T": 1200},
        refine=True,
    )
    rom = sr.reduce(problem, basis, start=300, rtol=1e-4, evaluator="sampled")
    assert online_error(rom, data[3], {"beta": 550}) < 2e-2
    with pytest.warns(sr.SolveWarning, match="outside their parameters"):
        rom.solve({"beta": 590})


@pytest.mark.parametrize(
    ("equation", "more"),
    [
        ("0.01*dxx(u) - dx(u)", {"boundary": {"u": {"left": {"value": "sin(6*t)"}, "right": {"slope": 0}}}}),
        ("0.01*dxx(u) - dx(u) - u + sin(7*t)*exp(-((x - 0.3)/0.1)**2)", {}),
    ],
)
def test_a_solution_that_a_source_builds_from_nothing(equation, more):
    problem = periodic(equation, 64, 0.025, initial={"u": 0}, **more)
    truth = problem.simulate()
    assert online_error(sr.reduce(problem, sr.shifted_pod(truth, [12], paths=[problem.times])), truth) < 0.03


def test_a_late_start_off_the_line_of_the_training_runs_warns():
    problem = periodic(points=64, step=0.1)
    data = problem.simulate({"c": [1, 1.5, 2], "mu": [0.001, 0.002, 0.003]})
    rom = sr.reduce(problem, sr.shifted_pod(data, [3], paths="align"), start=0.5)
    assert float(rom.solve({"c": 1.25, "mu": 0.0015}).path[0, 0, 0]) == pytest.approx(0.625, 1e-3)
    with pytest.warns(sr.SolveWarning, match="outside their parameters"):
        rom.solve({"c": 2, "mu": 0.001})


def test_a_late_start_interpolates_between_runs_even_if_one_is_repeated():
    """The state is linear in the height, so its interpolant is exact."""
    problem = periodic(
        points=64, step=0.1, parameters={"c": 1, "mu": 0.002, "h": 1}, initial={"u": "h*sin(2*pi*x)"}
    )
    rom = sr.reduce(problem, sr.pod(problem.simulate({"h": [1, 2, 2, 3]}), 2), start=0.5)
    start = rom.reconstruct(rom.solve({"h": 1.3})).isel(time=0)
    np.testing.assert_allclose(start, problem.simulate({"h": 1.3}).isel(time=5), atol=1e-6)
    with pytest.warns(sr.SolveWarning, match="outside their parameters") as caught:
        rom.solve({"h": 4})
    assert caught[0].filename == __file__


def test_a_failed_projected_solve_names_the_field_the_place_and_the_operation():
    problem = periodic("-dx(u) - sqrt(u - k)", points=32, step=0.1, parameters={"k": -9.0})
    rom = sr.reduce(problem, sr.pod(problem.simulate(), 8))
    with pytest.warns(sr.SolveWarning, match="'u' at x = .*square root|'u'.*sqrt"):
        runs = rom.solve({"k": [-9.0, 0.5]})
    assert runs.status.values.tolist() == ["ok", "diverged"]
