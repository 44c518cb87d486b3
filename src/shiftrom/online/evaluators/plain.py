"""The plain evaluator: the paper's equations on the full grid, for any transformation and equation."""

import ctypes
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...grids import Array
from ...problem.system import System
from ..ansatz import Ansatz
from ..layout import BATCH, FLAGS, STATE, TIME, Packed
from ..phase import Phase, velocity
from ..program import Program
from .base import Binding, Evaluator


def project(ansatz: Ansatz, parameters: Mapping[str, float], t: float, state: Array) -> tuple[Array, Array]:
    """The tangents V (entry, unknown) and the right-hand side F; the residual is state' @ V - F."""
    tangents = ansatz.tangents(state)
    z = np.tensordot(state[: ansatz.rank], tangents[: ansatz.rank], 1)
    force = System(ansatz.problem, parameters).rate(t, z.ravel()).reshape(z.shape)
    return ansatz.flat(tangents), ansatz.flat(force)


def rate(
    ansatz: Ansatz, phase: Phase, parameters: Mapping[str, float], t: float, state: Array
) -> tuple[Array, list[bool]]:
    tangents, force = project(ansatz, parameters, t, state)
    return velocity(phase, state[: ansatz.rank], tangents @ tangents.T, tangents @ force)


def residual(ansatz: Ansatz, parameters: Mapping[str, float], t: float, state: Array, speed: Array) -> float:
    tangents, force = project(ansatz, parameters, t, state)
    return float(np.linalg.norm(speed @ tangents - force))


_REALS = ctypes.POINTER(ctypes.c_double)
_RATE = ctypes.CFUNCTYPE(None, ctypes.c_int64, _REALS, ctypes.c_double, _REALS, _REALS)
_RESIDUALS = ctypes.CFUNCTYPE(None, ctypes.c_int64, _REALS, ctypes.c_int64, _REALS)


class _Nothing(NamedTuple):
    unused: int = 0


class Plain(Evaluator):
    """Lets the compiled time loop call the functions above."""

    name = "plain"
    failure: BaseException | None = None

    def bind(self, phase: Phase, program: Program) -> Binding:
        ansatz, n, count, view = self.ansatz, self.ansatz.size, program.count, np.ctypeslib.as_array

        def parameters(work: Any) -> dict[str, float]:
            return {
                name: work[FLAGS + program.first_parameter + i]
                for i, name in enumerate(ansatz.problem.parameters)
            }

        def one_rate(work: Any, t: float, state: Array) -> Array:
            speed, flags = rate(ansatz, phase, parameters(work), t, state)
            for index in np.flatnonzero(flags):
                work[index] = 1
            return speed

        def on_rate(_: int, work: Any, t: float, y: Any, out: Any) -> None:
            view(out, (n,))[:] = self._guarded(one_rate, work, t, view(y, (n,)))

        def on_residuals(_: int, work: Any, waiting: int, out: Any) -> None:
            batch = view(work, (FLAGS + count * (1 + BATCH),))[FLAGS + count :].reshape(count, BATCH)
            for k, column in enumerate(batch.T[:waiting]):
                state, speed = column[STATE : STATE + 2 * n].reshape(2, n)
                out[k] = self._guarded(residual, ansatz, parameters(work), column[TIME], state, speed)

        callbacks = _RATE(on_rate), _RESIDUALS(on_residuals)
        first, second = (ctypes.cast(callback, ctypes.c_void_p).value or 0 for callback in callbacks)
        return Binding(first, second, Packed(_Nothing(), callbacks), 0)

    def _guarded(self, function: Callable[..., Any], *args: Any) -> Any:
        """No exception can pass through compiled code. NaN ends the solve, and `check` raises it."""
        try:
            if self.failure is None and np.isfinite(args[-1]).all():
                with np.errstate(all="ignore"):
                    return function(*args)
        except np.linalg.LinAlgError:
            pass
        except BaseException as error:
            self.failure = error
        return np.nan

    def check(self) -> None:
        failure, self.failure = self.failure, None
        if failure is not None:
            raise failure
