"""Motions and quick fits, on snapshots whose structures and paths are known exactly."""

import numpy as np
import pytest
import xarray as xr

from shiftrom.offline.modes.splitting import split
from shiftrom.offline.paths.finder import candidate_paths
from shiftrom.offline.training import Training

SPEEDS = np.array([1.2, 0.8, 1.0])  # not in order
TIMES = np.linspace(0, 1, 41)
TRAVEL = np.outer(SPEEDS, TIMES).reshape(-1, 1)


def runs(solution, periodic=False, points=160, axes="x", gaps=False):
    """Snapshots of solution(s, *axes), where s is the speed times the time."""
    nodes = np.linspace(0, 1, points, endpoint=not periodic)
    mesh = np.meshgrid(*[nodes] * len(axes), indexing="ij")
    values = np.array([[solution(speed * time, *mesh) for time in TIMES] for speed in SPEEDS])
    if gaps:
        values[np.random.default_rng(0).random(values.shape) < 0.05] = np.nan
        values[1, 7] = np.nan
    coords = {"speed": ("sample", SPEEDS), "time": TIMES} | dict.fromkeys(axes, nodes)
    return Training.of(xr.DataArray(values, coords, ("sample", "time", *axes)), periodic=periodic)


def pulse(x, width=0.04):
    return np.exp(-((x / width) ** 2))


def ring(x):
    return pulse((x + 0.5) % 1 - 0.5)


def front(s, x):
    return 2 + np.tanh((x - 0.3 - 0.9 * s) / 0.03)


def crossing(s, x):
    return ring(x - 0.2 - 0.9 * s) + 0.6 * ring(x - 0.7 + 0.5 * s)


def reflected(s, x):
    return sum(pulse(x - c - s) for c in (-0.4, 0.4)) + sum(pulse(x - c + s) for c in (0.4, 1.6))


CASES = {
    "a front that leaves": (front, {}, [0.9 * TRAVEL]),
    "a pulse that enters": (lambda s, x: pulse(x + 0.3 - s), {}, [TRAVEL]),
    "a pulse that speeds up": (lambda s, x: ring(x - s - s**2), {"periodic": True}, [TRAVEL + TRAVEL**2]),
    "pulses that cross": (crossing, {"periodic": True}, [0.9 * TRAVEL, -0.5 * TRAVEL]),
    "gaps": (crossing, {"periodic": True, "gaps": True}, [0.9 * TRAVEL, -0.5 * TRAVEL]),
    "pulses between walls": (reflected, {}, [TRAVEL, -TRAVEL]),
    "a blob": (
        lambda s, x, y: pulse(np.hypot(x - 0.3 - 0.35 * s, y - 0.7 + 0.2 * s), 0.1),
        {"axes": "xy", "points": 36},
        [TRAVEL * [0.35, -0.2]],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_first_alternative_has_the_true_paths(case):
    solution, options, expected = CASES[case]
    moving = [path for path in candidate_paths(runs(solution, **options))[0] if path.size]
    assert len(moving) == len(expected)
    for truth in expected:
        assert min(np.ptp(path - truth, axis=0).max() for path in moving) < 0.015


@pytest.mark.parametrize("solution", [lambda s, x: 1 + 0 * x, lambda s, x: (1 + s) * pulse(x - 0.5)])
def test_what_stands_still_gets_a_frame_at_rest(solution):
    assert [[path.shape for path in paths] for paths in candidate_paths(runs(solution))] == [
        [(len(TRAVEL), 0)]
    ]


@pytest.mark.parametrize("case", CASES)
def test_a_split_meets_its_tolerance_with_few_orthonormal_modes(case):
    solution, options, paths = CASES[case]
    data = runs(solution, **options)
    frames = split(data, paths, 1e-3)
    assert data.error(data.misfits(frames)) < 1.1e-3
    for frame in frames:
        modes = (frame.modes * np.sqrt(frame.transform.mode_grid.weights)).reshape(frame.rank, -1)
        assert frame.rank <= 4
        np.testing.assert_allclose(modes @ modes.T, np.eye(frame.rank), atol=1e-10)


def test_each_frame_takes_its_own_structure():
    data = runs(lambda s, x: ring(x - s) + ring(x - 0.5), periodic=True)
    moving, resting = split(data, [TRAVEL, data.resting_path], 1e-5)
    standing = resting.values(resting.amplitudes, resting.path)[:, 0] - ring(data.grid.mesh[0] - 0.5)
    apart = abs(TRAVEL[:, 0] - 0.5) > 0.1  # where the pulses coincide, either frame could hold both
    assert np.ptp(standing[apart], axis=1).max() < 0.02  # a constant could belong to either
    assert data.error(data.misfits([moving, resting])) < 1.1e-5


def test_a_front_stays_level_beyond_what_was_seen():
    (frame,) = split(runs(front), [0.9 * TRAVEL], 1e-3)
    nodes = frame.transform.mode_grid.mesh[0]
    np.testing.assert_allclose(frame.amplitudes[0] @ frame.modes[:, 0], front(0, nodes), atol=0.03)


def test_a_fit_without_time_is_still_rough_and_ready():
    data = runs(crossing, periodic=True)
    frames = split(data, [0.9 * TRAVEL, -0.5 * TRAVEL], 1e-3, seconds=0)
    assert data.error(data.misfits(frames)) < 0.02
