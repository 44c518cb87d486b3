"""The report's tables of a study's points."""

import pandas as pd
import xarray as xr

from ..study.results import Results

MAX_ROWS = 12  # a model with more points than this is summarised
ERRORS = ("offline_error", "online_error", "worst_field_error", "expected_error")


def point_tables(results: Results) -> dict[str, pd.DataFrame]:
    """The rows of the training points and those of the test points, by caption."""
    table, tables = results.table, {}
    measures = [name for name in ERRORS if name in table]
    measures += [name for name in table if name.startswith("error_")]
    shown = ["model", *results.varied, *measures, "seconds", "evaluator", "status", "doubtful"]
    kinds = table.get("set", pd.Series("train", table.index))
    for kind, title in (("train", "Training points"), ("test", "Test points")):
        rows = table[kinds == kind]
        if len(rows) > MAX_ROWS * len(results.models):
            most = rows["model"].value_counts().max()
            tables[f"{title}: the largest errors over {most} points"] = _summarised(rows, measures)
        elif len(rows):
            tables[title] = rows[[name for name in shown if name in rows]]
    return {caption: rows.dropna(axis=1, how="all") for caption, rows in tables.items()}


def validation_table(validation: xr.Dataset) -> pd.DataFrame:
    columns = {
        name: coord.values
        for name, coord in validation.coords.items()
        if coord.dims == ("sample",) and len(set(coord.values)) > 1
    }
    for field in validation["field"].values:
        columns[f"error_{field}"] = validation["error"].sel(field=field).values
    return pd.DataFrame(columns | {"trained": validation["trained"].values.astype(bool)})


def _summarised(rows: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """A row for each model: its largest errors, and how many of its solves failed or are doubtful."""
    rows = rows.assign(failed=~rows["status"].isin(["ok", "skipped"]))
    groups = rows.groupby("model", sort=False)
    counts = groups[[name for name in ("failed", "doubtful") if name in rows]].sum()
    largest = groups[measures].max().assign(median_seconds=groups["seconds"].median())
    return largest.join(counts).reset_index()
