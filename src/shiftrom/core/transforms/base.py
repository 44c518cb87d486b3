"""What a transformation must offer, and the one that does nothing."""

from typing import Any

import numpy as np

from ..grids import Array, Grid


class Transform:
    """A family of linear maps T(p) from functions on `mode_grid` to functions on `grid`.

    A subclass names its path's `coordinates` and defines `apply`, `adjoint` and `derivative`. In
    these, `p` is a vector with one entry a coordinate, and arrays have any leading axes before those
    of a grid. T(0) should be the identity. The `_each` methods do the same for a batch of paths;
    overriding them is optional, and only makes the offline stage faster.
    """

    coordinates: tuple[str, ...] = ()

    def __init__(self, grid: Grid) -> None:
        self.grid = self.mode_grid = grid

    def apply(self, p: Array, modes: Array) -> Array:
        """T(p) modes."""
        raise NotImplementedError

    def adjoint(self, p: Array, values: Array) -> Array:
        """T(p)* values, in the L2 inner products of the two grids."""
        raise NotImplementedError

    def derivative(self, p: Array, modes: Array) -> Array:
        """The derivative of T(p) modes in each coordinate of p, along a new first axis."""
        raise NotImplementedError

    def apply_each(self, paths: Array, modes: Array) -> Array:
        """`apply` for each row of `paths`. The first axis of `modes` is as long, or of length one."""
        return _each(self.apply, paths, modes)

    def adjoint_each(self, paths: Array, values: Array) -> Array:
        return _each(self.adjoint, paths, values)

    def derivative_each(self, paths: Array, modes: Array) -> Array:
        """Of shape (path, coordinate, ...)."""
        return _each(self.derivative, paths, modes)

    def covering(self, paths: Array) -> "Transform":
        """This transformation with a `mode_grid` large enough for `paths` (snapshot, coordinate)."""
        return self

    @property
    def limits(self) -> Array:
        """The lowest and the highest valid value of each coordinate: (2, coordinate)."""
        return np.outer([-np.inf, np.inf], np.ones(len(self.coordinates)))

    @property
    def period(self) -> float | None:
        """The period in p, if there is one coordinate and T is periodic in it."""
        return None

    def to_json(self) -> dict[str, Any]:
        """What a file keeps of it. A file holds no code, so a user's class is kept by name alone."""
        return {"name": type(self).__name__, "own": True}


def _each(method: Any, paths: Array, stacks: Array) -> Array:
    stacks = np.broadcast_to(stacks, (len(paths), *stacks.shape[1:]))
    return np.stack([method(p, stack) for p, stack in zip(paths, stacks)])


class BatchedTransform(Transform):
    """A transformation that is written for batches, and gets the single forms from them."""

    def apply(self, p: Array, modes: Array) -> Array:
        return self.apply_each(np.reshape(p, (1, -1)), modes[None])[0]

    def adjoint(self, p: Array, values: Array) -> Array:
        return self.adjoint_each(np.reshape(p, (1, -1)), values[None])[0]

    def derivative(self, p: Array, modes: Array) -> Array:
        return self.derivative_each(np.reshape(p, (1, -1)), modes[None])[0]


class Identity(BatchedTransform):
    """The transformation of a frame at rest. Its path has no coordinates."""

    def apply_each(self, paths: Array, modes: Array) -> Array:
        return np.broadcast_to(modes, (len(paths), *modes.shape[1:]))

    def adjoint_each(self, paths: Array, values: Array) -> Array:
        return self.apply_each(paths, values)

    def derivative_each(self, paths: Array, modes: Array) -> Array:
        return np.zeros((len(paths), 0, *modes.shape[1:]))

    def to_json(self) -> dict[str, Any]:
        return {"name": "identity"}
