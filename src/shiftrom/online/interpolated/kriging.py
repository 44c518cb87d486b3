"""What a Gaussian process over the parameters expects of the error of an interpolation between runs.

Given the runs f_i, the process at x has the mean m(x) and the variance s(x)^2 of ordinary kriging. So any
prediction  sum_i w_i f_i  has the expected squared error  |sum_i w_i f_i - m(x)|^2 + s(x)^2.
See Rasmussen and Williams (2006), Gaussian Processes for Machine Learning, chapters 2 and 5.

The variogram is  r^2 / (1 + r^2) + trend * r^2 + roughness * r,  where r is the distance in units of a length
for each direction. Its parts are those of a smooth function, a linear one, and a jump at an unknown place.
Runs are vectors, of which only the inner products matter: their Gram matrix.
"""

from itertools import product

import numpy as np

from ...core.grids import Array
from ...core.interpolation import combine

LENGTHS = (0.05, 3.0)  # the least and the most, as shares of a range
ROUGHNESSES = (1e-11, 1e2)  # the least keeps the covariance positive definite
NEGLIGIBLE = 1e-60  # a squared error that stands for zero in a ratio
TREND = 100.0  # so large that a slope says little about curvature


def distances(places: Array, others: Array) -> Array:
    """(place, other). A row is rounded alike in any batch."""
    from scipy.spatial.distance import cdist

    return cdist(places, others)


class Kriging:
    """The process through `nodes` (node, direction), whose runs have the matrix `gram` (node, node).

    `shape` holds the length of each direction, and then the roughness. The unknown mean of the process drops
    out, since all is written in differences from the first node.
    """

    def __init__(self, nodes: Array, gram: Array, shape: Array) -> None:
        self.nodes, self._lengths, self._roughness = nodes, shape[:-1], shape[-1]
        # With the fewest nodes, the slope is the only evidence of what the process does.
        self._trend = TREND if len(nodes) > nodes.shape[1] + 2 else 0.0
        variogram = self._variogram(nodes)
        self._from_first = variogram[0, 1:]
        covariance = self._covariance(variogram)[1:]
        covariance += np.diag(len(nodes) * np.finfo(float).eps * np.diag(covariance))
        self._whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T.copy()

        squares, axes = np.linalg.eigh(gram)
        runs = axes * np.sqrt(np.maximum(squares, 0))  # (node, entry): short vectors with this Gram matrix
        self._differences = runs - runs[0]
        self._whitened = self._whitening.T @ self._differences[1:]
        self._variance = max(float(np.square(self._whitened).sum()) / (len(nodes) - 1), NEGLIGIBLE)

    @classmethod
    def likeliest_shape(cls, nodes: Array, gram: Array) -> Array:
        """The `shape` of the greatest restricted likelihood, from the best of a few starts."""
        from scipy.optimize import minimize

        def deviance(logarithms: Array) -> float:
            try:
                process = cls(nodes, gram, np.exp(logarithms))
            except np.linalg.LinAlgError:
                return 1 / NEGLIGIBLE
            determinant = -2 * np.log(np.diag(process._whitening)).sum()
            return float((len(nodes) - 1) * np.log(process._variance) + determinant)

        directions = nodes.shape[1]
        bounds = np.log([*[LENGTHS] * directions, ROUGHNESSES])
        pairs = product(*(np.linspace(most, least, 6) for least, most in bounds[[0, -1]]))
        start = min(
            (np.append([length] * directions, roughness) for length, roughness in pairs), key=deviance
        )
        options = {"eps": 1e-3, "ftol": 1e-4, "maxiter": 20}  # a rough optimum will do
        return np.exp(minimize(deviance, start, method="L-BFGS-B", bounds=bounds, options=options).x)

    def __call__(self, places: Array, weights: Array) -> tuple[Array, Array]:
        """|sum_i w_i f_i - m|^2 and s^2, both (sample,), for `weights` (sample, node) at `places`."""
        variogram = self._variogram(places)
        whitened = combine(self._covariance(variogram), self._whitening)
        offsets = combine(weights, self._differences) - combine(whitened, self._whitened)
        unexplained = 2 * variogram[:, 0] - np.einsum("sn,sn->s", whitened, whitened)
        return np.einsum("se,se->s", offsets, offsets), self._variance * np.maximum(unexplained, 0)

    def left_out(self, nodes: Array, misses: Array) -> tuple[Array, Array, Array]:
        """What the other nodes expect of predictions of `nodes` (fold,), in the form of Dubrule (1983).

        `misses` (fold, node) are the predictions' weights, less one at the node itself. It returns the two
        parts of a call, and the squared error of the process's own mean: all (fold,).
        """
        rows = np.vstack([-self._whitening.sum(axis=0), self._whitening])[nodes]
        precisions = np.square(rows).sum(axis=1)
        residuals = rows @ self._whitened / precisions[:, None]
        offsets = np.square(misses @ self._differences + residuals).sum(axis=1)
        return offsets, self._variance / precisions, np.square(residuals).sum(axis=1)

    def sizes(self, combinations: Array) -> Array:
        """The norms of `combinations` (row, node) of the runs, whose rows sum to zero."""
        return np.linalg.norm(combinations @ self._differences, axis=1)

    def _variogram(self, places: Array) -> Array:
        r = distances(places / self._lengths, self.nodes / self._lengths)
        return r * (r / (1 + r * r) + self._trend * r + self._roughness)

    def _covariance(self, variogram: Array) -> Array:
        return variogram[:, :1] + self._from_first - variogram[:, 1:]
