"""The initial states of a whole sweep, compiled: the twin of `online.initial`."""

from .projector import Projector

__all__ = ["Projector"]
