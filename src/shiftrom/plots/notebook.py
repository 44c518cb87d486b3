"""The figures of the `plot` methods. They leave the user's backend and style alone."""

from io import BytesIO
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..errors import InputError
from ..grids import Array, Grid
from ..offline.basis import Basis, Frame

PANEL_WIDTH, PANEL_HEIGHT = 3.6, 2.8  # inches
SHOWN_MODES = 4
SHOWN_TIMES = 5


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def basis_figure(basis: Basis) -> Figure:
    """A row for each frame: its leading modes in each field, their amplitudes, and its path."""
    layout = basis.layout
    figure, rows = _panels(len(basis.frames), len(layout.fields) + 2)
    first_run = slice(len(layout.times))
    for number, (frame, row) in enumerate(zip(basis.frames, rows), 1):
        *mode_panels, amplitudes, path = row
        for index, (axes, field) in enumerate(zip(mode_panels, layout.fields)):
            _draw_modes(axes, frame, index, f"Frame {number}, {field}")
        amplitudes.plot(layout.times, frame.amplitudes[first_run, :SHOWN_MODES])
        amplitudes.set(title="Amplitudes", xlabel="t")
        for name, values in zip(frame.transform.coordinates, frame.path[first_run].T):
            path.plot(layout.times, values, label=name)
        path.set(title="Path" if frame.path.size else "At rest", xlabel="t")
        if frame.path.size:
            path.legend()
    if layout.runs > 1:
        figure.suptitle(f"Amplitudes and paths are those of the first of {layout.runs} runs")
    return figure


def run_figure(model: Any, run: xr.Dataset) -> Figure:
    """A row for each field: in 1D its history and some profiles, in 2D its first and last state."""
    if not isinstance(run, xr.Dataset):
        raise InputError("should be a result of solve", ("run",))
    if run.sizes.get("sample", 1) != 1:
        raise InputError("a figure shows one point; choose it with run.isel(sample=0)", ("run",))
    run = run.isel(sample=0, missing_dims="ignore")
    layout = model.basis.layout
    times = np.atleast_1d(run["time"].values)
    histories = model._states(run)
    figure, rows = _panels(len(layout.fields), 2)
    for index, (field, (left, right)) in enumerate(zip(layout.fields, rows)):
        history = histories[:, index]
        if len(layout.grid.axes) == 1:
            _draw_history(left, right, layout.grid, times, history, field)
        else:
            _draw_plane(left, layout.grid, history[0], f"{field} at t = {times[0]:.3g}")
            _draw_plane(right, layout.grid, history[-1], f"{field} at t = {times[-1]:.3g}")
    heading = [f"{name} = {float(run[name]):g}" for name in run.coords if name in layout.parameters]
    if "expected_error" in run:
        heading.append(f"expected error {float(run['expected_error']):.2g}")
    if run.get("doubtful", False):
        heading.append("doubtful")
    figure.suptitle(", ".join(heading), wrap=True)
    return figure


def _panels(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = NotebookFigure((PANEL_WIDTH * columns, PANEL_HEIGHT * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _draw_modes(axes: Any, frame: Frame, field: int, title: str) -> None:
    grid, modes = frame.transform.mode_grid, frame.modes[:SHOWN_MODES, field]
    if len(grid.axes) > 1:
        _draw_plane(axes, grid, modes[0], f"{title}: mode 1 of {frame.rank}")
        return
    for number, mode in enumerate(modes, 1):
        axes.plot(grid.axes[0].nodes, mode, label=str(number))
    axes.set(title=f"{title}: {len(modes)} of {frame.rank} modes", xlabel=grid.names[0])
    axes.legend()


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


def _draw_plane(axes: Any, grid: Grid, values: Array, title: str) -> None:
    across, up = grid.axes
    mesh = axes.pcolormesh(across.nodes, up.nodes, values.T, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes)
    axes.set(title=title, xlabel=across.name, ylabel=up.name)
