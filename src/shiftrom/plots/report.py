"""The report: one HTML file that holds its own figures."""

import base64
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from .. import __version__
from ..storage.atomic import atomic
from ..study.files import read_yaml
from ..study.results import Results

MAX_ROWS = 12  # a model with more points than this is summarised
ERRORS = ("offline_error", "online_error", "grid_error")


def write_report(
    path: str,
    template: str,
    captions: str,
    errors: Sequence[str],
    summaries: Sequence[str],
    animations: Sequence[str],
    claims: Sequence[str],
    figures: Sequence[str],
) -> None:
    films = {Path(file).parent: _embedded(file) for file in animations}
    studies = [
        {**_study(Results(file)), "figure": _embedded(figure), "film": films.get(Path(file).parent)}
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
    table, tables = results.table, {}
    varied = [name for name in results.parameters if table[name].nunique() > 1]
    measures = [name for name in ERRORS if name in table]
    measures += [name for name in table if name.startswith("error_")]
    for kind, title in (("train", "Training points"), ("test", "Test points")):
        rows = table[table["set"] == kind] if "set" in table else table[: None if kind == "train" else 0]
        if len(rows) > MAX_ROWS * len(results.models):
            groups = rows.groupby("model", sort=False)
            failed = groups["status"].agg(lambda status: int((~status.isin(["ok", "skipped"])).sum()))
            rows = (
                groups[measures]
                .max()
                .assign(median_seconds=groups["seconds"].median(), failed=failed)
                .reset_index()
            )
            tables[f"{title}: the largest errors over {groups.size().max()} points"] = rows.dropna(
                axis=1, how="all"
            )
        elif len(rows):
            shown = [
                name
                for name in ("model", *varied, *measures, "seconds", "evaluator", "status")
                if name in rows
            ]
            tables[title] = rows[shown].dropna(axis=1, how="all")
    notes = results.truth.attrs.get("notes", "").splitlines()
    for model in results.models:
        notes += [f"{model.name}: {note}" for note in model.about.attrs.get("notes", "").splitlines()]
        failed = model.rows[~model.rows["status"].isin(["ok", "skipped"])]
        if len(failed):
            notes.append(f"{model.name}: {len(failed)} solve(s) failed; the first {failed['reason'].iloc[0]}")
    return {"title": results.title, "tables": tables, "notes": notes}
