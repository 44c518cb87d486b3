"""Files that hold one object, or a family of named ones."""

import json
from collections.abc import Mapping

import xarray as xr

from . import netcdf
from .atomic import PathLike

Groups = Mapping[str, xr.Dataset]


def write(path: PathLike, kind: str, members: Mapping[str, Groups]) -> None:
    """A single member stands at the root, just as if it had been saved alone."""
    names = {"members": json.dumps(list(members))}
    if len(members) == 1:
        (groups,) = members.values()
        netcdf.write(path, kind, {**groups, "": groups[""].assign_attrs(names)})
    else:
        nested = [netcdf.nest(f"member_{index}", groups) for index, groups in enumerate(members.values())]
        netcdf.write(
            path, kind, {"": xr.Dataset(attrs=names), **{k: v for part in nested for k, v in part.items()}}
        )


def split(groups: Groups) -> dict[str, Groups]:
    names = json.loads(groups[""].attrs.get("members", '[""]'))
    if len(names) == 1:
        return {names[0]: groups}
    return {name: netcdf.unnest(f"member_{index}", groups) for index, name in enumerate(names)}


def read(path: PathLike) -> dict[str, Groups]:
    return split(netcdf.read(path))
