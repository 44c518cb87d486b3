"""Snapshots on a periodic grid, by wave."""

import numpy as np
import scipy.fft

from ...core.grids import Array
from ..training import Training

WEAK = 1e-14  # the share of the energy in the waves that an iteration leaves to the final fit
ROUNDING = 1e-31  # the share of the energy in the waves that are not fitted at all


class Spectrum:
    """The real Fourier transform of the data, scaled so that sums of squares are squared L2 norms."""

    def __init__(self, data: Training) -> None:
        self.data = data
        grid = data.grid
        self.axes = tuple(range(-len(grid.shape), 0))
        self.waves = _wavenumbers(grid.shape)  # (axis, wave)
        # Most waves stand for their conjugates too, which the real transform leaves out.
        paired = (self.waves[-1] > 0) & (2 * self.waves[-1] < grid.shape[-1])
        self.scale = np.sqrt((1 + paired) * grid.weights.flat[0] / grid.size)
        transformed = scipy.fft.rfftn(data.values, axes=self.axes)
        self.values = transformed.reshape(*data.values.shape[:2], -1)  # (snapshot, field, wave)
        self.values *= self.scale

        parts = self.values.view(float)
        energies = np.einsum("t,tfk,tfk->k", data.weights, parts, parts).reshape(-1, 2).sum(axis=1)
        weakest_first = np.argsort(energies)
        share = np.cumsum(energies[weakest_first]) / energies.sum()
        # The indices of the waves that are iterated on, and of all that are fitted.
        self.strong = np.sort(weakest_first[share > WEAK])
        self.significant = np.sort(weakest_first[share > ROUNDING])

    def on_grid(self, modes: Array) -> Array:
        """(mode, field, *grid) from (mode, field, wave)."""
        shape = self.data.grid.shape
        unscaled = (modes / self.scale).reshape(*modes.shape[:2], *shape[:-1], -1)
        return scipy.fft.irfftn(unscaled, shape, self.axes)


def _wavenumbers(shape: tuple[int, ...]) -> Array:
    """(axis, wave): whole numbers, in the order of the flattened real transform."""
    numbers: list[Array] = [np.fft.fftfreq(points, 1 / points) for points in shape[:-1]]
    numbers.append(np.arange(shape[-1] // 2 + 1))
    return np.rint(np.meshgrid(*numbers, indexing="ij")).astype(np.int64).reshape(len(shape), -1)
