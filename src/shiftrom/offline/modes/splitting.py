# HANDOVER: call FrameFitter(data, deadline=...).fit_within(paths, tolerance, sweeps=...), and delete this.
from collections.abc import Sequence

from ...core.grids import Array
from ...core.timing import Deadline
from ..frames import Frame
from ..training import Training
from .fitting import FrameFitter


def split(
    data: Training,
    paths: Sequence[Array],
    tolerance: float,
    seconds: float | None = None,
    sweeps: int | None = None,
) -> list[Frame]:
    return FrameFitter(data, deadline=Deadline(seconds)).fit_within(paths, tolerance, sweeps=sweeps)
