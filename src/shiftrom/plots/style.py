"""The look of every figure, and the panels that several share."""

from typing import Any

import matplotlib
import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure

from ..core.storage.atomic import PathLike, atomic

WIDTH = 7.0  # inches: a journal's full width
COLOURS = sns.color_palette("colorblind")
METHODS = {
    "full": ("full model", "0.25"),
    "pod": ("POD", COLOURS[1]),
    "shifted_pod": ("shifted POD", COLOURS[0]),
}

matplotlib.use("agg")
sns.set_theme(
    "paper",
    "ticks",
    COLOURS,
    rc={"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False},
)
matplotlib.rcParams.update(
    {"pdf.fonttype": 42, "axes.titlelocation": "left", "legend.fontsize": 8, "lines.markersize": 3.5}
)


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.7, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, in a flat array."""
    figure = Figure((width, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def picture(
    axes: Any,
    values: xr.DataArray,
    title: str,
    error: bool = False,
    bar: bool = True,
    like: xr.DataArray | None = None,
) -> Any:
    """A field over x and time, or over x and y. With `like`, the colours are those of that array."""
    data, reference = (abs(values) if error else values), (values if like is None else like).values
    reference = (abs(reference) if error else reference)[np.isfinite(reference)]
    low, high = (float(reference.min()), float(reference.max())) if reference.size else (0.0, 0.0)
    colours: dict[str, Any] = {
        "cmap": "rocket_r" if error else "mako_r",
        "vmin": 0 if error else low,
        "vmax": high,
    }
    if low < -0.2 * abs(high):
        colours = {"cmap": "vlag", "vmin": -max(-low, high), "vmax": max(-low, high)}
    up, across = data.dims[::-1] if "time" not in data.dims and "picture" not in data.dims else data.dims
    mesh = axes.pcolorfast(
        _edges(data[across].values), _edges(data[up].values), data.transpose(up, across).values, **colours
    )
    axes.set(title=title, xlabel=f"${across}$", ylabel="$t$" if up in ("time", "picture") else f"${up}$")
    if bar:
        scale = axes.figure.colorbar(mesh, ax=axes, pad=0.02)
        scale.formatter.set_powerlimits((-2, 4))
        scale.ax.yaxis.set_offset_position("left")
        scale.outline.set_visible(False)
    return mesh


def _edges(nodes: np.ndarray) -> np.ndarray:
    padded = np.pad(nodes, 1, "reflect", reflect_type="odd") if len(nodes) > 1 else nodes + np.arange(-1, 2)
    return (padded[1:] + padded[:-1]) / 2


def save(figure: Figure, *paths: PathLike) -> None:
    for path in paths:
        kind = str(path).rpartition(".")[2]
        with atomic(path) as scratch:
            figure.savefig(
                scratch, format=kind, dpi=200, metadata={"CreationDate": None} if kind == "pdf" else None
            )
        figure.set_layout_engine("none")  # once is enough
