"""One figure for any study: the best model where it errs most, all models' errors, and a course in time."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..core.figures import plain
from ..core.storage.atomic import PathLike
from ..offline.basis import Basis
from ..study.loading import load_member
from ..study.results import Outcome, Results
from ..study.verdict import recommended
from ..study.wording import point
from .error_panels import by_parameter, by_rank
from .style import COLOURS, picture
from .transport import animate, last_view

Panel = Callable[[Any], Any]  # draws into the axes that it is given
Row = tuple[str, list[Panel]]  # with its heading

WIDTH, ROW_HEIGHT = 8.6, 2.9  # inches
MOST_PARAMETERS = 3
LONGEST_NAME = 24


def summary(results: Results) -> Figure:
    best = recommended(results)
    rows = [_errors(results), _course(results, best)]
    if best is not None and best.worst is not None:
        rows.insert(0, _worst_point(results, best.worst, _name(best)))
    figure = Figure((WIDTH, ROW_HEIGHT * len(rows)), layout="constrained")
    for part, (heading, panels) in zip(figure.subfigures(len(rows), hspace=0.04, squeeze=False)[:, 0], rows):
        part.suptitle(heading, x=0.005, ha="left", fontweight="bold", fontsize="medium")
        for axes, draw in zip(part.subplots(1, len(panels), squeeze=False)[0], panels):
            draw(axes)
    return figure


def frames(results: Results, files: Mapping[str, str]) -> Figure:
    """Those of the best model. `files` holds the models or their bases, by name."""
    best = recommended(results)
    if best is None:
        figure = Figure((WIDTH, 0.4))
        figure.text(0, 0.5, "This study has no reduced model.")
        return figure
    stored = load_member(files[best.name], best.name)
    return (stored if isinstance(stored, Basis) else stored.basis).plot()


def animate_study(results: Results, path: PathLike) -> None:
    fields, model = {"Snapshots": results.truth[:, 0]}, recommended(results)
    if model is not None and "difference" in model.course:
        fields[f"Error of {_name(model)}"] = model.course["difference"][:, 0]
    animate(fields, path)


def _name(model: Outcome) -> str:
    return plain(model.name[:LONGEST_NAME])


def _worst_point(results: Results, worst: xr.Dataset, name: str) -> Row:
    values = json.loads(worst.attrs["point"])
    where = {key: value for key, value in values.items() if key in results.varied} or values
    heading = f"Where {name} errs most: {plain(worst.attrs['field'])}"
    heading += f" at {plain(point(where)[:60])}" if where else ""
    truth_is = "full model" if results.problem else "snapshots"
    if "y" not in worst.dims:
        return heading, [partial(_profiles, worst, truth_is), partial(_differences, worst)]
    truth, model = worst["truth"][0], worst["model"][0]
    panels: list[Panel] = [
        lambda axes: picture(axes, truth, truth_is.capitalize()),
        lambda axes: picture(axes, model, name, like=truth),
        lambda axes: picture(axes, model - truth, "Their difference", True),
    ]
    return f"{heading}, $t$ = {float(truth['time']):.4g}", panels


def _profiles(worst: xr.Dataset, truth_is: str, axes: Any) -> None:
    for truth, model, colour in zip(worst["truth"], worst["model"], COLOURS):
        axes.plot(worst["x"], truth, color=colour, linewidth=3.5, alpha=0.35)
        axes.plot(worst["x"], model, color=colour, linewidth=1)
    axes.set(title=f"The model (thin) on the {truth_is} (wide)", xlabel="$x$")


def _differences(worst: xr.Dataset, axes: Any) -> None:
    for difference, colour in zip(worst["model"] - worst["truth"], COLOURS):
        axes.plot(worst["x"], difference, color=colour, label=f"$t$ = {float(difference['time']):.4g}")
    axes.set(title="Their difference", xlabel="$x$")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _errors(results: Results) -> Row:
    varied = results.varied[:MOST_PARAMETERS]
    if not varied or results.table["online_error"].isna().all():
        return "Error by rank", [partial(by_rank, results)]
    panels: list[Panel] = [partial(by_parameter, results, name, name == varied[-1]) for name in varied]
    return "Error over the parameters", panels


def _course(results: Results, model: Outcome | None) -> Row:
    field = plain(results.truth["field"].values[0])
    panels: list[Panel] = [lambda axes: picture(axes, last_view(results.truth), f"Snapshots of {field}")]
    if model is not None and "difference" in model.course:
        difference = last_view(model.course["difference"])
        panels.append(lambda axes: picture(axes, difference, f"Error of {_name(model)}", True))
    if model is not None and np.ptp(model.about["training_path"].values, axis=0).any():
        panels.append(partial(_paths, model))
    return "Nearest the default parameters" if results.problem else "The first run", panels


def _paths(model: Outcome, axes: Any) -> None:
    trained, solved = model.about["training_path"], model.course.get("path")
    moving = np.argwhere(np.ptp(trained.values, axis=0) > 0)
    for (frame, axis), colour in zip(moving, COLOURS):
        label = f"frame {frame + 1}, {plain(trained['axis'].values[axis])}"
        shown = trained if solved is None else solved
        axes.plot(shown["time"], shown[:, frame, axis], color=colour, label=label)
    axes.set(title="Paths", xlabel="$t$")
    axes.legend()
