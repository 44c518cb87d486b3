"""One figure for any study: the solution, the best model's error and paths, and all models' errors."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..storage.atomic import PathLike
from ..study.results import Outcome, Results
from .style import COLOURS, panels, picture, plain
from .transport import animate, last_view
from .verdict import recommended


def featured(results: Results) -> Outcome | None:
    """The most accurate shifted model, or else the most accurate one."""
    models = [model for model in results.models if model.rank and "difference" in model.course]

    def order(model: Outcome) -> tuple[bool, float]:
        error = model.rows["online_error" if "error" in model.course else "offline_error"].max()
        return model.settings["method"] != "shifted_pod", np.nan_to_num(error, nan=np.inf)

    return min(models, key=order, default=None)


def summary(results: Results) -> Figure:
    best = recommended(results)
    worst = None if best is None else best.worst
    figure, (solution, error, paths, errors, *last_row) = panels(2 if worst is None else 3, 2, 2.8)
    if best is not None and worst is not None:
        _worst_point(last_row, worst, plain(best.name)[:24])
    field, model = plain(results.truth["field"].values[0]), featured(results)
    picture(solution, last_view(results.truth), f"(a) Snapshots of {field}")
    if model is None:
        error.set_axis_off()
        model = next((model for model in results.models if model.rank), None)
    else:
        picture(error, last_view(model.course["difference"]), f"(b) Error of {plain(model.name)[:24]}", True)
    if model is not None:
        _paths(paths, model)
    varied = [name for name in results.parameters if results.table[name].nunique() > 1]
    if varied and results.table["online_error"].notna().any():
        _by_parameter(errors, results, varied)
    else:
        _by_rank(errors, results)
    return figure


def _worst_point(row: list[Any], worst: xr.Dataset, name: str) -> None:
    left, right = row
    truth, model = worst["truth"], worst["model"]
    title = f"(e) Worst point, last time\n{plain(worst.attrs['point'][:48])}"
    if truth.ndim == 2:
        picture(left, truth, title)
        picture(right, model, f"(f) {name} there", like=truth)
        return
    left.plot(truth["x"], truth, color="0.25", label="full model")
    left.plot(truth["x"], model, "--", color=COLOURS[1], label=name)
    left.set(title=title, xlabel="$x$")
    left.legend()
    right.plot(truth["x"], model - truth, color=COLOURS[1])
    right.set(title="(f) Their difference", xlabel="$x$")


def _paths(axes: Any, model: Outcome) -> None:
    trained = model.about["training_path"]
    moving = [
        (frame, axis)
        for frame, axis in np.ndindex(trained.shape[1:])
        if np.ptp(trained.values[:, frame, axis]) > 0
    ]
    for (frame, axis), colour in zip(moving, COLOURS):
        label = f"frame {frame + 1}, {plain(trained['axis'].values[axis])}"
        axes.plot(
            trained["time"],
            trained[:, frame, axis],
            ":",
            color=colour,
            label=None if "path" in model.course else label,
        )
        if "path" in model.course:
            axes.plot(model.course["time"], model.course["path"][:, frame, axis], color=colour, label=label)
    axes.set(title="(c) Paths (dotted: first training run)" if moving else "(c) No frame moves", xlabel="$t$")
    if moving:
        axes.legend()


def _by_parameter(axes: Any, results: Results, varied: list[str]) -> None:
    for model, colour in zip(results.models, COLOURS):
        rows = model.rows.dropna(subset="online_error").sort_values(varied[0])
        style = {"linestyle": "-" if len(varied) == 1 else "", "marker": ".", "color": colour}
        axes.plot(rows[varied[0]], rows["online_error"], label=plain(model.name), **style)
        failed = model.rows[~model.rows["status"].isin(["ok", "skipped"])][varied[0]]
        axes.plot(
            failed,
            np.ones(len(failed)),
            "x",
            color=colour,
            transform=axes.get_xaxis_transform(),
            clip_on=False,
            in_layout=False,
        )
        trained = rows[rows["set"] == "train"]
        axes.plot(
            trained[varied[0]],
            trained["online_error"],
            "o",
            color=colour,
            markersize=7,
            markerfacecolor="none",
        )
    axes.set(title="(d) Online error (○ trained, x failed)", xlabel=plain(varied[0]), yscale="log")
    axes.legend(fontsize=7)


def _by_rank(axes: Any, results: Results) -> None:
    models = [model for model in results.models if model.rank]
    families = list(dict.fromkeys(model.about.attrs["family"] for model in models))
    keys = []
    for family, colour in zip(families, sns.color_palette("colorblind", len(families))):
        own = sorted(
            (model for model in models if model.about.attrs["family"] == family), key=lambda model: model.rank
        )
        ranks = [model.rank for model in own]
        joined = len(set(ranks)) == len(ranks)
        axes.plot(ranks, [model.online for model in own], "o-" if joined else "o", color=colour)
        axes.plot(ranks, [model.offline for model in own], "x:" if joined else "x", color=colour)
        keys.append(Line2D([], [], color=colour, label=plain(family)))
    axes.set(title="(d) Error (dots: online; crosses: offline)", xlabel="total rank", yscale="log")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.legend(handles=keys, fontsize=7)


def animate_study(results: Results, path: PathLike) -> None:
    fields, model = {"Snapshots": results.truth[:, 0]}, featured(results)
    if model is not None:
        fields[f"Error of {plain(model.name)[:24]}"] = model.course["difference"][:, 0]
    animate(fields, path)
