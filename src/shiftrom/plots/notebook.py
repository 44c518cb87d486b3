"""The figures of the `plot` methods. They leave the user's backend and style alone."""

from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..errors import InputError
from ..grids import Array, Grid
from ..offline.basis import Basis, Frame
from ..training.calibration.fit import Fit
from .text import plain

PANEL_WIDTH, PANEL_HEIGHT, NARROW = 3.6, 2.7, 2.9  # inches
SHOWN_MODES = 4
SHOWN_TIMES = 5
SHOWN_SENSORS = 6
SHOWN_FIELDS = 3


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def basis_figure(basis: Basis) -> Figure:
    """A row for each frame: its leading modes in each field, their amplitudes, and its path."""
    layout = basis.layout
    fields = layout.fields[:SHOWN_FIELDS]
    has_paths = any(frame.path.size for frame in basis.frames)
    figure, rows = _panels(len(basis.frames), len(fields) + 1 + has_paths, NARROW)
    first_run = slice(len(layout.times))
    for number, (frame, row) in enumerate(zip(basis.frames, rows), 1):
        for index, (axes, field) in enumerate(zip(row, fields)):
            _draw_modes(axes, frame, index, f"Frame {number}, {plain(field)}")
        amplitudes = row[len(fields)]
        amplitudes.plot(layout.times, frame.amplitudes[first_run, :SHOWN_MODES])
        amplitudes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        amplitudes.set(title="Amplitudes", xlabel="t")
        if has_paths:
            _draw_path(row[-1], layout.times, frame.path[first_run], frame.transform.coordinates)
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


def fit_figure(fit: Fit) -> Figure:
    """A row for each field or output, with its measurements and the model's; and the misfit in each range."""
    readings = fit._readings().rename(predicted="model")
    table = readings.to_dataframe().reset_index().dropna(subset="measured")
    kind = "quantity" if "quantity" in table else "field"
    groups = list(table.groupby(kind, sort=False)) if kind in table else [(next(iter(fit.noise)), table)]
    groups = groups[:SHOWN_FIELDS]
    figure = NotebookFigure((2.4 * PANEL_WIDTH, PANEL_HEIGHT * (len(groups) + 1)), layout="constrained")
    *rows, last = figure.subfigures(len(groups) + 1, squeeze=False)[:, 0]
    for row, (name, own) in zip(rows, groups):
        series, residuals = row.subplots(1, 2, width_ratios=[2, 1])
        _draw_measurements(series, residuals, own, plain(name))
    for axes, (name, value) in zip(
        last.subplots(1, len(fit.parameters), squeeze=False)[0], fit.parameters.items()
    ):
        axes.semilogy(fit.misfit[name], fit.misfit, ".")
        axes.axvline(value, color="C1")
        title = f"{plain(name)} = {value:.5g} ± {fit.standard_errors[name]:.2g}"
        axes.set(title=title, xlabel=plain(name), ylabel="misfit")
    return figure


def _draw_measurements(series: Any, residuals: Any, table: pd.DataFrame, name: str) -> None:
    """Over time for a few sensors, over x for a few times, and else against the model's values."""
    places = [axis for axis in ("x", "y") if axis in table and "quantity" not in table]
    across, constant = "time", places
    if places == ["x"] and table["time"].nunique() < table["x"].nunique():
        across, constant = "x", ["time"]
    lines = list(table.sort_values(across).groupby(constant or (lambda _: 0)))
    is_located = bool(places) or "quantity" in table
    if is_located and len(lines) <= SHOWN_SENSORS:
        for index, (_, own) in enumerate(lines):
            label = ", ".join(f"{axis} = {own[axis].iloc[0]:.4g}" for axis in constant)
            series.plot(own[across], own["measured"], ".", color=f"C{index}", label=label or "measured")
            series.plot(own[across], own["model"], color=f"C{index}", linewidth=1)
            residuals.plot(own[across], own["measured"] - own["model"], ".", color=f"C{index}")
        series.set(title=f"{name}: measured (dots), and the model's (lines)", xlabel=across)
        series.legend(fontsize="small")
    else:
        series.plot(table["model"], table["measured"], ".")
        series.axline((table["model"].mean(),) * 2, slope=1, color="0.25")
        series.set(title=name, xlabel="model", ylabel="measured")
        residuals.plot(table[across], table["measured"] - table["model"], ".")
    residuals.axhline(0, color="0.25", linewidth=0.8)
    residuals.set(title="Residuals", xlabel=across)


def _panels(rows: int, columns: int, width: float = PANEL_WIDTH) -> tuple[Figure, Any]:
    figure = NotebookFigure((width * columns, PANEL_HEIGHT * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _draw_modes(axes: Any, frame: Frame, field: int, title: str) -> None:
    grid, modes = frame.transform.mode_grid, frame.modes[:SHOWN_MODES, field]
    if len(grid.axes) > 1:
        _draw_plane(axes, grid, modes[0], f"{title}: mode 1 of {frame.rank}")
        return
    for number, mode in enumerate(modes, 1):
        axes.plot(grid.axes[0].nodes, mode, label=str(number))
    axes.set(title=f"{title}: {len(modes)} of {frame.rank} modes", xlabel=grid.names[0])
    axes.legend(fontsize="small")


def _draw_path(axes: Any, times: Array, path: Array, coordinates: tuple[str, ...]) -> None:
    """`path` is (time, coordinate)."""
    if not coordinates:
        axes.text(0.5, 0.5, "This frame is at rest.", ha="center", va="center")
        axes.set_axis_off()
        return
    for name, values in zip(coordinates, path.T):
        axes.plot(times, values, label=name)
    axes.set(title="Path", xlabel="t")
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
