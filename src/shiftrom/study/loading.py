"""Opening whatever the library or the workflow stored."""

from collections.abc import Sequence
from typing import Any, TypeVar, overload

import xarray as xr

from ..analysis.calibration.fit import Fit
from ..core.errors import InputError
from ..core.storage import families, netcdf
from ..core.storage.atomic import PathLike
from ..core.transforms.base import Transform
from ..offline.basis import Basis
from ..online.interpolated.model import InterpolatedModel
from ..online.model import Model
from ..online.projected.model import ReducedModel
from ..online.projected.stored import check_basis
from ..problem.model import Problem

Stored = Model | Basis | Problem | Fit | xr.DataArray | xr.Dataset
Kind = TypeVar("Kind")


@overload
def load(path: PathLike, transforms: Sequence[Transform] = ()) -> Stored | dict[str, Model | Basis]: ...


@overload
def load(path: PathLike, transforms: Sequence[Transform] = (), *, expected: type[Kind]) -> Kind: ...


def load(path: PathLike, transforms: Sequence[Transform] = (), *, expected: type = object) -> object:
    """The basis, model, problem, fit, snapshots or dataset in a file; a family as a dict by name.

    A file holds no code, so `transforms` must supply any transformation of your own that it uses.
    With a class as `expected`, such as `Model`, a file that holds anything else is refused.
    """
    members = _members(path, transforms)
    content = members if len(members) > 1 else members.popitem()[1]
    if not isinstance(content, expected):
        raise InputError(f"holds a {type(content).__name__}, and no {expected.__name__}", source=str(path))
    return content


def load_member(path: PathLike, name: str) -> Any:
    """The basis or model `name` of a family's file, or the only one."""
    return _members(path, (), name).popitem()[1]


def _members(path: PathLike, transforms: Sequence[Transform], only: str | None = None) -> dict[str, Any]:
    groups = netcdf.read(path)
    readers = {
        "basis": lambda member: Basis.from_groups(member, transforms),
        "reduced_model": lambda member: ReducedModel.from_groups(member, transforms),
        "interpolated_model": lambda member: InterpolatedModel.from_groups(member, transforms),
        "problem": Problem.from_groups,
        "calibration": Fit.from_groups,
        "snapshots": lambda member: member[""]["snapshots"],
    }
    read = readers.get(str(groups[""].attrs["kind"]), lambda member: member[""])
    try:
        members = families.split(groups)
        if only in members:
            members = {str(only): members[str(only)]}
        contents = {name: read(member) for name, member in members.items()}
        for name, content in contents.items():
            _check(content, members[name])
        return contents
    except InputError as error:
        raise InputError(error.cause, error.place, str(path)) from None
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(f"the file is damaged ({type(error).__name__}: {error})", source=str(path)) from None


def _check(content: object, groups: families.Groups) -> None:
    """Refuse shapes that do not fit together. A projected model has checked its own."""
    if isinstance(content, Basis):
        check_basis(content)
    elif isinstance(content, InterpolatedModel):
        check_basis(content.basis)
        runs = content.basis.layout.runs
        if groups["expectation"].sizes.get("run", runs) != runs:
            raise InputError("the file is damaged: its known errors are not those of its runs")
