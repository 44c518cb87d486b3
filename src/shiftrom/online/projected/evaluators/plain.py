"""The plain evaluator: the paper's equations on the full grid, for any transformation and equation."""

import contextlib
from collections.abc import Mapping

import numpy as np

from ....compiled.formulas import FIRST_PARAMETER
from ....compiled.records import Vector
from ....core.grids import Array
from ....problem.native.cost import NUMPY_CALL, SCALAR
from ....problem.system import System
from ..ansatz import Ansatz
from ..evaluator import Binding, Evaluator, Work, Workspace
from ..phase.plain import Flags, Phase, velocity


def project(ansatz: Ansatz, parameters: Mapping[str, float], t: float, state: Array) -> tuple[Array, Array]:
    """The tangents V (entry, unknown) and the right-hand side F; the residual is state' @ V - F."""
    tangents = ansatz.tangents(state)
    z = np.tensordot(state[: ansatz.rank], tangents[: ansatz.rank], 1)
    force = System(ansatz.problem, parameters).rate(t, z.ravel()).reshape(z.shape)
    return ansatz.flat(tangents), ansatz.flat(force)


def rate(
    ansatz: Ansatz, phase: Phase, parameters: Mapping[str, float], t: float, state: Array
) -> tuple[Array, Flags]:
    tangents, force = project(ansatz, parameters, t, state)
    guided = None
    if phase.guide is not None:
        point = [[parameters[name] for name in ansatz.problem.parameters]]
        guided = phase.guide.velocity(phase.guide.weights(np.array(point))[0], t)
    return velocity(phase, state[: ansatz.rank], tangents @ tangents.T, tangents @ force, guided)


def residual(ansatz: Ansatz, parameters: Mapping[str, float], t: float, state: Array, speed: Array) -> float:
    tangents, force = project(ansatz, parameters, t, state)
    return float(np.linalg.norm(speed @ tangents - force))


class Plain(Evaluator):
    """Lets the compiled time loop call the functions above."""

    name = "plain"
    compiled = False

    @classmethod
    def count_work(cls, ansatz: Ansatz) -> Work:
        """Its own operations are those of NumPy, most of them transforms of the modes."""
        calls = 200 + 150 * len(ansatz.frames) + 20 * len(ansatz.problem.terms)
        on_grid = NUMPY_CALL * calls + 20 * SCALAR * (ansatz.size + 4) * ansatz.root.size
        return Work(rate=on_grid + 100 * NUMPY_CALL, residual=1.5 * on_grid)

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        ansatz, names = self.ansatz.with_problem(space.problem), space.problem.parameters
        symbols = space.symbols()

        def parameters() -> dict[str, float]:
            return dict(zip(names, symbols.record.values[FIRST_PARAMETER:]))

        def write_rate(t: float, state: Array, out: Array) -> None:
            state, out = state[: ansatz.size], out[: ansatz.size]
            out[:] = np.nan
            if not np.isfinite(state).all():
                return
            with contextlib.suppress(np.linalg.LinAlgError):
                out[:], flags = rate(ansatz, phase, parameters(), t, state)
                for name, raised in flags._asdict().items():
                    space.phase[name] |= raised

        def write_residuals(norms: Array) -> None:
            points = space.points.record
            norms[:] = np.nan
            for k in range(space.points["count"]):
                state, speed = points.states[:, k], points.rates[:, k]
                if np.isfinite(state).all():
                    norms[k] = residual(ansatz, parameters(), points.times[k], state, speed)
                    fields = ansatz.values(state[None]).reshape(ansatz.root.shape)
                    points.squared_norms[k] = np.square(ansatz.flat(fields)).sum()

        rate_callback = space.python.callback(write_rate, float, Vector, Vector)
        return Binding(rate_callback, space.python.callback(write_residuals, Vector), symbols)
