"""Two pieces of linear algebra that several fits share."""

import numpy as np

from ..core.grids import Array

TINY = 1e-300  # added to a divisor that may be zero
RIDGE = 1e-11  # the damping of an unknown, as a share of its diagonal entry
LEAST_DIAGONAL = 1e-4  # an unknown that nothing fixes is damped as if it had this share of the largest entry
OVERSAMPLING = 8  # random vectors beyond those asked for, so that the last of these is accurate too
POWER_STEPS = 2  # they set apart singular values that decay slowly, as those of transport do


def solve_near(gram: Array, right: Array, near: Array | float = 0.0, ridge: float = RIDGE) -> Array:
    """Solve  (G + D) (x - near) = right - G near,  where D is small and diagonal.

    So x solves the normal equations G x = right, and stays at `near` in directions that they leave open.
    `gram` is (..., unknown, unknown); `right`, `near` and the result are (..., unknown, column).
    """
    diagonal = np.einsum("...ii->...i", gram).real
    largest = diagonal.max(axis=-1, keepdims=True)
    damping = ridge * diagonal + LEAST_DIAGONAL * ridge * largest + TINY
    damped = gram + damping[..., None] * np.eye(gram.shape[-1])
    near = np.broadcast_to(near, right.shape)
    return near + np.linalg.solve(damped, right - gram @ near)


def leading(matrix: Array, count: int) -> Array:
    """The first `count` left singular vectors of `matrix` as columns, roughly, by a seeded random method.

    Each is scaled by its singular value.
    """
    probes = np.random.default_rng(0).standard_normal((matrix.shape[1], count + OVERSAMPLING))
    columns = matrix @ probes
    for _ in range(POWER_STEPS):
        column_space = np.linalg.qr(columns)[0]
        row_space = np.linalg.qr(matrix.T @ column_space)[0]
        columns = matrix @ row_space
    left, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
    return (left * singular_values)[:, :count]
