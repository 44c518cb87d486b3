"""Reading and writing the project's own NetCDF files."""

import json
import threading
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..version import __version__
from .atomic import PathLike, atomic, provenance
from .migrations import migrate

FORMAT_VERSION = 3
CHECKSUMMED_KINDS = ("basis", "reduced_model", "interpolated_model")

# The NetCDF and HDF5 libraries crash when two threads use them, even on different files.
# Hold this from opening any such file until it is closed.
FILE_LOCK = threading.RLock()


def to_attribute(value: Any) -> str:
    """JSON, since attributes cannot be booleans, None or mappings."""
    return json.dumps(value, sort_keys=False, default=lambda item: item.tolist())


def from_attribute(text: str) -> Any:
    return json.loads(text)


class _PendingValues:
    """Holds back the arrays until all are declared.

    NetCDF goes through the whole file whenever values follow a declaration, which is slow with many groups.
    """

    def __init__(self) -> None:
        self.pairs: list[tuple[Any, Any]] = []

    def add(self, source: Any, target: Any) -> None:
        self.pairs.append((source, target))

    def write(self) -> None:
        for source, target in self.pairs:
            target[...] = source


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
            with FILE_LOCK, netCDF4.Dataset(scratch, "w") as file:
                pending = _PendingValues()
                for name, dataset in {**groups, "": root}.items():
                    store = xr.backends.NetCDF4DataStore(file.createGroup(name) if name else file)
                    compressed(dataset).dump_to_store(store, writer=pending)
                pending.write()
                if kind in CHECKSUMMED_KINDS:  # from the file, so that they are of what a reader will find
                    for name, dataset in _walk(file):
                        (file[name] if name else file).checksums = json.dumps(_checksums(dataset))
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"could not write {path} ({error}); is the disk full?") from error


def check_version(version: Any, path: PathLike = "") -> None:
    if not str(version).isdigit() or int(version) > FORMAT_VERSION:
        raise InputError(
            f"its format version is {version}, and shiftrom {__version__} reads up to "
            f"{FORMAT_VERSION}; upgrade shiftrom",
            source=str(path),
        )


def read(path: PathLike) -> dict[str, xr.Dataset]:
    """Every group of one of the project's files, in today's format; the key "" is the root."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    import netCDF4

    try:
        with FILE_LOCK, netCDF4.Dataset(path) as file:
            if not {"format_version", "kind"} <= set(file.ncattrs()):
                raise InputError(
                    "shiftrom did not write this file; for snapshots, use read_snapshots", source=str(path)
                )
            check_version(file.format_version, path)
            version, groups = int(file.format_version), dict(_walk(file))
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        raise InputError(f"this is not a whole NetCDF file ({error})", source=str(path)) from None
    for name, group in groups.items():
        if part := _changed_part(group):
            place = f"{name}/{part}".lstrip("/")
            raise InputError(f"the file is damaged: '{place}' is not what was saved", source=str(path))
    return migrate(groups, version)


def _walk(group: Any) -> Iterator[tuple[str, xr.Dataset]]:
    """A group of an open file and all below it, each with its name."""

    def attrs(item: Any) -> dict[str, Any]:
        return {key: item.getncattr(key) for key in item.ncattrs() if key != "_FillValue"}

    group.set_auto_maskandscale(False)
    # By hand, because xarray takes many times as long over a file of small groups.
    variables = {name: xr.Variable(v.dimensions, _stored(v), attrs(v)) for name, v in group.variables.items()}
    own, names = attrs(group), set[str]()
    for labels in (own, *(variable.attrs for variable in variables.values())):
        names.update(labels.pop("coordinates", "").split())
        labels.pop("dtype", None)
    if "date" in names and "calendar" in variables["date"].attrs:
        variables["date"] = _dates(variables["date"])
    coords = {name: variables.pop(name) for name in list(variables) if name in names}
    yield group.path.strip("/"), xr.Dataset(variables, coords, own)
    for child in group.groups.values():
        yield from _walk(child)


def _checksums(group: xr.Dataset) -> dict[str, int]:
    """The CRC-32 of each attribute, and of each array with its shape. NetCDF keeps none of an array."""
    checksums = {}
    attrs = {f"@{name}": value for name, value in group.attrs.items()}
    for name, item in [*attrs.items(), *group.variables.items()]:
        values = np.asarray(item)
        if values.dtype.kind in "biuf":
            content = np.ascontiguousarray(values, "<f8").data
        else:
            content = memoryview(json.dumps(values.tolist(), default=str).encode())
        checksums[str(name)] = zlib.crc32(content, zlib.crc32(str(values.shape).encode()))
    return checksums


def _changed_part(group: xr.Dataset) -> str | None:
    """Take the checksums off `group`, and name what differs from them. What was added since is no damage."""
    if "checksums" not in group.attrs:
        return None
    try:
        saved = dict(json.loads(group.attrs.pop("checksums")))
    except (ValueError, TypeError):
        return "@checksums"
    found = _checksums(group)
    return next((name for name in saved if found.get(name) != saved[name]), None)


def _stored(variable: Any) -> np.ndarray:
    values = np.asarray(variable[...])
    return values.astype(bool) if variable.__dict__.get("dtype") == "bool" else values


def _dates(counts: xr.Variable) -> xr.Variable:
    """The dates of snapshots, which are stored as counts of a unit since an origin."""
    return xr.decode_cf(xr.Dataset({"date": counts}))["date"].variable.load()


def nest(name: str, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Move `groups` under the group `name`."""
    return {f"{name}/{key}".strip("/"): dataset for key, dataset in groups.items()}


def unnest(name: str, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The groups under the group `name`, as if that were the root."""
    return {key[len(name) + 1 :]: data for key, data in groups.items() if f"{key}/".startswith(f"{name}/")}


ENCODING = {"zlib": True, "complevel": 1, "shuffle": True}
LEAST_BYTES = 2**15  # a compressed array needs an index of some kilobytes
PROBES, PROBE_LENGTH = 8, 512  # stretches of an array that are tried, and the numbers in each
WORTHWHILE = 0.75  # the share of its size that an array must shrink to


def compressed(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset`, with the encoding for lossless compression of the arrays where that is worth its time.

    Simulated numbers shrink by a sixth at best. Triangular factors, padding and pictures shrink by half.
    """
    names = [name for name in dataset.data_vars if _shrinks(dataset.variables[name].values)]
    if names:
        dataset = dataset.copy()
    for name in names:
        dataset.variables[name].encoding = dict(ENCODING)
    return dataset


def _shrinks(values: np.ndarray) -> bool:
    if values.dtype.kind not in "fi" or values.nbytes < LEAST_BYTES:
        return False
    starts = np.linspace(0, values.size - PROBE_LENGTH, PROBES).astype(int)
    probe = np.concatenate([values.flat[start : start + PROBE_LENGTH] for start in starts])
    shuffled = probe.view(np.uint8).reshape(len(probe), -1).T.tobytes()  # all first bytes, then all second
    return len(zlib.compress(shuffled, 1)) <= WORTHWHILE * probe.nbytes
