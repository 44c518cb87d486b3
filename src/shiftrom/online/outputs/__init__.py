"""Linear outputs of a reduced model."""

from .outputs import Outputs

__all__ = ["Outputs"]
