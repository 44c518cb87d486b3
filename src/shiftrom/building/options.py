"""What a user asks of `build`."""

from typing import Annotated, Literal

from pydantic import Field

from ..core.settings import Positive, Settings

Method = Literal["auto", "shifted_pod", "pod", "interpolated"]

MARGIN = 0.65  # the share of the accuracy that is aimed at, since other points may be worse than those tried


class BuildOptions(Settings):
    accuracy: Annotated[Positive, Field(lt=1)]
    method: Method
    seconds: Positive | None

    @property
    def goal(self) -> float:
        """The error that a model may have at the points that select it."""
        return MARGIN * self.accuracy
