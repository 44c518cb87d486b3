"""The compiled full model, against Numba solvers that were written for one equation."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..core.grids import Array
from ..core.timing import medians
from ..problem.model import Problem
from . import by_hand
from .rows import Row, cost, gain, peak_bytes

GROUP = "full model"
RTOL, ATOL = 1e-6, 1e-8
UNIT_TIME = {"stop": 1, "step": 0.02}


def _against(name: str, problem: Problem, solve: Callable[[Array, Array, float, float], Array]) -> Row:
    start = problem.initial_state(problem.parameters).ravel() * problem.free.ravel()
    truth = problem.trajectory(problem.parameters)[0]
    ours = partial(problem.trajectory, problem.parameters, rtol=RTOL, atol=ATOL)
    theirs = partial(solve, start, problem.times, RTOL, ATOL)
    errors = [
        float(np.linalg.norm(run.ravel() - truth.ravel()) / np.linalg.norm(truth))
        for run in (ours()[0], theirs())
    ]
    our_seconds, their_seconds = medians(ours, theirs, repeats=11)
    row = cost(GROUP, f"{name}, against Numba by hand", our_seconds, their_seconds, 2)
    return row._replace(our_error=errors[0], baseline_error=errors[1])


def rows() -> Iterator[Row]:
    burgers = Problem(
        domain={"x": {"stop": 1, "points": 400}},
        boundary="periodic",
        time=UNIT_TIME,
        parameters={"mu": 0.002},
        equations={"u": "mu*dxx(u) - u*dx(u)"},
        initial={"u": "exp(-((x - 0.5)/0.1)**2)"},
    )
    constants = np.array([0.002, burgers.grid.axes[0].step])
    yield _against(
        "Burgers on 400 points", burgers, lambda *run: by_hand.burgers(*run, constants, np.empty(406))
    )

    closed = {"slope": 0}
    channel = Problem(
        domain={"x": {"stop": 2, "points": 257}, "y": {"stop": 1, "points": 129}},
        boundary={"c": {"left": {"value": 0}, "right": closed, "bottom": closed, "top": closed}},
        time=UNIT_TIME,
        derivatives=2,
        parameters={"mu": 0.002},
        equations={"c": "mu*(dxx(c) + dyy(c)) - (0.8 + 0.4*y)*dx(c)"},
        initial={"c": "exp(-((x - 0.4)**2 + (y - 0.35)**2)/0.1**2)"},
    )
    x, y = channel.grid.axes
    fixed = np.array([0.002, x.step, y.step]), 0.8 + 0.4 * y.nodes
    yield _against("A channel on 257 by 129", channel, lambda *run: by_hand.channel(*run, *fixed))

    state = 8 * channel.grid.size
    fresh = Problem(**channel.settings.model_dump(exclude_none=True))
    beside = peak_bytes(partial(fresh.trajectory, fresh.parameters, rtol=RTOL)) - state * len(fresh.times)
    yield cost(GROUP, "Its memory beside the snapshots, against one state", beside, state, None, "B")

    sweep = {"mu": np.linspace(0.001, 0.002, 4)}
    one, two = medians(*(partial(channel.simulate, sweep, rtol=RTOL, threads=count) for count in (1, 2)))
    yield gain(GROUP, "Four such runs: two threads against one", two, one, None)
