"""Model reduction for transport-dominated PDEs with modes that move.

Names are imported on first use, which keeps the command line and small workflow jobs quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .errors import GuessWarning as GuessWarning
    from .errors import InputError as InputError
    from .errors import SolveError as SolveError
    from .errors import SolveWarning as SolveWarning
    from .norms import relative_error as relative_error
    from .offline.basis import Basis as Basis
    from .offline.pod import pod as pod
    from .offline.shifted_pod import shifted_pod as shifted_pod
    from .online.model import ReducedModel as ReducedModel
    from .online.reduction import reduce as reduce
    from .problem.model import Problem as Problem
    from .readers.read import read_snapshots as read_snapshots
    from .study.storage import load as load
    from .training.build import build as build
    from .training.calibration.calibrate import calibrate as calibrate
    from .training.interpolated.interpolate import interpolate as interpolate
    from .training.interpolated.model import InterpolatedModel as InterpolatedModel
    from .transforms.base import Transform as Transform
    from .transforms.checks import check_transform as check_transform

_HOMES = {
    "Basis": "offline.basis",
    "GuessWarning": "errors",
    "InputError": "errors",
    "InterpolatedModel": "training.interpolated.model",
    "Problem": "problem.model",
    "ReducedModel": "online.model",
    "SolveError": "errors",
    "SolveWarning": "errors",
    "Transform": "transforms.base",
    "build": "training.build",
    "calibrate": "training.calibration.calibrate",
    "check_transform": "transforms.checks",
    "interpolate": "training.interpolated.interpolate",
    "load": "study.storage",
    "pod": "offline.pod",
    "read_snapshots": "readers.read",
    "reduce": "online.reduction",
    "relative_error": "norms",
    "shifted_pod": "offline.shifted_pod",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shiftrom' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
