"""Hands initial values to the kernel that fits their states."""

from typing import Any

import numpy as np

from ....compiled.records import Packed, padded, zeros
from ....core.grids import Array
from ...transformations.movers import SPARE_ROWS, Movers, movable
from ...transformations.shifts import EXACT
from ..ansatz import Ansatz
from .record import Fits, Fitter


class Projector:
    """A sample's result does not depend on the others."""

    def __init__(self, ansatz: Ansatz) -> None:
        self.ansatz, self.movers = ansatz, Movers(ansatz.frames)
        self._idle: list[Packed] = []  # workspaces that no thread has

    @classmethod
    def of(cls, ansatz: Ansatz) -> "Projector | None":
        """None for a user's own transformation, and where splines would spoil an error bound."""
        if not movable(ansatz.frames):
            return None
        projector = cls(ansatz)
        return None if ansatz.problem.linear and projector.movers.error > EXACT else projector

    def __call__(self, values: Array, guesses: Array, ridge: float, most_steps: int) -> tuple[Array, Array]:
        """The states (sample, entry) for `values` (sample, field, point), and their misfits (sample,).

        The paths take at most so many steps from those of `guesses` (sample, entry).
        """
        from .kernels import fit

        states, misfits = np.array(guesses, order="C"), np.empty(len(values))
        try:
            fitter = self._idle.pop()
        except IndexError:
            fitter = self._new_fitter()
        targets = values.reshape(len(values), self.ansatz.root.size)
        fit(fitter, Packed(Fits(targets, states, misfits, ridge, most_steps)))
        self._idle.append(fitter)
        if self.ansatz.problem.linear:  # its bound must cover the splines' error too
            misfits += self.movers.error * np.linalg.norm(states[:, : self.ansatz.rank], axis=1)
        return states, misfits

    def _new_fitter(self) -> Packed:
        ansatz, size = self.ansatz, self.ansatz.size
        weights = padded(np.square(ansatz.root.ravel()))
        fitter = Fitter(
            movers=self.movers.callbacks(),
            rank=ansatz.rank,
            lowest=ansatz.limits[0],
            highest=ansatz.limits[1],
            weights=weights,
            tangents=self.movers.new_tangents(),
            target=zeros(len(weights)),
            rest=zeros(len(weights)),
            gram=zeros(size, size + SPARE_ROWS),
            damping=zeros(size),
            products=zeros(size),
            change=zeros(size),
            step=zeros(size),
            trial=zeros(size),
            guess=zeros(ansatz.rank),
        )
        return Packed(fitter)

    def __getstate__(self) -> dict[str, Any]:
        """Workspaces hold addresses, so a copy makes its own."""
        return self.__dict__ | {"_idle": []}
