"""Opening whatever the library or the workflow stored."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..offline.basis import Basis
from ..online.model import ReducedModel
from ..problem.model import Problem
from ..storage import families, netcdf
from ..storage.atomic import PathLike
from ..training.interpolated.model import InterpolatedModel
from ..transforms.base import Transform

Built = ReducedModel | InterpolatedModel  # what `build` gives


def load(path: PathLike, transforms: Sequence[Transform] = ()) -> Any:
    """The basis, model, problem, snapshots or dataset in a file; a family as a dict by name.

    A file holds no code, so `transforms` must supply any transformation of your own that it uses.
    """
    groups = netcdf.read(path)
    readers = {
        "basis": lambda member: Basis.from_groups(member, transforms),
        "reduced_model": lambda member: ReducedModel.from_groups(member, transforms),
        "interpolated_model": lambda member: InterpolatedModel.from_groups(member, transforms),
        "problem": Problem.from_groups,
        "snapshots": lambda member: member[""]["snapshots"],
    }
    read = readers.get(groups[""].attrs["kind"], lambda member: member[""])
    try:
        members = {name: read(member) for name, member in families.split(groups).items()}
    except InputError as error:
        raise InputError(error.cause, error.place, str(path)) from None
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(f"the file is damaged ({type(error).__name__}: {error})", source=str(path)) from None
    return members if len(members) > 1 else members.popitem()[1]
