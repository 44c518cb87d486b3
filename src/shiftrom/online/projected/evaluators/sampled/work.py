"""Whether sampling pays: rough counts of the work for one rate, in multiply-adds on vector lanes.

Counts, unlike timings, choose the same evaluator on every machine.
"""

from ...ansatz import Ansatz
from .carriers import carrying_frames

LOOK_UP = 150  # finding a point in one frame's table along one axis, which takes no vector lanes
SCATTER = 12  # putting one number among the tangents, and weighing it
SHORT_ROWS = (
    2  # an operation takes this many times as long in a point's short rows as in the grid's long ones
)
RIGHT_SIDE = 30  # of a usual equation, for one unknown
TAPS = 8  # of a usual spline that shifts along one axis
CUBIC = 4  # the nodes that a sample point reads along one axis


def on_grid(ansatz: Ansatz) -> float:
    """Of `comoving` where the Gram matrix is constant, and else of `grid`."""
    grid, moving = ansatz.problem.grid, [frame for frame in ansatz.frames if frame.path.size]
    one_shift = TAPS * len(grid.axes)
    if not moving:
        per_unknown = 2.0 * ansatz.rank
    elif len(ansatz.frames) == 1 and grid.periodic:
        per_unknown = (2 + len(grid.axes)) * ansatz.rank + 2 * one_shift
    else:
        shifts = sum(frame.rank + len(grid.axes) for frame in moving)
        per_unknown = shifts * one_shift + 2 * ansatz.rank + ansatz.size**2 / 2
    return ansatz.root.size * (per_unknown + RIGHT_SIDE)


def at_a_point(ansatz: Ansatz, columns: int) -> float:
    """Of one sample point, with so many `columns` a mode in the frames' tables."""
    fields, axes = len(ansatz.problem.fields), len(ansatz.problem.grid.axes)
    reading = LOOK_UP * axes * len(carrying_frames(ansatz)) + (CUBIC**axes + 1) * columns * ansatz.rank
    return SHORT_ROWS * (reading + fields * (SCATTER * ansatz.size + ansatz.size**2 + RIGHT_SIDE))
