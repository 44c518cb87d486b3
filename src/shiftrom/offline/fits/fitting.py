"""Modes and amplitudes for frames whose paths are known, or are known well enough to be refined."""

from collections.abc import Sequence

from ...grids import Array
from ...transforms.base import Transform
from ..basis import Frame
from ..training import Training
from .direct import DirectMethod
from .fourier import FourierMethod
from .general import GeneralMethod
from .method import Task
from .window import WindowMethod

METHODS = (DirectMethod, FourierMethod, WindowMethod, GeneralMethod)  # fastest first; the last always applies


class Fitter:
    """Fits frames to one set of snapshots, by the fastest method that applies.

    `penalty` holds the weights gamma_1 and gamma_2 of the paper's regularised cost.
    """

    def __init__(self, data: Training, penalty: Sequence[float] = (0, 0)) -> None:
        self.data = data
        self.penalty = penalty
        self.methods = [method(data) for method in METHODS]

    def fit(
        self,
        transforms: Sequence[Transform],
        paths: Sequence[Array],
        ranks: Sequence[int],
        refine: bool = False,
        effort: float = 1.0,
        start: Array | None = None,
    ) -> list[Frame]:
        """One frame for each transformation, path (snapshot, coordinate) and rank.

        With `refine` the paths are improved too. An `effort` below one allows fewer iterations and stops
        them sooner. `start` holds amplitudes (snapshot, mode) to begin with, for all frames in a row.
        """
        covering = [transform.covering(path) for transform, path in zip(transforms, paths)]
        can_refine = len(self.data.layout.times) > 2 and any(path.size for path in paths)
        task = Task(covering, paths, ranks, self.penalty, refine and can_refine, effort, start)
        method = next(method for method in self.methods if method.applies(task))
        return method.frames(task)
