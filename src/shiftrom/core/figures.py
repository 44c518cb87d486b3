"""What the `plot` methods share. They leave the user's backend and style alone."""

from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

from .grids import Array, Grid

PANEL_WIDTH, PANEL_HEIGHT, NARROW = 3.6, 2.7, 2.9  # inches
SHOWN_FIELDS = 3


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def panels(rows: int, columns: int, width: float = PANEL_WIDTH) -> tuple[Figure, Any]:
    figure = NotebookFigure((width * columns, PANEL_HEIGHT * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def draw_plane(axes: Any, grid: Grid, values: Array, title: str) -> None:
    """`values` (*grid) over the first two axes. Along any further axis, it shows the middle."""
    across, up, *others = grid.axes
    for axis in others:
        values = values.take(axis.points // 2, 2)
    mesh = axes.pcolormesh(across.nodes, up.nodes, values.T, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes)
    axes.set(title=title, xlabel=across.name, ylabel=up.name)


def plain(text: object) -> str:
    """A user's name as text: not mathematics, and not hidden from a legend."""
    text = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text
