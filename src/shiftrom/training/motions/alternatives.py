"""Sets of paths that may serve a set of runs."""

from ...grids import Array
from ...offline.paths.alignment import aligned_path
from ...offline.training import Training


def motions(data: Training) -> list[list[Array]]:
    """Alternatives, the most promising first. Each is a list of paths (snapshot, axis)."""
    path = aligned_path(data)
    return [[path], [path, data.resting_path]]
