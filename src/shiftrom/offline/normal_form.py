"""Of the many modes and amplitudes that give one approximation, the ones that a basis holds."""

from dataclasses import replace

import numpy as np

from ..core.grids import Array
from .frames import Frame

LARGE = 0.3  # of a mode's largest amplitude; the sign of a smaller one could be left to rounding


def orthonormal(frame: Frame, weights: Array) -> Frame:
    """The same approximation with modes that are orthonormal in L2, in the order of their energy.

    `weights` (snapshot,) are those of the quadrature in time.
    """
    root = np.sqrt(frame.transform.mode_grid.weights)
    columns = (frame.modes * root).reshape(frame.rank, -1).T  # (value, mode)
    q, r = np.linalg.qr(columns)
    amplitudes = frame.amplitudes @ r.T  # those of the columns of q
    _, _, rotation = np.linalg.svd(amplitudes * np.sqrt(weights)[:, None], full_matrices=False)
    modes = (rotation @ q.T).reshape(frame.modes.shape) / root
    return signed(replace(frame, modes=modes, amplitudes=amplitudes @ rotation.T))


def signed(frame: Frame) -> Frame:
    """Fix the free signs: the first large amplitude of each mode is positive."""
    sizes = abs(frame.amplitudes)
    first_large = np.argmax(sizes > LARGE * sizes.max(axis=0), axis=0)  # (mode,): a snapshot
    deciding = frame.amplitudes[first_large, np.arange(frame.rank)]
    signs = np.where(deciding < 0, -1.0, 1.0)
    return replace(frame, modes=(frame.modes.T * signs).T, amplitudes=frame.amplitudes * signs)
