"""Reading and writing the project's own NetCDF files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from .. import __version__
from ..errors import InputError
from .atomic import PathLike, atomic, provenance

FORMAT_VERSION = 1


def to_attribute(value: Any) -> str:
    """JSON, since attributes cannot be booleans, None or mappings."""
    return json.dumps(value, sort_keys=False, default=lambda item: item.tolist())


def write(path: PathLike, kind: str, groups: Mapping[str, xr.Dataset]) -> None:
    """Write datasets as the groups of one file; the key "" is the root."""
    root = groups.get("", xr.Dataset())
    stamp = {"format_version": FORMAT_VERSION, "shiftrom_version": __version__, "kind": kind}
    root = root.assign_attrs(
        {"settings": "{}", "input_checksums": "{}", **root.attrs, **provenance.get({}), **stamp}
    )
    import netCDF4

    with atomic(path) as scratch:
        try:
            with netCDF4.Dataset(scratch, "w") as file:
                for name, dataset in {**groups, "": root}.items():
                    dataset.dump_to_store(
                        xr.backends.NetCDF4DataStore(file.createGroup(name) if name else file)
                    )
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"could not write {path} ({error}); is the disk full?") from error


def check_version(version: Any, path: PathLike = "") -> None:
    if not str(version).isdigit() or int(version) > FORMAT_VERSION:
        raise InputError(
            f"its format version is {version}, and shiftrom {__version__} reads up to {FORMAT_VERSION}; upgrade shiftrom",
            source=str(path),
        )


def read(path: PathLike) -> dict[str, xr.Dataset]:
    """Every group of one of the project's files, in memory; the key "" is the root."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        opened = xr.open_groups(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: this is not a whole NetCDF file ({error})") from None
    try:
        version = opened["/"].attrs.get("format_version")
        if version is None or "kind" not in opened["/"].attrs:
            raise InputError(f"{path}: shiftrom did not write this file; for snapshots, use read_snapshots")
        check_version(version, path)
        return {name.strip("/"): dataset.load().drop_encoding() for name, dataset in opened.items()}
    finally:
        for dataset in opened.values():
            dataset.close()


def nest(name: str, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Move `groups` under the group `name`."""
    return {f"{name}/{key}".strip("/"): dataset for key, dataset in groups.items()}


def unnest(name: str, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The groups under the group `name`, as if that were the root."""
    return {key[len(name) + 1 :]: data for key, data in groups.items() if f"{key}/".startswith(f"{name}/")}
