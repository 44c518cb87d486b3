"""The figure of a solve."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..core.figures import draw_plane, panels
from ..core.grids import Array, Grid
from ..core.snapshots import Layout

SHOWN_TIMES = 5


def run_figure(layout: Layout, run: xr.Dataset, histories: Array) -> Figure:
    """A row for each field: in 1D its history and some profiles, in 2D its first and last state.

    `histories` (time, field, *grid) are the fields of `run`, which is the result at one point.
    """
    times = np.atleast_1d(run["time"].values)
    figure, rows = panels(len(layout.fields), 2)
    for index, (field, (left, right)) in enumerate(zip(layout.fields, rows)):
        history = histories[:, index]
        if len(layout.grid.axes) == 1:
            _draw_history(left, right, layout.grid, times, history, field)
        else:
            draw_plane(left, layout.grid, history[0], f"{field} at t = {times[0]:.3g}")
            draw_plane(right, layout.grid, history[-1], f"{field} at t = {times[-1]:.3g}")
    heading = [f"{name} = {float(run[name]):g}" for name in run.coords if name in layout.parameters]
    if "expected_error" in run:
        heading.append(f"expected error {float(run['expected_error']):.2g}")
    if run.get("doubtful", False):
        heading.append("doubtful")
    figure.suptitle(", ".join(heading), wrap=True)
    return figure


def _draw_history(whole: Any, profiles: Any, grid: Grid, times: Array, history: Array, field: str) -> None:
    """`history` is (time, point)."""
    (axis,) = grid.axes
    mesh = whole.pcolormesh(axis.nodes, times, history, shading="nearest", rasterized=True)
    whole.figure.colorbar(mesh, ax=whole)
    whole.set(title=field, xlabel=axis.name, ylabel="t")
    for index in np.unique(np.linspace(0, len(times) - 1, SHOWN_TIMES).astype(int)):
        profiles.plot(axis.nodes, history[index], label=f"t = {times[index]:.3g}")
    profiles.set(xlabel=axis.name, ylabel=field)
    profiles.legend(fontsize="small")
