import numpy as np
import pytest
import xarray as xr
from cases import bump, field, online_error, public, speeds

import shiftrom as sr
from shiftrom.benchmark.costs import crossing


def test_crossing_pulses():
    data = crossing(2000, 500)
    basis = sr.shifted_pod(data, [1, 1])
    assert basis.error < 1e-6
    np.testing.assert_allclose(sorted(speeds(basis)), [-1, 1], 1e-6)


def test_noise_moves_the_speeds_little_and_a_tolerance_below_it_is_not_met():
    data = crossing(500, 125)
    noisy = data + 0.05 * float(data.max()) * np.random.default_rng(0).standard_normal(data.shape)
    with pytest.warns(sr.SolveWarning, match="not met"):
        basis = sr.shifted_pod(noisy, tolerance=1e-3)
    assert basis.ranks == [1, 1]
    np.testing.assert_allclose(sorted(speeds(basis)), [-1, 1], 1e-2)


@pytest.mark.parametrize(("noise", "periodic"), [(0.05, True), (0.05, False)])
def test_noise_below_the_tolerance_adds_no_modes(noise, periodic):
    def pulses(x, t):
        third = 0.5 * bump(x - 0.15 * np.sin(5 * t), 0.025) if periodic else 0
        return bump(x + 0.3 - 0.6 * t, 0.03) - 0.7 * bump(x - 0.3 + 0.5 * t, 0.04) + third

    clean = field(pulses, 150, 50)
    noisy = clean + noise * float(clean.std()) * np.random.default_rng(0).standard_normal(clean.shape)
    basis = sr.shifted_pod(noisy, tolerance=1.3 * noise, periodic=periodic)
    assert basis.ranks == [1] * (3 if periodic else 2)
    assert sr.relative_error(clean, basis.reconstruct()) < noise / 2


def test_curved_paths_that_cross_and_wrap_on_a_background():
    data = field(
        lambda x, t: (
            bump(x - 0.3 * np.sin(6 * t), 0.04) + 0.7 * bump(x + 0.2 + t * t, 0.06) + np.sin(2 * np.pi * x)
        )
    )
    basis, t = sr.shifted_pod(data, tolerance=1e-4), data.time.values
    assert basis.ranks == [1, 1, 1]
    found = sorted(basis.paths.values[..., 0].T, key=lambda path: path[-1])
    np.testing.assert_allclose(found, [-t * t, 0.3 * np.sin(6 * t), 0 * t], atol=1e-4)
    xr.testing.assert_identical(basis.paths, sr.shifted_pod(data, tolerance=1e-4).paths)


def test_a_front_and_a_pulse_on_a_bounded_domain():
    data = field(
        lambda x, t: np.tanh((x - 0.2 - t * t / 2) / 0.05) + np.exp(-(((x - 0.9 + 0.7 * t) / 0.06) ** 2)),
        100,
        41,
    )
    basis = sr.shifted_pod(data, tolerance=1e-3)
    assert basis.ranks == [1, 1]
    np.testing.assert_allclose(sorted(basis.paths.values[-1].ravel()), [-0.7, 0.5], atol=2e-3)


def test_two_blobs_in_the_plane():
    x, t = np.arange(48) / 48, np.linspace(0, 1, 25)[:, None, None]
    values = bump(x[:, None] - t) * bump(x - t * t / 2) + bump(x[:, None] + t / 2 + 0.3, 0.07) * bump(
        x + 0.4, 0.07
    )
    basis = sr.shifted_pod(
        xr.DataArray(values, {"time": t.ravel(), "x": x, "y": x}, ("time", "x", "y")), [1, 1]
    )
    np.testing.assert_allclose(sorted(basis.paths.values[-1].tolist()), [[-0.5, 0], [1, 0.5]], atol=1e-5)


@pytest.mark.parametrize("options", [{"ranks": [1, 1]}, {"tolerance": 1e-6}])
def test_where_nothing_travels_the_result_is_pod(options):
    basis = sr.shifted_pod(field(lambda x, t: np.cos(5 * t) * bump(x) + t * bump(x + 0.2, 0.05)), **options)
    assert (basis.ranks, basis.paths.any()) == ([2], False)
    assert "nothing travels" in basis.notes[-1]


@pytest.mark.parametrize("seed", range(3))
def test_never_worse_than_pod(seed):
    random = np.random.default_rng(seed)
    data = field(
        lambda x, t: (
            random.standard_normal((20, 3)).cumsum(0) @ random.standard_normal((3, 32))
            + random.random((20, 32))
        ),
        32,
        20,
    )
    assert sr.shifted_pod(data, [2, 1], periodic=bool(seed)).error <= sr.pod(
        data, 3, periodic=bool(seed)
    ).error * (1 + 1e-12)


def spreading(x, t):
    """Two pulses that change their shapes, so that each needs several modes."""
    return bump(x + 0.25 - 0.4 * t, 0.04 + 0.03 * t) + bump(x - 0.25 + 0.5 * t, 0.07 - 0.03 * t)


def test_runs_at_several_speeds_share_their_frames():
    runs = [field(lambda x, t, c=c: spreading(x, c * t), 120, 31) for c in (0.7, 1)]
    data = xr.concat(runs, "sample")
    basis = sr.shifted_pod(data, tolerance=1e-3, periodic=False)
    assert basis.error <= 1e-3
    ends = np.sort(basis.paths.values[:, -1, :, 0])
    np.testing.assert_allclose(ends, np.outer([0.7, 1], [-0.5, 0.4]), atol=0.03)
    assert sum(basis.ranks) < sr.pod(data, tolerance=1e-3, periodic=False).ranks[0]


@pytest.mark.parametrize("options", [{"ranks": [2, 2]}, {"tolerance": 1e-2}])
def test_when_the_seconds_run_out_the_best_so_far_is_returned(options):
    data = field(spreading, 120, 31)
    basis = sr.shifted_pod(data, seconds=1e-9, **options)
    assert any("seconds ran out" in note for note in basis.notes)
    assert basis.error <= sr.pod(data, sum(basis.ranks)).error * (1 + 1e-12)


def test_ample_seconds_change_nothing():
    data = field(lambda x, t: bump(x - t, 0.05 + 0.03 * t), 64, 21)
    limited, free = (sr.shifted_pod(data, tolerance=1e-3, seconds=seconds) for seconds in (1e6, None))
    assert (limited.error, limited.notes) == (free.error, free.notes)
    with pytest.raises(sr.InputError, match="seconds"):
        sr.shifted_pod(data, [1], seconds=0)


def test_kdv():
    data = sr.read_snapshots(public("pysindy_kdv.mat"))
    basis = sr.shifted_pod(data, tolerance=1e-3)
    assert basis.ranks == [1, 1]
    np.testing.assert_allclose(sorted(speeds(basis)), [0.5, 1], 5e-3)
    rom = sr.reduce(
        sr.Problem(snapshots=data, equations={"u": "-6*u*dx(u) - dxxx(u)"}, derivatives="spectral"), basis
    )
    assert rom.evaluator == "tables"
    assert online_error(rom, data) < 2e-4


@pytest.mark.parametrize(
    ("name", "ranks", "most"), [("untwist_nls.mat", [3, 3], 0.12), ("pysindy_burgers.mat", [5], 2.3e-3)]
)
def test_public_errors(name, ranks, most):
    assert sr.shifted_pod(sr.read_snapshots(public(name)), ranks).error <= most


def test_fisher():
    data = sr.read_snapshots(public("kd_fisher.mat"))
    assert not data.x.attrs["periodic"]
    np.testing.assert_allclose(sorted(speeds(sr.shifted_pod(data, [1, 1]), 0.6)), [-0.84, 0.84], 0.04)


def test_cone():
    basis = sr.shifted_pod(sr.read_snapshots(public("geocat_cone.nc")), [1])
    assert basis.error <= 0.04
    np.testing.assert_allclose(300 * speeds(basis), 4.5, atol=0.05)


def test_storm():
    data = sr.read_snapshots(public("geocat_V500storm.cdf"))
    assert sr.shifted_pod(data, [1]).error <= sr.pod(data, 1).error
