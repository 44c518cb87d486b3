"""What moves in a set of runs, and a quick fit of frames that move with it."""

from .alternatives import guesses, motions
from .splitting import split

__all__ = ["guesses", "motions", "split"]
