"""Where solves begin if their paths are guided: only the amplitudes are unknown, so it is a projection."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.grids import Array
from ...offline.frames import chunks
from .ansatz import Ansatz
from .phase.guide import Guide
from .projection import Projector

RIDGE = 1e-10  # holds amplitudes that the initial value does not determine at their values in training


class GuidedStarts:
    def __init__(self, ansatz: Ansatz, start: float) -> None:
        self.ansatz, self.start = ansatz, start
        self.guide = Guide(ansatz) if ansatz.size > ansatz.rank else None
        times = ansatz.basis.layout.times
        self.usual = ansatz.training[np.argmin(abs(times - start)) :: len(times), : ansatz.rank].mean(axis=0)
        # Where the runs' paths start together, one matrix serves all points.
        starting_paths = self.guide.paths(ansatz.trained_at, start) if self.guide else np.zeros((1, 0))
        self.together = bool((starting_paths == starting_paths[0]).all())
        self.projector = None if self.together else Projector.of(ansatz)
        self._last: tuple[bytes, Array, Array] | None = None

    def __call__(self, table: Array, initial: Array | None) -> tuple[Array, Array]:
        """The states (sample, entry) and their errors (sample,). `initial` is (field, point), if given."""
        ansatz, rank = self.ansatz, self.ansatz.rank
        states, errors = np.empty((len(table), ansatz.size)), np.empty(len(table))
        if self.guide is not None:
            states[:, rank:] = self.guide.paths(table, self.start)
        states[:, :rank] = self.usual
        pieces = chunks(len(table), ansatz.root.size)
        if self.together and (initial is not None or not ansatz.problem.initial_parameters):
            pieces = [slice(0, len(table))]
        elif not self.together and self.projector is None:
            pieces = [slice(row, row + 1) for row in range(len(table))]
        for rows in pieces:
            values = self._initial_values(table[rows]) if initial is None else initial[None]
            if self.projector is None:
                path = states[rows.start, rank:]
                states[rows, :rank], errors[rows] = self._project(ansatz.flat(values), path)
            else:
                values = np.broadcast_to(values, (len(states[rows]), *ansatz.root.shape))
                states[rows], errors[rows] = self.projector(values, states[rows], RIDGE, most_steps=0)
        return states, errors

    def _initial_values(self, table: Array) -> Array:
        problem = self.ansatz.problem
        if not problem.initial_parameters:
            table = table[:1]
        columns: Mapping[str, Any] = dict(zip(problem.parameters, table.T[:, :, None]))
        return problem.initial_states(columns, len(table))

    def _project(self, targets: Array, path: Array) -> tuple[Array, Array]:
        """For `targets` (sample, unknown). Unlike BLAS, `einsum` rounds a row alike in any batch."""
        modes, inverse = self._projection(path)
        amplitudes = self.usual + np.einsum("su,mu->sm", targets - self.usual @ modes, inverse)
        misfit = targets - np.einsum("sm,mu->su", amplitudes, modes)
        return amplitudes, np.sqrt(np.einsum("su,su->s", misfit, misfit))

    def _projection(self, path: Array) -> tuple[Array, Array]:
        """The moved modes (mode, unknown), and the matrix that gives a function's amplitudes."""
        last = self._last
        if last is None or last[0] != path.tobytes():
            ansatz = self.ansatz
            modes = ansatz.flat(ansatz.tangents(np.append(self.usual, path))[: ansatz.rank])
            inverse = np.linalg.solve(modes @ modes.T + RIDGE * np.eye(ansatz.rank), modes)
            self._last = last = path.tobytes(), modes, inverse
        return last[1], last[2]
