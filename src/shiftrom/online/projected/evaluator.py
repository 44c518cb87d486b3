"""What the time loop needs from an evaluator of the reduced equation."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import xarray as xr

from ...compiled.callbacks import PythonCalls
from ...compiled.expressions import Expr
from ...compiled.records import Callback
from ...problem.model import Problem
from ...problem.native.cost import CALL, SCALAR
from ..inputs import with_inputs_of
from .ansatz import Ansatz
from .phase.plain import Phase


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


class Work(NamedTuple):
    """What an evaluator costs, in the operations of `problem.native.cost`."""

    rate: float
    residual: float  # its norm at one time
    precomputation: float = 0.0  # a rough guess, beyond what every evaluator needs


class Plan(NamedTuple):
    """An evaluator before its precomputation, which may still raise Unsuitable."""

    kind: type["Evaluator"]
    ansatz: Ansatz
    work: Work
    precompute: Callable[[], dict[str, xr.Dataset]]

    def carry_out(self) -> "Evaluator":
        return self.kind(self.ansatz, self.precompute())


class Evaluator:
    """`stored` holds all that was precomputed, as it goes into a file. An evaluator holds no address."""

    name: ClassVar[str]
    compiled: ClassVar[bool] = True  # else threads would only wait for each other

    def __init__(self, ansatz: Ansatz, stored: Mapping[str, xr.Dataset]) -> None:
        self.ansatz, self.stored = ansatz, stored
        self.limits = ansatz.limits  # the paths for which it is valid
        self.longest_step = ansatz.problem.longest_step

    @classmethod
    def count_work(cls, ansatz: Ansatz) -> Work:
        """From sizes alone. Raises Unsuitable if the evaluator is not valid for the model."""
        raise NotImplementedError

    @classmethod
    def precompute(cls, ansatz: Ansatz) -> dict[str, xr.Dataset]:
        """Do the offline work, or raise Unsuitable."""
        return {}

    @classmethod
    def plans(cls, ansatz: Ansatz, points: int | None) -> list[Plan]:
        """The ways to make it, the cheapest first. Only an evaluator that samples has several."""
        return [Plan(cls, ansatz, cls.count_work(ansatz), partial(cls.precompute, ansatz))]

    @classmethod
    def precomputed(cls, ansatz: Ansatz, points: int | None = None) -> "Evaluator":
        """By the first plan that can be carried out."""
        *cheaper, last = cls.plans(ansatz, points)
        for plan in cheaper:
            with suppress(Unsuitable):
                return plan.carry_out()
        return last.carry_out()

    @classmethod
    def has_exact_residual(cls, ansatz: Ansatz) -> bool:
        """An error bound needs that."""
        return True

    @cached_property
    def work(self) -> Work:
        return self.count_work(self.ansatz)

    @property
    def cost(self) -> float:
        """The operations of one rate."""
        return self.work.rate

    @property
    def flaw(self) -> str | None:
        """Why the precomputed operators are inaccurate, if they are."""
        return None

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        """Make one thread's records."""
        raise NotImplementedError


def normal_equations_cost(ansatz: Ansatz) -> float:
    """Of the state's rate from the Gram matrix of its tangents, by Cholesky's method."""
    size = ansatz.size
    return size**3 / 4 + 2 * SCALAR * size**2 + 2 * CALL * size + path_velocity_cost(ansatz)


def path_velocity_cost(ansatz: Ansatz) -> float:
    """Of the phase condition."""
    coordinates = ansatz.size - ansatz.rank
    return 2 * CALL * coordinates * (1 + coordinates)
