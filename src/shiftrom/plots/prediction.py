"""The figure of a prediction: the fields at the first point, and the errors against each parameter."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.figures import plain
from ..study.steps.prediction import Prediction
from .style import COLOURS, panels, picture
from .transport import last_view

MOST_FIELDS = 3
MOST_POINTS = 600  # along an axis of a picture
PANEL = (3.5, 2.8)  # inches


def prediction_figure(prediction: Prediction) -> Figure:
    shown = prediction.model.basis.layout.fields[:MOST_FIELDS] if prediction.fields is not None else ()
    count = max(len(shown) + len(prediction.varied), 1)
    columns = 2 if count == 4 else min(count, 3)
    figure, axes = panels(-(-count // columns), columns, PANEL[1], PANEL[0] * columns)
    for index in range(len(shown)):
        _draw_field(axes[index], prediction, index)
    for panel, name in zip(axes[len(shown) :], prediction.varied):
        _draw_errors(panel, prediction, name)
    figure.legend(*axes[count - 1].get_legend_handles_labels(), loc="outside lower right", ncols=columns * 2)
    for unused in axes[count:]:
        unused.set_axis_off()
    return figure


def _draw_field(axes: Any, prediction: Prediction, index: int) -> None:
    assert prediction.fields is not None
    layout = prediction.model.basis.layout
    field = prediction.fields.isel(sample=0, field=index, missing_dims="ignore", drop=True)
    if field["time"].dtype.kind not in "fiu":  # dates
        field = field.assign_coords(time=layout.times)
    view = last_view(field)
    view = view.thin({dim: -(-size // MOST_POINTS) for dim, size in view.sizes.items()})
    point = ", ".join(f"{name} = {prediction.points[name].iloc[0]:g}" for name in prediction.varied)
    picture(axes, view, plain(f"{layout.fields[index]} at {point}"))


def _draw_errors(axes: Any, prediction: Prediction, name: str) -> None:
    runs, points = prediction.leave_one_out, prediction.points
    errors = runs["error"].where(np.isfinite(runs["error"]) & (runs["error"] > 0))
    ends = runs["extrapolated"]
    marks = {"color": COLOURS[0], "markersize": 5}
    axes.plot(runs[name][~ends], errors[~ends], "o", label="run left out", **marks)
    axes.plot(runs[name][ends], errors[ends], "o", fillstyle="none", label="outer run left out", **marks)
    if len(points):
        axes.plot(points[name], points["expected_error"], "D", color=COLOURS[1], label="expected")
    axes.axhline(prediction.model.accuracy, color="0.5", linestyle=":", label="accuracy")
    axes.set(title="Relative error", xlabel=plain(name), yscale="log")
