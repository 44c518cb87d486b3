"""The benchmark's figure."""

import pandas as pd
from matplotlib.figure import Figure

from .style import COLOURS


def speed(table: pd.DataFrame) -> Figure:
    parts = {
        "Times faster than SciPy's full model": table[table["group"] == "against the full model"],
        "Times faster than POD (below 1: slower)": table[table["group"] == "against POD"],
        "Times faster than one thread": table[table["group"] == "threads"],
        "Cost, as a multiple of the reference": table[table["group"] == "cost"],
    }
    figure = Figure((9, 0.24 * len(table) + 2.4), layout="constrained")
    heights = [len(rows) + 0.5 for rows in parts.values()]
    for axes, (title, rows) in zip(figure.subplots(len(parts), height_ratios=heights), parts.items()):
        lost = rows["met"].eq(False) | (rows["target"].isna() & (rows["ratio"] < 1))
        bars = axes.barh(
            rows["measure"], rows["ratio"] - 1, left=1, color=[COLOURS[3 if bad else 0] for bad in lost]
        )
        targets = rows["target"].fillna("nan").str.split().str[-1].astype(float)
        axes.plot(
            targets, range(len(rows)), "|", color="black", markersize=11, markeredgewidth=1.5, label="target"
        )
        for bar, ratio in zip(bars, rows["ratio"]):
            text = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
            axes.annotate(
                text, (1, bar.get_center()[1]), xycoords=("axes fraction", "data"), va="center", fontsize=8
            )
        axes.set(title=title, xscale="log", xlim=(0.1, 1e6), ylim=(len(rows) - 0.5, -0.5))
        axes.axvline(1, color="0.3", linewidth=0.7)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower right")
    return figure
