"""The errors of a study's models, over a parameter or by rank."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.lines import Line2D

from ..core.figures import plain
from ..study.results import Results
from ..study.standings import shortlist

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
        for marked, style in ((rows["set"] == "train", RING), (rows["doubtful"], FLAG)):
            if marked.any():
                axes.plot(rows[name][marked], rows[ERROR][marked], color=colour, **style)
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
        "trained": (RING, any((model.rows["set"] == "train").any() for model in models)),
        "doubtful": (FLAG, any(model.rows["doubtful"].any() for model in models)),
        "failed": (CROSS, any(model.failed.any() for model in models)),
        "accuracy": ({"linestyle": ":"}, any("accuracy" in model.settings for model in models)),
    }
    return {word: style for word, (style, is_drawn) in marks.items() if is_drawn}


def by_rank(results: Results, axes: Any) -> None:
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
        keys.append(Line2D([], [], color=colour, label=plain(family[:24])))
    if results.problem:
        keys.append(Line2D([], [], color=GREY, marker="o", linestyle="", label="online"))
    keys.append(Line2D([], [], color=GREY, label="offline", **CROSS))
    axes.set(xlabel="total rank", ylabel="relative error", yscale="log")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.legend(handles=keys, **BESIDE)
