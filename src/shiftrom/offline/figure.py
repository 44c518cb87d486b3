"""The figure of a basis."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..core.figures import NARROW, SHOWN_FIELDS, draw_plane, panels, plain
from ..core.grids import Array
from ..core.snapshots import Layout
from .frames import Frame

SHOWN_MODES = 4


def basis_figure(frames: Sequence[Frame], layout: Layout) -> Figure:
    """A row for each frame: its leading modes in each field, their amplitudes, and its path."""
    fields = layout.fields[:SHOWN_FIELDS]
    has_paths = any(frame.path.size for frame in frames)
    figure, rows = panels(len(frames), len(fields) + 1 + has_paths, NARROW)
    first_run = slice(len(layout.times))
    for number, (frame, row) in enumerate(zip(frames, rows), 1):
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


def _draw_modes(axes: Any, frame: Frame, field: int, title: str) -> None:
    grid, modes = frame.transform.mode_grid, frame.modes[:SHOWN_MODES, field]
    if len(grid.axes) > 1:
        draw_plane(axes, grid, modes[0], f"{title}: mode 1 of {frame.rank}")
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
