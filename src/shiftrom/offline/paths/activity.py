"""Where the snapshots are steep along one axis. A pulse or a front draws a ridge in this picture."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.grids import Array, Axis
from ..linalg import TINY
from ..training import Training
from .thinning import edge_mode

BLUR = 2.0  # in lengths over which the slope changes: it merges the two flanks of a pulse
WIDEST = 0.06  # the largest blur, as a share of the axis
NOISY = 0.05  # the share of the squared slopes that noise may have
SMOOTHEST = 0.02  # the widest filter against noise, as a share of the axis
MEDIAN_DIFFERENCE = 0.6745 * 70**0.5  # the median size of the fourth differences of unit white noise
FAINT = 1e-2  # a snapshot with less than this share of the usual activity shows nothing
EDGE = (1.5, 3.5)  # in widths from an end of the axis: a ridge is distorted within the first, and true beyond


@dataclass(frozen=True, eq=False)
class Activity:
    """The squared slope, summed over the fields and any other axis, and blurred."""

    axis: Axis
    times: Array
    width: float  # of the blur
    density: Array  # (run, time, point): about 1 at the top of each snapshot
    slope: Array  # of `density`, along the axis

    @classmethod
    def of(cls, data: Training, index: int) -> "Activity":
        """Along the axis `index` of snapshots without gaps."""
        axis = data.grid.axes[index]
        mode = edge_mode(axis)
        lines = np.moveaxis(data.values, 2 + index, -1).reshape(len(data.values), -1, axis.points)
        slopes = _slopes(lines, mode)
        energy = np.einsum("slp,slp->sp", slopes, slopes)
        bending = np.square(np.diff(slopes)).sum(axis=(1, 2))
        length = np.median(np.sqrt(energy.sum(axis=1) / (bending + TINY)))
        cells = max(min(BLUR * length, WIDEST * axis.points), 1.0)
        energy = energy.reshape(data.layout.runs, -1, axis.points)
        density = ndimage.gaussian_filter1d(energy, cells, mode=mode)
        slope = ndimage.gaussian_filter1d(energy, cells, order=1, mode=mode) / axis.step
        tops = density.max(axis=2, keepdims=True)
        tops = tops + FAINT * np.quantile(tops, 0.75) + TINY
        return cls(axis, data.layout.times, cells * axis.step, density / tops, slope / tops)

    def along(self, image: Array, places: Array) -> Array:
        """The values of `image` (time, point) at `places` (..., time). Beyond an end they are the end's."""
        points = self.axis.points
        cells = (places - self.axis.start) / self.axis.step
        if not self.axis.periodic:
            cells = np.clip(cells, 0, points - 1)
        left = np.floor(cells).astype(int)
        instants = np.arange(len(image))
        lower = image[instants, left % points]
        return lower + (cells - left) * (image[instants, (left + 1) % points] - lower)

    def inside(self, places: Array) -> Array:
        """Rises smoothly from 0 near the ends of a bounded axis to 1 away from them."""
        if self.axis.periodic:
            return np.ones_like(places)
        half = self.axis.length / 2
        depth = (half - abs(places - self.axis.start - half)) / self.width
        return np.sin(np.pi / 2 * np.clip((depth - EDGE[0]) / (EDGE[1] - EDGE[0]), 0, 1)) ** 2

    def apart(self, places: Array, others: Array, widths: float) -> Array:
        """Rises smoothly from 0 to 1 where `places` are about so many `widths` from `others`."""
        distance = places - others
        if self.axis.periodic:
            distance = (distance + self.axis.length / 2) % self.axis.length - self.axis.length / 2
        squares = np.square(distance / (widths * self.width))
        return 1 - np.exp(-squares * squares)


def _slopes(lines: Array, mode: str) -> Array:
    """The slopes along the last axis, by the narrowest Gaussian filter that keeps noise from ruling them."""
    differences = np.diff(lines, min(4, lines.shape[-1] - 1))
    noise = np.median(abs(differences)) / MEDIAN_DIFFERENCE
    width = 1.0  # in cells
    while True:
        slopes = ndimage.gaussian_filter1d(lines, width, order=1, mode=mode)
        from_noise = noise**2 / (4 * np.sqrt(np.pi) * width**3)
        width *= 2
        if from_noise <= NOISY * np.mean(slopes**2) or width > SMOOTHEST * lines.shape[-1]:
            return slopes
