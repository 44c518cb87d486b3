"""A damaged model is refused when it is loaded, before any kernel reads it."""

import shutil
from functools import cache

import netCDF4
import numpy as np
import pytest
import xarray as xr
from cases import ROOT, periodic

import shiftrom as sr
from shiftrom.core.storage import netcdf
from shiftrom.online.projected.reduction import assemble


@cache
def model(evaluator):
    problem = periodic(points=32, time={"stop": 0.2, "step": 0.05})
    basis = sr.shifted_pod(problem.simulate(), [2], paths=[problem.times])
    return assemble(problem, basis, evaluator=evaluator, points=24)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    model("tensors").save(path := tmp_path_factory.mktemp("damage") / "model.nc")
    return path


def test_one_changed_bit_of_any_operator_or_mode_is_named(saved, tmp_path):
    rng = np.random.default_rng(0)
    for name in ("operators/factor", "operators/features", "basis/frame_0/modes", "basis/scale"):
        with netCDF4.Dataset(path := shutil.copy(saved, tmp_path), "a") as file:
            values = np.array(file[name][...])
            values.view(np.int64).flat[rng.integers(values.size)] ^= 1
            file[name][...] = values
        with pytest.raises(sr.InputError, match=f"damaged: '{name}'"):
            sr.load(path)


def test_a_changed_attribute_is_named(saved, tmp_path):
    with netCDF4.Dataset(path := shutil.copy(saved, tmp_path), "a") as file:
        file["problem"].problem = file["problem"].problem.replace("0.002", "0.003")
    with pytest.raises(sr.InputError, match="damaged: 'problem/@problem'"):
        sr.load(path)


def test_a_copy_with_a_further_attribute_is_no_damage(saved, tmp_path):
    with xr.open_datatree(saved) as tree:
        tree.attrs["author"] = "me"
        tree.to_netcdf(tmp_path / "copy.nc")
    assert sr.load(tmp_path / "copy.nc").basis.ranks == [2]


@pytest.mark.parametrize(
    ("evaluator", "group", "damage", "part"),
    [
        ("tensors", "operators", lambda data: data.assign(features=data.features + 10**6), "features"),
        ("tensors", "operators", lambda data: data.isel(atom=slice(1, None)), "operators"),
        ("tensors", "basis/frame_0", lambda data: data.assign(modes=data.modes * np.nan), "modes"),
        ("tables", "operators/table_0", lambda data: data.assign_attrs(plus=10**6), "coordinate"),
        ("tables", "operators/table_0", lambda data: data.assign_attrs(step=np.nan), "nodes"),
        ("tables", "operators/table_0", lambda data: data.isel(node=slice(20)), "nodes"),
        ("sampled", "operators/points_0", lambda data: -data, "sample points"),
    ],
)
def test_indices_and_shapes_are_checked_without_checksums(evaluator, group, damage, part):
    groups = model(evaluator).to_groups()
    groups[group] = damage(groups[group])
    with pytest.raises(sr.InputError, match=f"damaged: .*{part}"):
        sr.ReducedModel.from_groups(groups)


def test_a_basis_is_checked_too(tmp_path):
    groups = netcdf.read(ROOT / "tests" / "samples" / "format_2" / "basis.nc")
    groups["frame_0"] = groups["frame_0"].isel(snapshot=slice(2))
    netcdf.write(tmp_path / "basis.nc", "basis", groups)
    with pytest.raises(sr.InputError, match="damaged: the amplitudes"):
        sr.load(tmp_path / "basis.nc")


def test_an_interpolated_model_needs_an_error_for_each_run(tmp_path):
    groups = netcdf.read(ROOT / "tests" / "samples" / "format_3" / "interpolated_model.nc")
    groups["expectation"] = groups["expectation"].isel(run=slice(2))
    netcdf.write(tmp_path / "model.nc", "interpolated_model", groups)
    with pytest.raises(sr.InputError, match="damaged"):
        sr.load(tmp_path / "model.nc")
