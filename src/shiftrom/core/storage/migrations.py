"""Bringing the groups of an older file up to today's format, in memory. The file stays as it is."""

import json
from collections.abc import Callable

import xarray as xr

Groups = dict[str, xr.Dataset]

OUTDATED = "outdated_operators"  # an attribute of a reduced model whose operators must be computed anew
OLDER_ENDS = "older_ends"  # of one from before slopes closed compound derivatives, and walls kept their flux


def _from_format_1(groups: Groups) -> Groups:
    """Format 1 knew only one-sided closures, and its products of modes took boundary data as variables."""
    groups = dict(groups)
    with_boundary = set()
    for name, group in groups.items():
        try:
            keys = json.loads(group.attrs["problem"])
        except (KeyError, ValueError):  # no problem; or a damaged one, which its reader reports
            continue
        groups[name] = group.assign_attrs(problem=json.dumps({**keys, "closures": "one_sided"}))
        if keys.get("boundary") != "periodic":
            with_boundary.add(name)

    for name, group in groups.items():
        if "reduction" in group.attrs and f"{name}/problem".strip("/") in with_boundary:
            groups[name] = group = group.drop_vars("growth_range", errors="ignore")
            if group.attrs.get("evaluator") in ("tensors", "tables"):
                groups[name] = group.assign_attrs({OUTDATED: 1})
    return groups


def _from_format_2(groups: Groups) -> Groups:
    """In format 2, an interpolated model stored the attributes of its validation in a way of its own.

    Some equations also had other differences at their ends. Only the problem can tell which.
    """
    groups = dict(groups)
    for name, group in groups.items():
        if "reduction" in group.attrs:
            groups[name] = group.assign_attrs({OLDER_ENDS: 1})
        if name.rpartition("/")[2] == "validation" and "labels" not in group.attrs:
            labels = group.attrs | {"met": bool(group.attrs.get("met"))}
            groups[name] = group.copy()
            groups[name].attrs = {"labels": json.dumps(labels, default=lambda number: number.item())}
    return groups


# Each turns the format of its key into the next.
MIGRATIONS: dict[int, Callable[[Groups], Groups]] = {1: _from_format_1, 2: _from_format_2}


def migrate(groups: Groups, version: int) -> Groups:
    """`groups`, which were stored in the format `version`, as today's readers expect them."""
    for older, step in MIGRATIONS.items():
        if version <= older:
            groups = step(groups)
    return groups
