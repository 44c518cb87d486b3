"""Which tables a model needs, so that each depends on one coordinate alone.

The reduced equation and the residual's norm are sums of inner products of affine terms.
These depend on the paths. But an equivariant equation sees only differences of paths.

A *group* is a set of frames that move as one: each moving frame is a group, and so are all frames at
rest together. A *block* is the sum of those inner products that involve no frame outside one or two
given groups. It depends on at most one coordinate: the difference of their paths.

With two groups, one block holds everything. With more, the equation must be linear. Then a term
belongs to one group, or to none if it is a source, and an inner product involves at most two. So the
blocks of all pairs hold every product, but some repeatedly. Constant blocks with *weights* take that
off again, by inclusion and exclusion. For three groups A, B and C:

    whole = AB + AC + BC - A - B - C + sources

A product within A stands in AB, AC and A, so it counts 1 + 1 - 1 times. One of two sources stands in
every block, and counts 3 - 3 + 1 times. For n groups the weights are 1, 2 - n and (n - 1)(n - 2) / 2.

An equation that is not equivariant is tied to the grid, which acts as a group at rest even if it
has no frames. It can have one moving frame.
"""

from itertools import combinations
from typing import NamedTuple

from ...ansatz import Ansatz
from ...evaluator import Unsuitable
from ..affine import affine_terms

MAX_GROUPS = 12  # the blocks grow with the square of their number

Group = list[int]  # indices of frames


class BlockPlan(NamedTuple):
    """A block, before it is tabulated."""

    weight: int
    members: list[int]  # the frames of its groups
    varies: bool  # whether it is a pair's; then the first member moves against the others


def plan_blocks(ansatz: Ansatz) -> list[BlockPlan]:
    """The blocks whose weighted sum is the whole. Raises Unsuitable if there are none such."""
    groups = _groups(ansatz)
    blocks = [BlockPlan(1, first + second, varies=True) for first, second in combinations(groups, 2)]
    n = len(groups)
    if n > 2:
        blocks += [BlockPlan(2 - n, group, varies=False) for group in groups]
        blocks.append(BlockPlan((n - 1) * (n - 2) // 2, [], varies=False))
    return blocks


def _groups(ansatz: Ansatz) -> list[Group]:
    """At least two groups. That at rest comes last, and may be empty."""
    degree = affine_terms.degree(ansatz)
    moving = [index for index, frame in enumerate(ansatz.frames) if frame.path.size]
    resting = [index for index, frame in enumerate(ansatz.frames) if not frame.path.size]
    if len(ansatz.problem.grid.axes) > 1 or not moving:
        raise Unsuitable("tables are for moving frames in one dimension")
    for index in moving:
        affine_terms.check_shift(ansatz.frames[index].transform)
    if len(moving) > 1 and not affine_terms.equivariant(ansatz):
        raise Unsuitable("several frames move against a boundary, or against a term that varies in space")

    groups = [[index] for index in moving]
    if resting or len(moving) == 1:
        groups.append(resting)
    most = 2 if degree > 1 else MAX_GROUPS
    if len(groups) > most:
        raise Unsuitable(f"{len(groups)} frames move against each other")
    return groups
