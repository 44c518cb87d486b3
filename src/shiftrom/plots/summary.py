"""One figure for any study: the best model where it errs most, all models' errors, and a course in time."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..core.figures import plain
from ..core.storage.atomic import PathLike
from ..offline.basis import Basis
from ..study.loading import load_member
from ..study.results.recommendation import recommended
from ..study.results.stored import Outcome, Results
from ..study.results.summary import shortlist
from ..study.results.wording import point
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


ERROR = "worst_field_error"
GREY = "0.35"
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}  # for a legend
RING = {"marker": "o", "markersize": 7, "markerfacecolor": "none", "linestyle": ""}
FLAG = {"marker": "^", "markersize": 5, "linestyle": ""}
CROSS: dict[str, Any] = {"marker": "x", "markersize": 5, "linestyle": ""}


def by_parameter(results: Results, name: str, has_legend: bool, axes: Any) -> None:
    """Each model of the shortlist. Points are joined if no other parameter varies."""
    models, keys = shortlist(results), {}
    line = "-" if len(results.varied) == 1 else ""
    for model, colour in zip(models, sns.color_palette("colorblind", len(models))):
        rows = model.rows.dropna(subset=ERROR).sort_values(name)
        label = plain(model.name[:24])
        (keys[label],) = axes.plot(rows[name], rows[ERROR], linestyle=line, marker=".", color=colour)
        for marked, style in ((model.training_runs, RING), (rows[rows["doubtful"]], FLAG)):
            if len(marked):
                axes.plot(marked[name], marked[ERROR], color=colour, **style)
        if model.failed.any():
            at_top = {"transform": axes.get_xaxis_transform(), "clip_on": False, "in_layout": False}
            places = model.rows[name][model.failed]
            axes.plot(places, np.ones(len(places)), color=colour, **CROSS, **at_top)
        if "accuracy" in model.settings:
            axes.axhline(model.settings["accuracy"], color=colour, linestyle=":")
    axes.set(xlabel=plain(name), ylabel="the worst field's error", yscale="log")
    if has_legend:
        keys |= {word: Line2D([], [], color=GREY, **style) for word, style in _marks(results).items()}
        axes.legend(keys.values(), keys, **BESIDE)


def _marks(results: Results) -> dict[str, dict[str, Any]]:
    """The styles of those marks that are drawn, by their meaning."""
    models = shortlist(results)
    marks: dict[str, tuple[dict[str, Any], bool]] = {
        "trained": (RING, any(len(model.training_runs) for model in models)),
        "doubtful": (FLAG, any(model.rows["doubtful"].any() for model in models)),
        "failed": (CROSS, any(model.failed.any() for model in models)),
        "accuracy": ({"linestyle": ":"}, any("accuracy" in model.settings for model in models)),
    }
    return {word: style for word, (style, is_drawn) in marks.items() if is_drawn}


def by_rank(results: Results, axes: Any) -> None:
    models = [model for model in results.models if model.rank]
    families = list(dict.fromkeys(model.family for model in models))
    keys = []
    for family, colour in zip(families, sns.color_palette("colorblind", len(families))):
        own = sorted((model for model in models if model.family == family), key=lambda model: model.rank)
        ranks = [model.rank for model in own]
        joined = len(set(ranks)) == len(ranks)
        axes.plot(ranks, [model.online for model in own], "o-" if joined else "o", color=colour)
        axes.plot(ranks, [model.offline for model in own], "x:" if joined else "x", color=colour)
        keys.append(Line2D([], [], color=colour, label=plain(family[:24])))
    if results.problem:
        keys.append(Line2D([], [], color=GREY, marker="o", linestyle="", label="online"))
    keys.append(Line2D([], [], color=GREY, label="offline", **CROSS))
    axes.set(xlabel="total rank", ylabel="relative error", yscale="log")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.legend(handles=keys, **BESIDE)
