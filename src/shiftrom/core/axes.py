"""The axes of space: what they are called, and their ends, and the derivatives along them.

Problems, inputs and readers all derive their keys and their loops from the table ENDS.
"""

from collections.abc import Collection, Container

ENDS = {"x": ("left", "right"), "y": ("bottom", "top")}  # the low and the high end of each axis
AXES = tuple(ENDS)  # a grid has the first one or more, in this order
TIME_OR_AXES = f"{', '.join(['time', *AXES[:-1]])} or {AXES[-1]}"  # for messages

# These name nothing else, even on a line. The list is closed: studies may already call a field or a
# parameter like any further axis, so that is reserved only on a grid that has it.
RESERVED_AXES = ("x", "y")

UPWIND_SIDES = ("left", "right")  # towards the low and the high end, along any axis


def axes_among(names: Container[object]) -> tuple[str, ...]:
    """Those of `names` that are axes of space, in the order of a grid."""
    return tuple(axis for axis in AXES if axis in names)


def derivative_named(name: str, axes: Collection[str]) -> dict[str, int] | None:
    """The order along each axis of a function such as dxx or dxy. None if it is no derivative in `axes`."""
    letters = name[1:]
    if not (name.startswith("d") and letters and set(letters) <= set(axes)):
        return None
    return {axis: letters.count(axis) for axis in axes}


def upwind_derivatives(axes: Collection[str]) -> dict[str, dict[str, str]]:
    """For each function such as dx_left, its axis and the side that it leans to."""
    return {f"d{axis}_{side}": {axis: side} for axis in axes for side in UPWIND_SIDES}
