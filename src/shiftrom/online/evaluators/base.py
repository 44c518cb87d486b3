"""What the time loop needs from an evaluator of the reduced equation."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import xarray as xr

from ..ansatz import Ansatz
from ..layout import Packed
from ..phase import Phase
from ..program import Program


class Unsuitable(Exception):
    """Says why an evaluator is not valid for a model."""


class Binding(NamedTuple):
    rate: int  # addresses, as in layout.Model
    residuals: int
    record: Packed
    space: int  # how many numbers of its own a thread needs


class Evaluator:
    """`stored` holds all that was precomputed, as it goes into a file."""

    name: ClassVar[str]
    exact_residual: ClassVar[bool] = True  # which an error bound needs

    def __init__(self, ansatz: Ansatz, stored: Mapping[str, xr.Dataset]) -> None:
        self.ansatz, self.stored = ansatz, stored
        self.limits = ansatz.limits  # the paths for which it is valid
        self.longest_step = ansatz.problem.longest_step

    @classmethod
    def precompute(cls, ansatz: Ansatz, **options: Any) -> dict[str, xr.Dataset]:
        """Do the offline work, or raise Unsuitable."""
        return {}

    def bind(self, phase: Phase, program: Program) -> Binding:
        """Get ready to solve, adding to `program` what the kernels need from it."""
        raise NotImplementedError

    def check(self) -> None:
        """Raise what went wrong during a solve; compiled code cannot."""
