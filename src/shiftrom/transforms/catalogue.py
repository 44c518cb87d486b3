"""Transformations by name, as study files and stored bases give them."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError, unknown
from ..grids import Grid
from .base import Identity, Transform
from .shift import Shift

NAMES = ("identity", "shift")


def build(grid: Grid, name: str, **options: Any) -> Transform:
    """The transformation called `name`; `options` are those of its class."""
    if name == "identity":
        return Identity(grid)
    if name == "shift":
        return Shift(grid, **options)
    raise InputError(unknown("transformation", name, NAMES), ("transform",))


def restore(grid: Grid, mode_grid: Grid, stored: dict[str, Any], own: Sequence[Transform]) -> Transform:
    """The transformation that `to_json` described. One of a user's classes is looked for in `own`."""
    if not stored.get("own"):
        return build(grid, **stored, **({"mode_grid": mode_grid} if stored["name"] == "shift" else {}))
    for transform in own:
        if transform.to_json() == stored and transform.mode_grid.matches(mode_grid):
            return transform
    raise InputError(
        f"it uses the transformation {stored['name']}, and a file holds no code; "
        f"load it with sr.load(file, transforms=[{stored['name']}(...)])"
    )
