"""Transformations by name, as study files and stored bases give them."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError, unknown
from ..grids import Grid
from .base import Identity, Transform
from .shift import Shift
from .warps import Rotation, ShiftStretch

KINDS: dict[str, Any] = {
    "identity": Identity,
    "shift": Shift,
    "shift_stretch": ShiftStretch,
    "rotation": Rotation,
}


def choose(grid: Grid, kind: Any, lagrange: bool = False, centre: Sequence[float] | None = None) -> Transform:
    """The transformation that a user named, or gave as a class or an instance."""
    if isinstance(kind, type) and issubclass(kind, Transform):
        kind = kind(grid)
    if isinstance(kind, Transform):
        if not kind.grid.matches(grid):
            raise InputError(f"its grid ({kind.grid}) is not that of the snapshots ({grid})", ("transform",))
        return kind
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(unknown("transformation", kind, KINDS), ("transform",))
    options: dict[str, Any] = {"identity": {}, "shift": {"lagrange": lagrange}}
    return KINDS[kind](grid, **options.get(kind, {"centre": centre}))


def restore(grid: Grid, mode_grid: Grid, stored: dict[str, Any], own: Sequence[Any]) -> Transform:
    """The transformation that `to_json` described. One of a user's classes is looked for in `own`."""
    options = dict(stored)
    name = options.pop("name")
    if not stored.get("own"):
        return KINDS[name](grid, **options, **({"mode_grid": mode_grid} if name == "shift" else {}))
    for transform in (choose(grid, kind) for kind in own):
        if transform.to_json() == stored and transform.mode_grid.matches(mode_grid):
            return transform
    raise InputError(
        f"it uses the transformation {name}, and a file holds no code; use sr.load(file, transforms=[{name}])"
    )
