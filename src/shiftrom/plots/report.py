"""The report: one HTML file that holds its own figures."""

import base64
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr

from .. import __version__
from ..storage.atomic import atomic
from ..study.files import read_yaml
from ..study.results import Outcome, Results
from .typesetting import equations
from .verdict import failed, ranges, verdict

MAX_ROWS = 12  # a model with more points than this is summarised
ERRORS = ("offline_error", "online_error", "worst_field_error", "expected_error", "grid_error")


def write_report(
    path: str,
    template: str,
    captions: str,
    errors: Sequence[str],
    summaries: Sequence[str],
    animations: Sequence[str],
    claims: Sequence[str],
    figures: Sequence[str],
    predictions: Sequence[str] = (),
) -> None:
    films = {Path(file).parent: _embedded(file) for file in animations}
    studies = [
        {
            **_study(Results(file)),
            "figure": _embedded(figure),
            "film": films.get(Path(file).parent),
            "predictions": [_embedded(own) for own in predictions if Path(file).parent in Path(own).parents],
        }
        for file, figure in zip(errors, summaries)
    ]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = _cell
    page = environment.from_string(Path(template).read_text(encoding="utf-8")).render(
        version=__version__,
        captions=read_yaml(Path(captions)),
        tables={Path(file).stem: pd.read_csv(file) for file in claims},
        figures={Path(file).stem: _embedded(file) for file in figures},
        studies=studies,
    )
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _embedded(file: str) -> str:
    return f"data:image/{Path(file).suffix[1:]};base64,{base64.b64encode(Path(file).read_bytes()).decode()}"


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return f"{value:.4g}" if value == 0 or 0.1 <= abs(value) < 1e4 else f"{value:.2e}"
    return str(value)


def _study(results: Results) -> dict[str, Any]:
    tables = _point_tables(results)
    notes = results.truth.attrs.get("notes", "").splitlines()
    for model in results.models:
        notes += [f"{model.name}: {note}" for note in _notes(model)]
        if model.validation is not None:
            tables[f"Validation of {model.name}"] = _validation_table(model.validation)
    return {
        "title": results.title,
        "verdict": verdict(results),
        "equations": equations(results.problem),
        "setting": _setting(results),
        "tables": tables,
        "notes": notes,
    }


def _setting(results: Results) -> dict[str, str]:
    """The domain, ends and ranges that go with the equations."""
    problem = results.problem
    axes = [
        f"{axis['start']:g} ≤ {name} ≤ {axis['stop']:g} ({axis['points']} points)"
        for name, axis in problem.get("domain", {}).items()
    ]
    times = results.truth["time"].values
    setting = {
        "Domain": ", ".join([*axes, f"{times[0]:g} ≤ t ≤ {times[-1]:g}"]),
        "Ends": _in_words(problem.get("boundary", "")),
        "Parameters": ranges(results.table, results.parameters),
    }
    return {heading: text for heading, text in setting.items() if text}


def _in_words(setting: Any) -> str:
    if not isinstance(setting, dict):
        return str(setting)
    return ", ".join(
        f"{key} ({_in_words(value)})" if isinstance(value, dict) else f"{key}: {value}"
        for key, value in setting.items()
    )


def _point_tables(results: Results) -> dict[str, pd.DataFrame]:
    """The rows of the training points and those of the test points, by caption."""
    table, tables = results.table, {}
    varied = [name for name in results.parameters if table[name].nunique() > 1]
    measures = [name for name in ERRORS if name in table]
    measures += [name for name in table if name.startswith("error_")]
    shown = ["model", *varied, *measures, "seconds", "evaluator", "status", "doubtful"]
    kinds = table.get("set", pd.Series("train", table.index))
    for kind, title in (("train", "Training points"), ("test", "Test points")):
        rows = table[kinds == kind]
        if len(rows) > MAX_ROWS * len(results.models):
            most = rows["model"].value_counts().max()
            tables[f"{title}: the largest errors over {most} points"] = _summarised(rows, measures)
        elif len(rows):
            tables[title] = rows[[name for name in shown if name in rows]]
    return {caption: rows.dropna(axis=1, how="all") for caption, rows in tables.items()}


def _summarised(rows: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """A row for each model: its largest errors, and how many of its solves failed or are doubtful."""
    rows = rows.assign(failed=failed(rows))
    groups = rows.groupby("model", sort=False)
    counts = groups[[name for name in ("failed", "doubtful") if name in rows]].sum()
    largest = groups[measures].max().assign(median_seconds=groups["seconds"].median())
    return largest.join(counts).reset_index()


def _notes(model: Outcome) -> list[str]:
    notes = model.about.attrs.get("notes", "").splitlines()
    if model.validation is not None:
        notes.insert(0, _verdict(model, model.validation.attrs))
    failures = model.rows[failed(model.rows)]
    if len(failures):
        notes.append(f"{len(failures)} solve(s) failed; the first {failures['reason'].iloc[0]}")
    if "doubtful" in model.rows and model.rows["doubtful"].any():
        notes.append(f"{model.rows['doubtful'].sum()} of {len(model.rows)} solves are doubtful")
    return notes


def _verdict(model: Outcome, validation: Mapping[str, Any]) -> str:
    outcome = "met" if validation["met"] else "missed"
    return (
        f"{model.settings['method']} of ranks {model.about.attrs['ranks']} {outcome} the accuracy "
        f"{validation['accuracy']:g} in its validation, with {validation['full_runs']} full runs. "
        f"{validation.get('reason', '')}"
    )


def _validation_table(validation: xr.Dataset) -> pd.DataFrame:
    columns = {
        name: coord.values
        for name, coord in validation.coords.items()
        if coord.dims == ("sample",) and len(set(coord.values)) > 1
    }
    for field in validation["field"].values:
        columns[f"error_{field}"] = validation["error"].sel(field=field).values
    return pd.DataFrame(columns | {"trained": validation["trained"].values.astype(bool)})
