"""Model reduction for transport-dominated PDEs with modes that move.

Names are imported on first use, which keeps the command line and small workflow jobs quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.version import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.calibration.calibrate import calibrate as calibrate
    from .building.build import build as build
    from .core.errors import GuessWarning as GuessWarning
    from .core.errors import InputError as InputError
    from .core.errors import SolveError as SolveError
    from .core.errors import SolveWarning as SolveWarning
    from .core.norms import relative_error as relative_error
    from .core.transforms.base import Transform as Transform
    from .core.transforms.checks import check_transform as check_transform
    from .offline.basis import Basis as Basis
    from .offline.pod import pod as pod
    from .offline.shifted_pod import shifted_pod as shifted_pod
    from .online.interpolated.interpolate import interpolate as interpolate
    from .online.interpolated.model import InterpolatedModel as InterpolatedModel
    from .online.model import Model as Model
    from .online.projected.model import ReducedModel as ReducedModel
    from .online.projected.reduction import reduce as reduce
    from .problem.model import Problem as Problem
    from .readers.read import read_snapshots as read_snapshots
    from .study.loading import load as load

_HOMES = {
    "Basis": "offline.basis",
    "GuessWarning": "core.errors",
    "InputError": "core.errors",
    "InterpolatedModel": "online.interpolated.model",
    "Model": "online.model",
    "Problem": "problem.model",
    "ReducedModel": "online.projected.model",
    "SolveError": "core.errors",
    "SolveWarning": "core.errors",
    "Transform": "core.transforms.base",
    "build": "building.build",
    "calibrate": "analysis.calibration.calibrate",
    "check_transform": "core.transforms.checks",
    "interpolate": "online.interpolated.interpolate",
    "load": "study.loading",
    "pod": "offline.pod",
    "read_snapshots": "readers.read",
    "reduce": "online.projected.reduction",
    "relative_error": "core.norms",
    "shifted_pod": "offline.shifted_pod",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shiftrom' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
