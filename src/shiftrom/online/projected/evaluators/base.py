"""What the time loop needs from an evaluator of the reduced equation."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import xarray as xr

from ....compiled.callbacks import PythonCalls
from ....compiled.expressions import Expr
from ....compiled.records import Callback
from ....problem.model import Problem
from ...inputs import with_inputs_of
from ..ansatz import Ansatz
from ..phase.plain import Phase


class Unsuitable(Exception):
    """Says why an evaluator is not valid for a model."""


class Workspace(NamedTuple):
    """What one thread's time loop shares with its evaluator."""

    phase: Any  # a packed PhaseRecord
    points: Any  # packed Points, at which residuals are wanted
    python: PythonCalls  # wraps any Python function that the evaluator calls
    problem: Problem  # the model's own, or a copy with other inputs in time

    def symbols(self, coefficients: Sequence[Expr] = ()) -> Any:
        """New packed Symbols, in which the model's expressions read this solve's inputs."""
        return self.problem.scope.symbols([with_inputs_of(self.problem, expr) for expr in coefficients])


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

    @property
    def flaw(self) -> str | None:
        """Why the precomputed operators are inaccurate, if they are."""
        return None

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        """Make one thread's records."""
        raise NotImplementedError
