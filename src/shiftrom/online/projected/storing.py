"""A reduced model as the groups of a NetCDF file.

The root holds the settings. The groups `problem`, `basis` and `operators` hold the rest, and
`richer` holds a richer model in the same way. `calibration` and `validation` hold what is known of its
errors. A model from a file without them checks itself on first use.
"""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from ...core.grids import Array
from ...core.storage import netcdf
from ...core.storage.migrations import OUTDATED
from ...core.transforms.base import Transform
from ...offline.basis import Basis
from ...problem.model import Problem
from ..settings import Reduction
from .ansatz import Ansatz
from .estimates.expected import DEFAULT_ACCURACY, Calibration
from .evaluators.base import Evaluator, Unsuitable
from .evaluators.catalogue import EVALUATORS, fastest_evaluator


class Contents(NamedTuple):
    """All that a reduced model is made from."""

    evaluator: Evaluator  # with its problem and its basis
    settings: Reduction
    notes: Sequence[str]
    growth_ranges: Array | None  # as in `Growth`
    richer: Mapping[str, xr.Dataset]  # the groups of the richer model; empty if there is none
    accuracy: float
    validation: xr.Dataset | None
    calibration: Calibration | None


def to_groups(contents: Contents) -> dict[str, xr.Dataset]:
    evaluator = contents.evaluator
    root = xr.Dataset(
        attrs={
            "evaluator": evaluator.name,
            "notes": netcdf.to_attribute(contents.notes),
            "reduction": contents.settings.model_dump_json(),
            "accuracy": contents.accuracy,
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
        **_known_errors(contents),
    }


def _known_errors(contents: Contents) -> dict[str, xr.Dataset]:
    groups = {}
    if contents.calibration is not None:
        columns = contents.calibration._asdict().items()
        groups["calibration"] = xr.Dataset(
            {name: (("point", "parameter")[: values.ndim], values) for name, values in columns}
        )
    if contents.validation is not None:  # NetCDF has no attributes that are true or false
        groups["validation"] = contents.validation.copy()
        groups["validation"].attrs = {"labels": netcdf.to_attribute(contents.validation.attrs)}
    return groups


def _validation(group: xr.Dataset | None) -> xr.Dataset | None:
    if group is None:
        return None
    validation = group.copy()
    validation.attrs = json.loads(group.attrs["labels"])
    return validation


def _calibration(group: xr.Dataset | None) -> Calibration | None:
    if group is None:
        return None
    return Calibration(*(group[name].values for name in Calibration._fields))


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
        accuracy=float(root.attrs.get("accuracy", DEFAULT_ACCURACY)),
        validation=_validation(groups.get("validation")),
        calibration=_calibration(groups.get("calibration")),
    )
