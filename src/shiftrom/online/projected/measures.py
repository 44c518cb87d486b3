"""What the time loop must know of the modes to judge a solve without the grid: their sizes and widths."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core.grids import Array

if TYPE_CHECKING:
    from .ansatz import Ansatz

EXAMINED = 6  # training states, over whose paths the measures are averaged


class Measures(NamedTuple):
    """With amplitudes a, a scaled field has the squared norm  a . spreads a + (means . a)^2.

    The first part is its distance from its mean in space. That is exact for frames at rest and for one
    periodic frame, and otherwise an average over the training paths.
    """

    spreads: Array  # (field, mode, mode)
    means: Array  # (field, mode)
    widths: Array  # (coordinate,): the move that changes a frame's part by as much as it varies
    finest_widths: Array  # (coordinate,): the same for its roughest mode


def measure(ansatz: "Ansatz") -> Measures:
    training, rank = ansatz.training, ansatz.rank
    count = min(EXAMINED, len(training)) if ansatz.size > rank else 1
    rows = np.linspace(0, len(training), count + 1)[1:].astype(int) - 1
    root = np.sqrt(ansatz.problem.grid.weights.ravel())
    constant = root / np.linalg.norm(root)

    spreads = np.zeros((len(ansatz.scales), rank, rank))
    means = np.zeros((len(ansatz.scales), rank))
    variations, slopes = np.zeros((2, ansatz.size))  # squared, and used only for the coordinates
    for state in training[rows]:
        tangents = ansatz.tangents(state) * root / ansatz.scales[:, None]
        modes = tangents[:rank].swapaxes(0, 1)  # (field, mode, point)
        mean = modes @ constant
        centred = modes - mean[..., None] * constant
        spread = centred @ centred.swapaxes(1, 2)
        spreads += spread / count
        means += mean / count
        slopes[rank:] += np.square(tangents[rank:]).sum(axis=(1, 2))
        for span, course in zip(ansatz.spans, ansatz.courses):
            variations[course] += state[span] @ spread[:, span, span].sum(axis=0) @ state[span]

    finest = _finest_widths(ansatz, training[rows[count // 2]])
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.sqrt(variations[rank:] / slopes[rank:])
    return Measures(spreads, means, np.fmax(widths, finest), finest)


def _finest_widths(ansatz: "Ansatz", state: Array) -> Array:
    """One over the steepest slope of a frame's modes, which have the norm one."""
    steepest = np.zeros(ansatz.size)
    for frame, course in zip(ansatz.frames, ansatz.courses):
        if frame.path.size:
            slopes = frame.transform.derivative(state[course], frame.modes)  # (coordinate, mode, ...)
            flat = ansatz.flat(slopes.reshape(*slopes.shape[:2], *ansatz.root.shape))
            steepest[course] = np.linalg.norm(flat, axis=2).max(axis=1)
    with np.errstate(divide="ignore"):
        return 1 / steepest[ansatz.rank :]
