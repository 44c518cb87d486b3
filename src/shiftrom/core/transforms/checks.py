"""A test of a transformation's adjoint and derivative, for those who write their own."""

from typing import Any

import numpy as np
from scipy import ndimage

from ..errors import InputError
from ..grids import Array
from .base import Transform


def check_transform(transform: Transform, p: Any = None, tolerance: float = 1e-5) -> dict[str, float]:
    """Check the shapes, <T phi, z> = <phi, T* z>, and the derivative against central differences.

    It does so at `p`, or at a few small paths. It returns the relative errors, and raises an
    InputError that names the method if one exceeds `tolerance`.
    """
    random, count, name = np.random.default_rng(0), len(transform.coordinates), type(transform).__name__
    grid, wide, errors = transform.grid, transform.mode_grid, {"adjoint": 0.0, "derivative": 0.0}
    cell = min(axis.step for axis in grid.axes)

    def smooth(shape: tuple[int, ...]) -> Array:
        return ndimage.gaussian_filter(
            random.standard_normal((2, 1, *shape)), (0, 0, *[3] * len(shape)), mode="wrap"
        )

    def call(method: str, point: Array, argument: Array, shape: tuple[int, ...]) -> Array:
        result = np.asarray(getattr(transform, method)(point, argument.copy()))
        if result.shape != shape or not np.isfinite(result).all():
            raise InputError(
                f"{name}.{method} should return finite numbers of the shape {shape}, not {result.shape}"
            )
        return result

    points = (
        random.uniform(-1, 1, (3, count)) * min(3 * cell, 0.3) if p is None else np.reshape(p, (-1, count))
    )
    for point in np.clip(points, *transform.limits):
        modes, values = smooth(wide.shape), smooth(grid.shape)
        moved, back = call("apply", point, modes, values.shape), call("adjoint", point, values, modes.shape)
        gap = (moved * values * grid.weights).sum() - (modes * back * wide.weights).sum()
        size = np.sqrt((moved**2 * grid.weights).sum() * (values**2 * grid.weights).sum())
        errors["adjoint"] = max(errors["adjoint"], float(abs(gap) / size))
        for slope, unit in zip(call("derivative", point, modes, (count, *values.shape)), np.eye(count)):
            differences = [
                (transform.apply(point + h * unit, modes) - transform.apply(point - h * unit, modes))
                / (2 * h)
                for h in (1e-4 * cell, 1e-6)
            ]
            error = min(np.linalg.norm(slope - d) / (np.linalg.norm(d) or 1.0) for d in differences)
            errors["derivative"] = max(errors["derivative"], float(error))
    for method, error in errors.items():
        if not error <= tolerance:
            raise InputError(
                f"{name}.{method} does not match {name}.apply: the relative error is {error:.2g}"
            )
    return errors
