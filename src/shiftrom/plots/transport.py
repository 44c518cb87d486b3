"""Paths drawn over data, and animations of fields in two dimensions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ..core.storage.atomic import PathLike, atomic
from .style import COLOURS, panels, picture


def last_view(values: xr.DataArray) -> xr.DataArray:
    """What one panel can show: the first field, over time in one dimension and at the end in two."""
    values = values.isel(sample=0, field=0, missing_dims="ignore", drop=True)
    return (
        values.transpose("time", ...)
        if values.ndim == 2 and "time" in values.dims
        else values
        if values.ndim == 2
        else values[-1]
    )


def draw_path(axes: Any, part: xr.DataArray, path: xr.DataArray, colour: Any) -> None:
    """Draw `path` (time, axis) through the steepest place of `part`, the frame that it moves."""
    part = part.isel(sample=0, field=0, missing_dims="ignore", drop=True).transpose("time", ...).fillna(0)
    names, middle = part.dims[1:], part.sizes["time"] // 2
    values = part.values[middle]
    steepness: Any = sum(np.gradient(values, axis=index) ** 2 for index in range(values.ndim)) ** 2
    lines, jumps = [], []
    for index, name in enumerate(names):
        nodes, weights = (
            part[name].values,
            np.moveaxis(steepness, index, 0).reshape(part.sizes[name], -1).sum(axis=1),
        )
        length, wraps = (nodes[1] - nodes[0]) * len(nodes), part[name].attrs.get("periodic")
        centre = np.average(nodes, weights=weights + 1e-300)
        if wraps:
            centre = np.angle(weights @ np.exp(2j * np.pi * nodes / length)) * length / (2 * np.pi)
        line = (
            path.values[:, index]
            - np.interp(part["time"][middle], path["time"], path.values[:, index])
            + centre
        )
        if wraps:
            line = (line - nodes[0]) % length + nodes[0]
            jumps += np.flatnonzero(abs(np.diff(line)) > length / 2).tolist()
        lines.append(line)
    across, up = (
        np.insert(line, np.array(jumps, int) + 1, np.nan) for line in [*lines, path["time"].values][:2]
    )
    axes.plot(
        across,
        up,
        color=colour,
        linewidth=1.2,
        marker="." if len(path) < 15 else "",
        scalex=False,
        scaley=False,
    )


def frame_colour(index: int) -> Any:
    return COLOURS[(3, 1, 4, 8, 2, 5)[index % 6]]


def animate(fields: Mapping[str, xr.DataArray], path: PathLike) -> None:
    """A GIF of arrays (time, x, y), side by side."""
    figure, all_axes = panels(1, len(fields), 2.8, 3.3 * len(fields))
    meshes = [
        picture(axes, values[0].reset_coords(drop=True), title, like=values)
        for axes, (title, values) in zip(all_axes, fields.items())
    ]
    first = next(iter(fields.values()))
    times, heading = first[first.dims[0]].values, figure.suptitle(" ")
    canvas, images = FigureCanvasAgg(figure), []
    figure.set_dpi(90)
    for time in times[:: -(-len(times) // 40)]:
        for mesh, values in zip(meshes, fields.values()):
            mesh.set_array(values.sel({values.dims[0]: time}, method="nearest").values.T)
        heading.set_text(f"$t$ = {time:.3g}")
        canvas.draw()
        figure.set_layout_engine("none")
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    with atomic(path) as scratch:
        images[0].save(scratch, "GIF", save_all=True, append_images=images[1:], duration=120, loop=0)
