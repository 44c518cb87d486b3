"""One frame whose transformation is an isometry: its best modes are the POD of the data moved back."""

from ..frames import Frame
from ..pod import Pod
from .method import Method, Task


class DirectMethod(Method):
    """For a frame at rest, or one with a fixed path on a periodic grid without gaps."""

    def applies(self, task: Task) -> bool:
        if not task.one_plain_shift or task.refine:
            return False
        at_rest = not task.paths[0].size
        return at_rest or self.data.periodic_without_gaps

    def frames(self, task: Task) -> list[Frame]:
        return [Pod(self.data, task.transforms[0], task.paths[0]).frame(task.ranks[0])]
