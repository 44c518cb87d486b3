"""What the time loop needs from an evaluator of the reduced equation."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import xarray as xr

from ...compiled.callbacks import PythonCalls
from ...compiled.records import Callback
from ..ansatz import Ansatz
from ..phase.plain import Phase


class Unsuitable(Exception):
    """Says why an evaluator is not valid for a model."""


class Workspace(NamedTuple):
    """What one thread's time loop shares with its evaluator."""

    phase: Any  # a packed PhaseRecord
    points: Any  # packed Points, at which residuals are wanted
    python: PythonCalls  # wraps any Python function that the evaluator calls


class Binding(NamedTuple):
    """An evaluator as one thread calls it."""

    rate: Callback  # (t, state, out)
    residuals: Callback  # (out): the residual's norm at each of the workspace's points
    symbols: Any  # packed Symbols, from which both take the parameters


class Evaluator:
    """`stored` holds all that was precomputed, as it goes into a file. An evaluator holds no address."""

    name: ClassVar[str]
    exact_residual: ClassVar[bool] = True  # which an error bound needs
    compiled: ClassVar[bool] = True  # else threads would only wait for each other

    def __init__(self, ansatz: Ansatz, stored: Mapping[str, xr.Dataset]) -> None:
        self.ansatz, self.stored = ansatz, stored
        self.limits = ansatz.limits  # the paths for which it is valid
        self.longest_step = ansatz.problem.longest_step

    @classmethod
    def precompute(cls, ansatz: Ansatz, **options: Any) -> dict[str, xr.Dataset]:
        """Do the offline work, or raise Unsuitable."""
        return {}

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        """Make one thread's records."""
        raise NotImplementedError
