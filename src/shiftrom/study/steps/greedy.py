"""Choosing training points by the error that the reduced model expects of itself."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import SolveWarning, within
from ...core.grids import Array
from ...online.projected.reduction import reduce
from ...problem.model import Problem
from .bases import Family
from .snapshots import full_solutions, points, same_points

MAX_CANDIDATES = 500


def train_greedily(problem: Problem, settings: Mapping[str, Any]) -> tuple[xr.DataArray, list[str]]:
    """The training snapshots, and a line on each round."""
    greedy, exact = settings["greedy"], settings.get("snapshots", {}).get("exact")
    table, candidates = (
        points(problem, settings.get("training", {})),
        points(problem, settings["sweep"], settings["sampling"]),
    )
    candidates = candidates[
        np.unique(np.linspace(0, len(candidates) - 1, MAX_CANDIDATES).round().astype(int))
    ]
    data, notes = full_solutions(problem, table, settings["simulation"], exact), list[str]()
    while True:
        with within("models", settings["model"]["name"]):
            errors = expected_errors(problem, data, settings["model"], candidates)
        notes.append(f"with {len(table)} training run(s), the largest expected error is {errors.max():.2e}")
        if errors.max() <= greedy["tolerance"]:
            return data, notes
        errors[same_points(candidates, table).any(axis=1)] = 0
        if len(table) >= greedy["max_runs"] or errors.max() <= greedy["tolerance"]:
            advice = (
                "raise max_runs"
                if len(table) >= greedy["max_runs"]
                else "it fails at training points, so raise the ranks"
            )
            return data, [*notes, f"the tolerance {greedy['tolerance']:g} was not met; {advice}"]
        table = np.vstack([table, candidates[np.argmax(errors)]])
        data = xr.concat([data, full_solutions(problem, table[-1:], settings["simulation"], exact)], "sample")


def expected_errors(
    problem: Problem, data: xr.DataArray, family: Mapping[str, Any], candidates: Array
) -> Array:
    """(candidate,): the errors that the family's first model expects, if it is trained on `data`."""
    (offline, *_), (online, *_) = family["offline"].values(), family["online"].values()
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        basis, richer = Family(data).bases(offline)
        rom = reduce(problem, basis, richer=richer, **online)
        run = rom.solve(dict(zip(problem.parameters, candidates.T)), keep="final", threads=1)
    return np.nan_to_num(run["expected_error"].values, nan=np.inf, posinf=np.inf)
