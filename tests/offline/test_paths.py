"""The path finder, and fits along its paths, on snapshots whose structures and paths are known exactly."""

import numpy as np
import pytest
import xarray as xr

from shiftrom.core.timing import Deadline
from shiftrom.offline.modes.fitting import FrameFitter
from shiftrom.offline.paths.alignment import aligned_path, registered_path
from shiftrom.offline.paths.coarsening import CoarseCopy, Resolution
from shiftrom.offline.paths.finder import candidate_paths
from shiftrom.offline.paths.ridges import STRAIGHT, SUPPLE, Curves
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
def test_the_first_candidate_has_the_true_paths(case):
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


def blob_in_space(velocity):
    nodes, times = np.arange(16) / 16, np.linspace(0, 1, 11)
    mesh = np.stack(np.meshgrid(nodes, nodes, nodes, indexing="ij"), axis=-1)
    path = np.outer(times, velocity)
    values = [pulse((mesh - place) % 1 - 0.5, 0.15).prod(axis=-1) for place in path]
    data = xr.DataArray(values, {"time": times} | dict.fromkeys("xyz", nodes))
    return Training.of(data, periodic=True), path


def test_a_blob_is_followed_along_three_axes():
    data, truth = blob_in_space([0.5, -0.3, 0.2])
    (path,) = candidate_paths(data)[0]
    np.testing.assert_allclose(path, truth, atol=2e-3)


@pytest.mark.parametrize("align", [aligned_path, registered_path])
def test_alignment_resolves_a_fraction_of_a_cell(align):
    np.testing.assert_allclose(align(runs(lambda s, x: ring(x - s), periodic=True)), TRAVEL, atol=1e-6)
    np.testing.assert_allclose(align(runs(lambda s, x: front(s / 3, x))), 0.3 * TRAVEL, atol=1e-5)
    data, truth = blob_in_space([0.5, -0.3, 0.2])
    np.testing.assert_allclose(align(data), truth, atol=3e-3)


@pytest.mark.parametrize("points", [400, 100])
def test_a_coarse_copy_knows_its_noise(points):
    random = np.random.default_rng(0)
    noisy = runs(lambda s, x: front(s, x) + 0.05 * random.standard_normal(x.shape), points=400)
    copies = [CoarseCopy.of(data, 3, Resolution(41, points, 4)) for data in (noisy, runs(front, points=400))]
    assert copies[0].noise == pytest.approx(np.std(copies[0].data.values - copies[1].data.values), rel=0.1)
    assert copies[1].noise < 1e-6


def test_a_rough_profile_is_not_taken_for_noise():
    profile = np.random.default_rng(0).standard_normal(64)
    values = [np.roll(profile, 2 * step) for step in range(20)]
    data = Training.of(xr.DataArray(values, {"time": np.arange(20), "x": np.arange(64)}), periodic=True)
    (path,) = candidate_paths(data)[0]
    np.testing.assert_allclose(path[:, 0], 2 * np.arange(20), atol=1e-3)


class Countdown(Deadline):
    """It passes once it has been asked so many times."""

    def __init__(self, questions):
        super().__init__()
        self.questions = questions

    def passed(self):
        self.questions -= 1
        return self.questions < 0


@pytest.mark.parametrize(("questions", "expected"), [(0, []), (1, [0.9 * TRAVEL])])
def test_the_finder_returns_what_it_knows_at_the_deadline(questions, expected):
    data = runs(crossing, periodic=True)
    moving = [path for path in candidate_paths(data, Countdown(questions))[0] if path.size]
    assert len(moving) == len(expected)
    np.testing.assert_allclose(moving, expected, atol=0.02)


@pytest.mark.parametrize("case", CASES)
def test_a_fit_meets_its_tolerance_with_few_orthonormal_modes(case):
    solution, options, paths = CASES[case]
    data = runs(solution, **options)
    frames = FrameFitter(data).fit_within(paths, 1e-3)
    assert data.error(data.misfits(frames)) < 1.1e-3
    for frame in frames:
        modes = (frame.modes * np.sqrt(frame.transform.mode_grid.weights)).reshape(frame.rank, -1)
        assert frame.rank <= 4
        np.testing.assert_allclose(modes @ modes.T, np.eye(frame.rank), atol=1e-10)


def test_each_frame_takes_its_own_structure():
    data = runs(lambda s, x: ring(x - s) + ring(x - 0.5), periodic=True)
    moving, resting = FrameFitter(data).fit_within([TRAVEL, data.resting_path], 1e-5)
    standing = resting.values(resting.amplitudes, resting.path)[:, 0] - ring(data.grid.mesh[0] - 0.5)
    apart = abs(TRAVEL[:, 0] - 0.5) > 0.1  # where the pulses coincide, either frame could hold both
    assert np.ptp(standing[apart], axis=1).max() < 0.02  # a constant could belong to either
    assert data.error(data.misfits([moving, resting])) < 1.1e-5


def test_a_front_stays_level_beyond_what_was_seen():
    (frame,) = FrameFitter(runs(front)).fit_within([0.9 * TRAVEL], 1e-3)
    nodes = frame.transform.mode_grid.mesh[0]
    np.testing.assert_allclose(frame.amplitudes[0] @ frame.modes[:, 0], front(0, nodes), atol=0.03)


def test_a_fit_without_time_is_still_rough_and_ready():
    data = runs(crossing, periodic=True)
    frames = FrameFitter(data, deadline=Deadline(0)).fit_within([0.9 * TRAVEL, -0.5 * TRAVEL], 1e-3)
    assert data.error(data.misfits(frames)) < 0.02


@pytest.mark.parametrize("stiffness", [STRAIGHT, SUPPLE])
def test_a_curve_is_determined_where_a_run_shows_a_ridge_at_one_time_only(stiffness):
    times, weights = np.linspace(0, 1, 21), np.eye(21)[0] + 1e-9
    np.testing.assert_allclose(Curves(times, stiffness).fit(1 + 2 * times, weights), 1 + 2 * times, atol=1e-4)
