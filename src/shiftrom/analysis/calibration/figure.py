"""The figure of a calibration."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...core.figures import PANEL_HEIGHT, PANEL_WIDTH, SHOWN_FIELDS, NotebookFigure, plain

SHOWN_SENSORS = 6


def fit_figure(
    readings: xr.Dataset,
    misfit: xr.DataArray,
    estimates: Mapping[str, tuple[float, float]],
    first_name: str,
) -> Figure:
    """A row for each field or output, with its measurements and the model's; and the misfit in each range.

    `estimates` has each parameter's value and standard error. `first_name` is for readings of no named field.
    """
    table = readings.rename(predicted="model").to_dataframe().reset_index().dropna(subset="measured")
    kind = "quantity" if "quantity" in table else "field"
    groups = list(table.groupby(kind, sort=False)) if kind in table else [(first_name, table)]
    groups = groups[:SHOWN_FIELDS]
    figure = NotebookFigure((2.4 * PANEL_WIDTH, PANEL_HEIGHT * (len(groups) + 1)), layout="constrained")
    *rows, last = figure.subfigures(len(groups) + 1, squeeze=False)[:, 0]
    for row, (name, own) in zip(rows, groups):
        series, residuals = row.subplots(1, 2, width_ratios=[2, 1])
        _draw_measurements(series, residuals, own, plain(name))
    for axes, name in zip(last.subplots(1, len(estimates), squeeze=False)[0], estimates):
        value, standard_error = estimates[name]
        axes.semilogy(misfit[name], misfit, ".")
        axes.axvline(value, color="C1")
        title = f"{plain(name)} = {value:.5g} ± {standard_error:.2g}"
        axes.set(title=title, xlabel=plain(name), ylabel="misfit")
    return figure


def _draw_measurements(series: Any, residuals: Any, table: pd.DataFrame, name: str) -> None:
    """Over time for a few sensors, over x for a few times, and else against the model's values."""
    places = [axis for axis in ("x", "y") if axis in table and "quantity" not in table]
    across, constant = "time", places
    if places == ["x"] and table["time"].nunique() < table["x"].nunique():
        across, constant = "x", ["time"]
    lines = list(table.sort_values(across).groupby(constant or (lambda _: 0)))
    is_located = bool(places) or "quantity" in table
    if is_located and len(lines) <= SHOWN_SENSORS:
        for index, (_, own) in enumerate(lines):
            label = ", ".join(f"{axis} = {own[axis].iloc[0]:.4g}" for axis in constant)
            series.plot(own[across], own["measured"], ".", color=f"C{index}", label=label or "measured")
            series.plot(own[across], own["model"], color=f"C{index}", linewidth=1)
            residuals.plot(own[across], own["measured"] - own["model"], ".", color=f"C{index}")
        series.set(title=f"{name}: measured (dots), and the model's (lines)", xlabel=across)
        series.legend(fontsize="small")
    else:
        series.plot(table["model"], table["measured"], ".")
        series.axline((table["model"].mean(),) * 2, slope=1, color="0.25")
        series.set(title=name, xlabel="model", ylabel="measured")
        residuals.plot(table[across], table["measured"] - table["model"], ".")
    residuals.axhline(0, color="0.25", linewidth=0.8)
    residuals.set(title="Residuals", xlabel=across)
