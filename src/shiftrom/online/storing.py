"""A reduced model as the groups of a NetCDF file.

The root holds the settings. The groups `problem`, `basis` and `operators` hold the rest, and
`richer` holds a richer model in the same way.
"""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from ..grids import Array
from ..offline.basis import Basis
from ..problem.model import Problem
from ..storage import netcdf
from ..storage.migrations import OUTDATED
from ..transforms.base import Transform
from .ansatz import Ansatz
from .evaluators.base import Evaluator, Unsuitable
from .evaluators.catalogue import EVALUATORS, fastest_evaluator
from .settings import Reduction


class Contents(NamedTuple):
    """All that a reduced model is made from."""

    evaluator: Evaluator  # with its problem and its basis
    settings: Reduction
    notes: Sequence[str]
    growth_ranges: Array | None  # as in `Growth`
    richer: Mapping[str, xr.Dataset]  # the groups of the richer model; empty if there is none


def to_groups(contents: Contents) -> dict[str, xr.Dataset]:
    evaluator = contents.evaluator
    root = xr.Dataset(
        attrs={
            "evaluator": evaluator.name,
            "notes": netcdf.to_attribute(contents.notes),
            "reduction": contents.settings.model_dump_json(),
        }
    )
    if contents.growth_ranges is not None:
        root["growth_range"] = (("coefficient", "end"), contents.growth_ranges)
    return {
        "": root,
        **netcdf.nest("problem", evaluator.ansatz.problem.to_groups()),
        **netcdf.nest("basis", evaluator.ansatz.basis.to_groups()),
        **netcdf.nest("operators", evaluator.stored),
        **netcdf.nest("richer", contents.richer),
    }


def from_groups(
    groups: Mapping[str, xr.Dataset], transforms: Sequence[Transform], problem: Problem | None
) -> Contents:
    """`transforms` and `problem` supply what a file cannot hold: a user's own classes and functions."""
    root = groups[""]
    settings = Reduction.parse(json.loads(root.attrs["reduction"]))
    if problem is None:
        problem = Problem.from_groups(netcdf.unnest("problem", groups))
    basis = Basis.from_groups(netcdf.unnest("basis", groups), transforms)
    ansatz = Ansatz(problem, basis, settings.derivative == "stencil")
    kind, notes = EVALUATORS[root.attrs["evaluator"]], json.loads(root.attrs["notes"])
    if OUTDATED not in root.attrs:
        evaluator = kind(ansatz, netcdf.unnest("operators", groups))
    else:
        try:
            evaluator = kind(ansatz, kind.precompute(ansatz))
        except Unsuitable:
            evaluator, notes = fastest_evaluator(ansatz, settings.points)
    return Contents(
        evaluator=evaluator,
        settings=settings,
        notes=notes,
        growth_ranges=root["growth_range"].values if "growth_range" in root else None,
        richer=netcdf.unnest("richer", groups),
    )
