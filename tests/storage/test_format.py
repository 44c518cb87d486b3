import json
import resource
import signal

import netCDF4
import numpy as np
import pytest
import xarray as xr
from cases import ROOT, shipped, solved

import shiftrom as sr
from shiftrom.core.storage.netcdf import FORMAT_VERSION
from shiftrom.study.results.stored import Results

SAMPLES = [ROOT / "tests" / "samples" / f"format_{version}" for version in range(1, FORMAT_VERSION + 1)]


@pytest.mark.parametrize("folder", SAMPLES)
def test_samples_of_every_format_open(folder):
    """They hold u = exp(-t) sin(2 pi (x - c t))."""

    def check(fields, c=1):
        assert (
            abs(fields - np.exp(-fields.time) * np.sin(2 * np.pi * (fields.x - c * fields.time))).max() < 1e-4
        )

    check(sr.load(folder / "snapshots.nc"))
    check(sr.read_snapshots(folder / "snapshots.nc"))
    check(sr.load(folder / "problem.nc").simulate())
    check(sr.load(folder / "basis.nc").reconstruct())
    first = sr.load(folder / "reduced_model.nc")
    check(first.reconstruct(sr.load(folder / "runs.nc")))
    for rom in (first, *sr.load(folder / "family.nc").values()):
        check(rom.reconstruct(rom.solve({"c": 2})), 2)
    assert float(first.solve().output[-1, 0]) == pytest.approx(np.exp(-1), 1e-4)
    assert Results(folder / "errors.nc").table["online_error"].max() < 1e-4
    for path in folder.glob("*.nc"):
        with xr.open_datatree(path) as tree:
            assert {"format_version", "shiftrom_version", "input_checksums"} <= set(tree.attrs)
            assert json.loads(tree.attrs["settings"])


@pytest.mark.parametrize("folder", SAMPLES[1:])
@pytest.mark.parametrize(("name", "method"), [("interpolated", "interpolated"), ("built", "shifted_pod")])
def test_samples_of_models_with_a_validation_open(folder, name, method):
    rom = sr.load(folder / f"{name}_model.nc")
    fields = rom.reconstruct(rom.solve({"c": 1.03}))
    exact = np.exp(-fields.time) * np.sin(2 * np.pi * (fields.x - 1.03 * fields.time))
    assert abs(fields - exact).max() < 1e-4
    assert rom.method == method
    assert rom.validation.attrs["met"]


@pytest.mark.parametrize("folder", SAMPLES[1:])
def test_samples_of_a_fit_and_of_speed_ups_open(folder):
    fit = sr.load(folder / "calibration.nc")
    assert fit.parameters["c"] == pytest.approx(1.03, abs=1e-4)
    assert fit.noise == {"u": 0.01} and abs(fit.predicted - fit.measured).max() < 1e-3
    speed = sr.load(folder / "speed.nc").sel(model="projected")
    assert speed["speed_up"] == pytest.approx(speed["full_seconds"].item() / speed["solve_seconds"].item())


def test_a_loaded_model_solves_alike(tmp_path):
    problem = shipped("inflow_200")
    truth = problem.simulate()
    small, large = (sr.shifted_pod(truth, [rank], paths=[problem.times]) for rank in (1, 2))
    rom = sr.reduce(problem, small, richer=large, outputs={"mass": "integral"}, phase="freeze")
    rom.save(tmp_path / "rom.nc")
    xr.testing.assert_identical(
        sr.load(tmp_path / "rom.nc").solve({"c": [0.9, 1]}), rom.solve({"c": [0.9, 1]})
    )
    small.save(tmp_path / "basis.nc")
    xr.testing.assert_identical(sr.load(tmp_path / "basis.nc").reconstruct(), small.reconstruct())


def test_newer_and_foreign_files_are_refused(tmp_path):
    sr.pod(solved()[1], 1).save(path := tmp_path / "basis.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = FORMAT_VERSION + 1
    for read in (sr.load, sr.read_snapshots):
        with pytest.raises(sr.InputError, match=r"basis\.nc: .*upgrade shiftrom"):
            read(path)
    solved()[1].to_netcdf(path)
    with pytest.raises(sr.InputError, match="use read_snapshots"):
        sr.load(path)


def test_a_full_disk_leaves_the_old_file(tmp_path):
    sr.pod(solved()[1], 1).save(tmp_path / "basis.nc")
    large, limits, handler = (
        sr.pod(solved()[1], 100),
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(OSError, match="disk full"):
            large.save(tmp_path / "basis.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [path.name for path in tmp_path.iterdir()] == ["basis.nc"]
    assert sr.load(tmp_path / "basis.nc").ranks == [1]


def test_models_of_format_1_with_boundary_data_give_what_they_gave(tmp_path):
    """Release 0.1.0 wrote these files: the models, and their fields and bounds at c = 0.9."""
    folder = ROOT / "tests" / "samples" / "format_1_ends"
    expected = xr.load_dataset(folder / "results.nc")
    models = {name: sr.load(folder / f"{name}.nc") for name in ("tensors", "tables", "sampled")}
    models["tables"].save(tmp_path / "again.nc")
    for name, rom in [*models.items(), ("tables", sr.load(tmp_path / "again.nc"))]:
        run = rom.solve({"c": 0.9})
        assert (rom.evaluator, rom.problem.settings.closures) == (name, "one_sided")
        np.testing.assert_allclose(rom.reconstruct(run), expected[name], atol=1e-6)
        if name != "sampled":
            np.testing.assert_allclose(run.error_bound, expected[f"{name}_bound"], 1e-3)
    np.testing.assert_allclose(rom.problem.simulate(), expected["full"], atol=1e-6)


def test_a_file_that_holds_something_else_than_expected_is_refused():
    assert sr.load(SAMPLES[-1] / "interpolated_model.nc", expected=sr.Model).method == "interpolated"
    with pytest.raises(sr.InputError, match="holds a Basis, and no Model"):
        sr.load(SAMPLES[-1] / "basis.nc", expected=sr.Model)
