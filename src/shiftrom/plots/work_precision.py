"""The benchmark's work-precision diagram."""

import pandas as pd
from matplotlib.figure import Figure

from .style import COLOURS, METHODS, panels

CURVES = {**METHODS, "interpolated": ("interpolation", COLOURS[2])}
MARKERS = {"full": "s", "pod": "^", "shifted_pod": "o", "interpolated": "D"}


def error_against_time(sweeps: pd.DataFrame) -> Figure:
    """A panel for each problem of sweeps.csv. A line joins each method's unbeaten points."""
    problems = sweeps.groupby("problem", sort=False)
    columns = min(problems.ngroups, 2)
    figure, grid = panels(-(-problems.ngroups // columns), columns, sharex=True, sharey=True)
    lines = {}
    for axes, (problem, rows) in zip(grid, problems):
        for method, (label, colour) in CURVES.items():
            own = rows[rows["method"] == method].sort_values("solve_seconds")
            if own.empty:
                continue
            best = own[own["error"] <= own["error"].cummin()]
            style = {"marker": MARKERS[method], "color": colour}
            axes.loglog(own["solve_seconds"], own["error"], linestyle="", alpha=0.35, **style)
            (lines[label],) = axes.loglog(best["solve_seconds"], best["error"], **style)
        axes.set_title(problem)
        axes.grid(color="0.92")
    figure.supxlabel("seconds of a solve in a sweep, on one thread", fontsize="medium")
    figure.supylabel("worst error over the sweep", fontsize="medium")
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=len(lines))
    return figure
