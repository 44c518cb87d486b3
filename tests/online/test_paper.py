"""The paper's statements."""

import numpy as np
import pytest
from cases import BURGERS, PULSE, online_error, periodic, solved, wave
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import shiftrom as sr
from shiftrom.online.projected.evaluators import plain
from shiftrom.problem.system import System


def test_one_mode_is_exact_for_advection():
    problem = periodic("-c*dx(u)", 100, 0.05, derivatives="spectral")
    rom = sr.reduce(problem, sr.shifted_pod(problem.simulate(), [1], paths=[problem.times]))
    run = rom.solve({"c": -2.5})
    np.testing.assert_allclose(run.path[:, 0, 0], -2.5 * problem.times, atol=1e-10)
    assert run.residual.max() < 1e-12  # a Gram matrix would give 1e-8


def test_two_modes_are_exact_for_the_wave():
    problem = wave(points=100, step=0.02, derivatives="spectral")
    rom = sr.reduce(
        problem, sr.shifted_pod(problem.simulate(), [1, 1], paths=[problem.times, -problem.times])
    )
    assert online_error(rom, problem.simulate({"c": 1.7}), {"c": 1.7}) < 1e-8


@pytest.fixture(scope="module")
def burgers():
    problem, truth = solved(BURGERS)
    rom = sr.reduce(problem, sr.shifted_pod(truth, [5], paths="align"), regularisation=0)
    states = rom.ansatz.training[::40] * (1 + 0.1 * np.random.default_rng(0).standard_normal((6, 6)))
    return rom, states


def rate(rom, state, phase="residual"):
    return rom._engine({"phase": phase}).rate(list(rom.problem.parameters.values()), 0, state)


def test_no_other_velocity_has_a_smaller_residual(burgers):
    rom, states = burgers
    for state in states:
        tangents, force = plain.project(rom.ansatz, rom.problem.parameters, 0, state)
        best = rate(rom, state)
        rivals = [
            rate(rom, state, "freeze"),
            rate(rom, state, "reduced_freeze"),
            *(best + 1e-2 * np.eye(6)),
            *(best - 1e-2 * np.eye(6)),
        ]
        assert (
            np.linalg.norm(best @ tangents - force) < np.linalg.norm(rivals @ tangents - force, axis=1).min()
        )
        np.testing.assert_allclose(best, np.linalg.lstsq(tangents.T, force)[0], atol=1e-3)


def test_the_residual_condition_is_freezing_minus_reduced_freezing(burgers):
    rom, states = burgers
    for state in states:
        tangents, force = plain.project(rom.ansatz, rom.problem.parameters, 0, state)
        modes, slope = tangents[:5], tangents[5]

        def freeze(v, slope=slope, force=force):
            return slope @ (slope * v - force)

        def reduced(v, modes=modes, slope=slope, force=force):
            return (modes @ slope) @ (modes @ (slope * v - force))

        tolerance = 1e-4 * abs(slope @ force)
        assert abs(freeze(rate(rom, state, "freeze")[5])) < tolerance
        assert abs(reduced(rate(rom, state, "reduced_freeze")[5])) < tolerance
        assert abs(freeze(v := rate(rom, state)[5]) - reduced(v)) < tolerance
        for v in (-1, 0.3, 2):  # Psi_Res is the slope's product with the residual
            psi = slope @ ((modes @ (force - slope * v)) @ modes + slope * v - force)
            assert psi == pytest.approx(freeze(v) - reduced(v), abs=tolerance)


def test_the_model_is_galerkin_for_the_frozen_equation():
    """v' = F(v) + p' v_x in the moving frame, with p' from the freezing condition."""
    problem = periodic(BURGERS, 128, 0.05, derivatives="spectral", parameters={"mu": 0.01})
    rom = sr.reduce(
        problem, sr.shifted_pod(problem.simulate(), [4], paths="align"), phase="freeze", rtol=1e-10
    )
    run, modes, system = rom.solve(), rom.basis.frames[0].modes[:, 0], System(problem, problem.parameters)

    def frozen(t, y):
        v = y[:4] @ modes
        slope, force = np.fft.irfft(2j * np.pi * np.arange(65) * np.fft.rfft(v)), system.rate(t, v)
        speed = -(slope @ force) / (slope @ slope)
        return [*modes @ (force + speed * slope) / 128, speed]

    states = np.column_stack([run.amplitude, run.path[:, 0]])
    np.testing.assert_allclose(
        states,
        solve_ivp(frozen, (0, 1), states[0], "DOP853", problem.times, rtol=1e-11, atol=1e-12).y.T,
        atol=1e-7,
    )


@pytest.mark.parametrize("ranks", [[6], [2, 4]])
def test_frames_at_rest_give_pod_galerkin(ranks):
    problem, truth = solved()
    basis = sr.pod(truth, 6)
    modes, start = basis.frames[0].modes[:, 0], truth.values[0, 0]
    operator = modes @ System(problem, problem.parameters).jacobian(0, start) @ modes.T / 200
    run = sr.reduce(problem, basis.regroup(ranks)).solve(rtol=1e-10)
    np.testing.assert_allclose(run.amplitude[-1], expm(operator) @ modes @ start / 200, atol=1e-8)


def test_the_initial_value_minimises_over_paths_too():
    problem = periodic(
        parameters={"c": 1, "mu": 0.002, "at": 0.5},
        initial={"u": PULSE.replace("x - 0.5", "mod(x - at + 0.5, 1) - 0.5")},
    )
    run = sr.reduce(problem, sr.shifted_pod(problem.simulate(), [2], paths=[problem.times])).solve(
        {"at": [0.5, 0.1234, 0.9]}
    )
    np.testing.assert_allclose(run.path[:, 0, 0, 0], [0, -0.3766, 0.4], atol=1e-5)
    np.testing.assert_allclose(run.error_bound[:, 0], float(run.error_bound[0, 0]), 1e-5)


def test_reduced_freezing_of_a_symmetric_pulse_is_reported():
    problem, truth = solved()
    rom = sr.reduce(problem, sr.shifted_pod(truth, [2], paths=[problem.times]))
    with pytest.warns(sr.SolveWarning, match="does not determine the path"):
        run = rom.solve(phase="reduced_freeze")
    assert run.status == "ill_posed"
    assert rom.reconstruct(run).isnull().all()
