"""How far the expected error and the flag `doubtful` can be trusted, measured against full runs."""

import warnings
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import SolveError, SolveWarning
from ..core.grids import Array, trapezoid_weights
from ..core.norms import field_errors
from ..core.ranges import Box
from ..offline.basis import Basis
from ..offline.modes.fitting import FrameFitter
from ..offline.pod import pod
from ..offline.training import Training
from ..online.interpolated.interpolate import interpolate
from ..online.model import Model
from ..online.projected.model import ReducedModel
from ..online.projected.reduction import reduce
from ..problem.model import Problem

GROSS = 10  # a solve that misses its accuracy by this factor must be doubtful
CLOSE = 3  # an expected error should be within this factor of the true one
POOR_RANK = 12  # of the poor POD model
LOOSE = 5  # the offline error of the loose fit, in accuracies
MOST_STEPS = 5000  # of a poor model, which may otherwise take long to fail
RTOL = 1e-7  # of the full runs

Ranges = Mapping[str, tuple[float, float]]


def trials(problem: Problem, ranges: Ranges, model: Model, count: int = 10, seed: int = 0) -> pd.DataFrame:
    """Solves of a built `model` and of poor ones, at `count` points inside the ranges and as many outside.

    Those outside lie within three times the ranges. A row has the parameters, `model`, `inside`, `accuracy`,
    `error`, `expected_error` and `doubtful`. Points at which the full model fails are left out.
    """
    rows = []
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        models = {"built": model, **dict(_poor_models(problem, ranges, model))}
        for point, inside in _points(ranges, count, seed):
            try:
                truth = problem.simulate(point, rtol=RTOL).values
            except SolveError:
                continue
            for name, rom in models.items():
                rows.append(
                    {**point, "model": name, "inside": inside, **_errors_at(problem, rom, point, truth)}
                )
    return pd.DataFrame(rows)


def designs(dimensions: int, seed: int = 0) -> dict[str, Array]:
    """Runs (run, parameter) as people lay them out, in shares of the ranges."""
    random = np.random.default_rng(seed)
    even, gapped = np.linspace(0, 1, 9 if dimensions == 1 else 5), np.array([0, 0.08, 0.16, 0.84, 0.92, 1])
    grid = np.array(list(product(even, repeat=dimensions)))
    found = {
        "grid": grid,
        "wide_gap": np.array(list(product(gapped, *[even] * (dimensions - 1)))),
        "grid_and_a_few": np.vstack([grid, random.random((3, dimensions))]),
        "scattered": random.random((12 * dimensions, dimensions)),
    }
    if dimensions > 1:
        found["one_at_a_time"] = grid[np.count_nonzero(grid != 0.5, axis=1) <= 1]
    return found


def design_trials(
    problem: Problem, ranges: Ranges, accuracy: float, count: int = 10, seed: int = 0
) -> pd.DataFrame:
    """As `trials` inside the ranges, for a model that interpolates each of the `designs`."""
    box = Box(*np.array(list(ranges.values()), float).T)
    shares = np.random.default_rng([seed, 1]).random((count, len(ranges)))
    points = [dict(zip(ranges, row)) for row in box(shares)]
    rows = []
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        truths = [problem.simulate(point, rtol=RTOL).values for point in points]
        for name, design in designs(len(ranges), seed).items():
            runs = problem.simulate(dict(zip(ranges, box(design).T)), rtol=RTOL)
            model = interpolate(runs, accuracy=accuracy, problem=problem)
            for point, truth in zip(points, truths):
                errors = _errors_at(problem, model, point, truth)
                rows.append({**point, "model": name, "inside": True, **errors})
    return pd.DataFrame(rows)


def summary(table: pd.DataFrame, factor: float = GROSS) -> dict[str, float]:
    """Of rows from `trials`: the misses by `factor` and how many were silent; and inside the ranges, the
    shares of good solves that were doubted, and of solves whose expected error was close.
    """
    gross = table[table["error"] > factor * table["accuracy"]]
    inside = table[table["inside"]]
    good = inside[inside["error"] <= inside["accuracy"]]
    expected, error = inside["expected_error"], inside["error"]
    return {
        "gross_misses": len(gross),
        "silent_misses": int((~gross["doubtful"]).sum()),
        "good_but_doubted": float(good["doubtful"].mean()),
        "close": float(((expected <= CLOSE * error) & (error <= CLOSE * expected)).mean()),
    }


def _points(ranges: Ranges, count: int, seed: int) -> Iterator[tuple[dict[str, float], bool]]:
    random = np.random.default_rng(seed)
    low, high = np.array(list(ranges.values()), float).T
    for inside in [True] * count + [False] * count:
        shares = random.uniform(0, 1, len(low))
        while not inside and np.all((shares >= 0) & (shares <= 1)):
            shares = random.uniform(-1, 2, len(low))
        yield dict(zip(ranges, low + shares * (high - low))), inside


def _poor_models(problem: Problem, ranges: Ranges, model: Model) -> Iterator[tuple[str, ReducedModel]]:
    """A small POD of two runs; and the built frames, fitted loosely or with free paths."""
    ends = problem.simulate({name: list(pair) for name, pair in ranges.items()}, rtol=RTOL)
    yield "small_pod", reduce(problem, pod(ends, POOR_RANK), max_steps=MOST_STEPS)
    if not isinstance(model, ReducedModel):
        return
    options = model.settings.model_dump(include={"evaluator", "phase", "rtol"})
    options["max_steps"] = MOST_STEPS
    yield "loose_fit", reduce(problem, _loosely_fitted(model.basis, LOOSE * model.accuracy), **options)
    if model.method == "shifted_pod":
        options["phase"] = "residual"
        yield "free_paths", reduce(problem, model.basis, **options)


def _loosely_fitted(basis: Basis, tolerance: float) -> Basis:
    """Frames along the same paths, fitted to the basis's record of its runs."""
    data = Training.of(basis.reconstruct(), scale=dict(zip(basis.layout.fields, basis.scales)))
    return data.basis(FrameFitter(data).fit_within([frame.path for frame in basis.frames], tolerance))


def _errors_at(problem: Problem, model: Model, point: dict[str, float], truth: Array) -> dict[str, Any]:
    run = model.solve(point)
    weights = trapezoid_weights(problem.times)
    return {
        "accuracy": model.accuracy,
        "error": field_errors(truth, model.reconstruct(run).values, problem.grid, weights).max(),
        "expected_error": float(run["expected_error"]),
        "doubtful": bool(run["doubtful"]),
    }
