"""Solving at the training points, and comparing with the basis's own record of those runs.

It costs no full run, and shows failures that the residual misses: a model may hold its snapshots well, and
yet not follow them.
"""

from typing import NamedTuple

import numpy as np

from ....core.grids import Array, trapezoid_weights
from ....core.norms import error_ratio, field_errors, field_variations, squared_norms
from ....core.times import slack
from ..ansatz import Ansatz
from ..engine import Batch, Engine
from ..evaluator import Evaluator
from ..initial_state.starts import INITIAL_ERROR, InitialStates
from .expected import ErrorIndicators, KnownErrors

MOST_RUNS, MOST_SLOW_RUNS = 9, 3  # that are checked
MOST_TIMES = 32  # at which they are compared
FAR_ABOVE = 10  # an online error of so many times the offline one is the dynamics' fault
OTHER_START = 3  # a run began elsewhere if it is so many offline errors from the problem's initial value


class TrainingCheck(NamedTuple):
    """Of one training run. The errors are in the sense of an accuracy."""

    point: Array
    initial: float  # these two are the solve's `ErrorIndicators`
    indicator: float
    online: float
    offline: float


def examine(engine: Engine, starts: InitialStates) -> list[TrainingCheck]:
    """Solve at some of the training points."""
    ansatz, start = engine.ansatz, starts.start
    times, own_times = ansatz.basis.layout.times, ansatz.problem.times
    margin = slack(own_times)
    rows = np.flatnonzero((times >= start - margin) & (times <= own_times[-1] + margin))
    if len(rows) < 2:
        return []
    rows = _spread(rows, MOST_TIMES)
    records = ansatz.training.reshape(-1, len(times), ansatz.size)[:, rows]
    times = np.clip(times[rows], start, own_times[-1])
    return [
        _examine_run(engine, starts, ansatz.trained_at[run], times, records[run])
        for run in _checked_runs(engine.evaluator)
    ]


def _checked_runs(evaluator: Evaluator) -> Array:
    """Runs that share their parameters differ in something unknown, such as an input, and are left out."""
    trained_at = evaluator.ansatz.trained_at
    twins = (trained_at[:, None] == trained_at).all(axis=2).sum(axis=1)
    return _spread(np.flatnonzero(twins == 1), MOST_RUNS if evaluator.compiled else MOST_SLOW_RUNS)


def _spread(items: Array, most: int) -> Array:
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def _examine_run(
    engine: Engine, starts: InitialStates, point: Array, times: Array, record: Array
) -> TrainingCheck:
    ansatz = engine.ansatz
    grid, weights = ansatz.problem.grid, trapezoid_weights(times)
    recorded = ansatz.values(record)
    offline = _offline_errors(ansatz, recorded, weights)

    def solve(initial: Array | None) -> tuple[Array, Array]:
        batch, observed = trial(engine, starts, point[None], times, initial)
        return ansatz.states(batch.amplitude, batch.path)[0], np.ravel(observed)

    states, observed = solve(None)
    from_the_start = times[0] <= starts.start + slack(engine.times)
    if from_the_start and _began_elsewhere(ansatz, states[0], recorded):
        states, observed = solve(recorded[0].reshape(ansatz.root.shape))
    if not np.isfinite(states).all():
        return TrainingCheck(point, np.inf, np.inf, np.inf, offline.max())

    free = ansatz.problem.free.reshape(-1, *grid.shape) > 0  # a solve is given the other values
    distances = field_errors(recorded, np.where(free, ansatz.values(states), recorded), grid, weights)
    return TrainingCheck(point, observed[0], observed[1], np.hypot(distances, offline).max(), offline.max())


def _offline_errors(ansatz: Ansatz, recorded: Array, weights: Array) -> Array:
    """The basis's errors (field,), relative to each field's variation instead of its norm."""
    basis, problem = ansatz.basis, ansatz.problem
    names = problem.fields if set(problem.fields) == set(basis.field_errors) else basis.field_errors
    errors = [basis.field_errors[name] for name in names] or [basis.error]  # a basis made by hand has none
    squared_errors = np.square(errors) * (weights @ squared_norms(recorded, problem.grid))
    return error_ratio(squared_errors, np.square(field_variations(recorded, problem.grid, weights)))


def _began_elsewhere(ansatz: Ansatz, first_state: Array, recorded: Array) -> bool:
    if not np.isfinite(first_state).all():
        return False
    flat = ansatz.flat(recorded.reshape(-1, *ansatz.root.shape))
    first = ansatz.flat(ansatz.values(first_state[None]).reshape(ansatz.root.shape))
    allowance = OTHER_START * ansatz.basis.error * np.linalg.norm(flat)
    return bool(np.linalg.norm(first - flat[0]) > allowance + 1e-6 * np.linalg.norm(first))


def calibration(checks: list[TrainingCheck], parameters: int) -> KnownErrors:
    if not checks:
        return KnownErrors.empty(parameters)
    points, initial, indicators, errors, _ = map(np.array, zip(*checks))
    return KnownErrors(points, initial, indicators, errors)


def warning_for(checks: list[TrainingCheck], names: list[str], accuracy: float) -> str | None:
    """What to tell the user, if the model is far worse online than offline, and it matters."""
    bad = [found for found in checks if found.online > max(FAR_ABOVE * found.offline, accuracy)]
    if not bad:
        return None
    worst = max(bad, key=lambda found: found.online)
    where = ", ".join(f"{name} = {value:g}" for name, value in zip(names, worst.point))
    outcome = f"the online error is {worst.online:.2g}" if np.isfinite(worst.online) else "the solve fails"
    return (
        f"the model does not follow its own training run{f' at {where}' if where else ''}: {outcome}, "
        f"though the offline error is {worst.offline:.2g}. Check that the snapshots solve this problem. "
        "If they do, try other frames, ranks, scales or another phase condition, or let `build` choose them"
    )


def trial(
    engine: Engine, starts: InitialStates, table: Array, times: Array, initial: Array | None = None
) -> tuple[Batch, ErrorIndicators]:
    """A bare solve at points where the error is known, to calibrate the expected error."""
    rows = starts(table, initial, engine.solver.phase == "guided")
    starts.limit_steps(rows, table, times[-1])
    batch = engine.run(table, rows, times, bounded=False, threads=1)
    return batch, ErrorIndicators.of(batch.summary, rows[:, INITIAL_ERROR])
