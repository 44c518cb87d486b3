"""The coefficients of summation by parts, derived from their accuracy conditions.

On a mesh of width one, with a diagonal norm H and an interior order 2p, the derivatives are

    D1 = H⁻¹ Q,           Q + Qᵀ = diag(-1, 0, ..., 0, 1),
    D2 = H⁻¹ (B - M),     M = Mᵀ,

where B u holds the outward slopes in its first and last entry. H, Q and M differ from the interior
only in a corner of 2p rows and columns. There both derivatives have order p, the most that a diagonal
norm allows. The forms are those of Strand (J. Comput. Phys. 110, 1994) and of Mattsson and Nordström
(J. Comput. Phys. 199, 2004). All arrays here describe the low end.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg

from ..core import stencils
from ..core.grids import Array

Functions = Callable[[int], Array]  # from the order of a derivative to its values: (point, function)

# Free coefficients minimise the error on waves of four or more points a wavelength. Counting such short
# waves keeps the spectral radius that of the interior, so the ends do not shorten the time step.
WAVENUMBERS = np.linspace(0, np.pi / 2, 21)[1:]
RANK_TOLERANCE = 1e-11  # the accuracy conditions repeat each other; smaller singular values are round-off


@cache
def norm(accuracy: int) -> Array:
    """The first 2p entries of H.

    For powers u and v of x up to p, uᵀQv + vᵀQu = Σ H (uv)'. The unknown part of Q is skew and drops
    out of the left side, which leaves one equation for each degree of uv.
    """
    known = _known_part(1, accuracy)
    size, width = known.shape
    nodes = np.arange(width, dtype=float)
    sums = []
    for degree in range(1, size + 1):
        u, v = nodes ** (degree // 2), nodes ** (degree - degree // 2)
        sums.append((u[:size] @ known @ v + v[:size] @ known @ u) / degree)
    return np.linalg.solve(np.vander(nodes[:size], increasing=True).T, sums)


@cache
def weak_form(derivative: int, accuracy: int) -> Array:
    """The first rows of Q, for the first derivative, or of -M, for the second: (2p, 3p)."""
    known = _known_part(derivative, accuracy)
    size, width = known.shape
    changes = _corner_changes(size, width, skew=derivative == 1)
    weights = norm(accuracy)[:, None]

    def conditions(functions: Functions) -> tuple[Array, Array]:
        """The linear system that makes the rows exact on `functions`, scaled to the norm of the error."""
        wanted = weights * functions(derivative)[:size]
        if derivative == 2:
            wanted[0] += functions(1)[0]
        effects = changes @ functions(0) / np.sqrt(weights)
        missing = (wanted - known @ functions(0)) / np.sqrt(weights)
        return effects.reshape(len(changes), -1).T, missing.ravel()

    degree = accuracy // 2 + derivative - 1
    exact = conditions(partial(_polynomials, width, degree))
    desired = conditions(partial(_waves, width, degree))
    return known + np.tensordot(_constrained_fit(exact, desired), changes, 1)


def _known_part(derivative: int, accuracy: int) -> Array:
    """The interior stencil, cut off at the end, and for Q its symmetric part: (2p, 3p)."""
    size, width = accuracy, accuracy + accuracy // 2
    rows = np.zeros((size, width))
    for offset, weight in zip(*stencils.interior(derivative, accuracy)):
        rows += weight * np.eye(size, width, offset)
    if derivative == 1:
        rows[0, 0] = -1 / 2
    return rows


def _corner_changes(size: int, width: int, skew: bool) -> Array:
    """A basis of the skew or the symmetric matrices in the corner: (change, size, width)."""
    pairs = np.transpose(np.triu_indices(size, int(skew)))
    changes = np.zeros((len(pairs), size, width))
    for change, (row, column) in zip(changes, pairs):
        change[row, column] = 1
        change[column, row] = -1 if skew else 1
    return changes


def _polynomials(points: int, degree: int, derivative: int) -> Array:
    """Legendre polynomials up to a degree; powers of x would make the conditions ill-conditioned."""
    coefficients = legendre.legder(np.eye(degree + 1), derivative, scl=2 / points)
    return legendre.legval(2 * np.arange(points) / points - 1, coefficients).T


def _waves(points: int, degree: int, derivative: int) -> Array:
    """Cosines and sines, scaled so that all count alike for rows that are exact up to `degree`."""
    waves = np.exp(1j * np.outer(np.arange(points), WAVENUMBERS)) / WAVENUMBERS ** (degree + 1)
    waves *= (1j * WAVENUMBERS) ** derivative
    return np.hstack([waves.real, waves.imag])


def _constrained_fit(exact: tuple[Array, Array], desired: tuple[Array, Array]) -> Array:
    """Of all solutions of the system `exact`, the one that solves `desired` best."""
    particular = np.linalg.lstsq(*exact, rcond=RANK_TOLERANCE)[0]
    free = linalg.null_space(exact[0], RANK_TOLERANCE)
    matrix, target = desired
    return particular + free @ np.linalg.lstsq(matrix @ free, target - matrix @ particular, rcond=None)[0]
