"""The workflow's report: a section for each study, and one for the paper's claims."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from ..analysis.calibration.fit import Fit
from ..study.loading import load
from ..study.results.recommendation import recommendation, recommended
from ..study.results.stored import Outcome, Results
from ..study.results.summary import SummaryRow, shortlist, summary_table
from ..study.results.wording import counted, described, scientific, spans
from .page import Picture, ReportSection, ReportTable, Subsection, write_page
from .typesetting import conditions, equations


def write_report(
    path: str,
    template: str,
    errors: Sequence[str],
    studies: Sequence[str],
    claims: Sequence[str] = (),
    figures: Sequence[str] = (),
) -> None:
    """`errors` has each study's errors.nc, and `studies` all further files in their folders."""
    sections = [_paper(claims, figures)] if claims else []
    for file in map(Path, errors):
        own = [Path(other) for other in studies if file.parent in Path(other).parents]
        sections.append(_study(file, own))
    write_page(path, Path(template).parent, sections)


def _paper(files: Sequence[str], figures: Sequence[str]) -> ReportSection:
    tables = {Path(file).stem: pd.read_csv(file) for file in files}
    claims = tables.pop("claims")
    holds = claims["holds"].dropna().astype(bool)
    score = f"{holds.sum()} of {len(holds)} claims hold"
    said = {"Reproduction": score}
    if not holds.all():
        said["Not reproduced"] = "; ".join(claims["claim"][holds.index[~holds]])
    pictures = [Picture(file, Path(file).stem) for file in figures]
    published = [picture for picture in pictures if picture.caption.startswith("figure_")]
    parts = [
        Subsection("Claims", [ReportTable(claims, "claims")]),
        Subsection("Tables", [ReportTable(table, name, folded=False) for name, table in tables.items()]),
        Subsection("Figures", published),
        Subsection("Further figures", [picture for picture in pictures if picture not in published]),
    ]
    return ReportSection("The paper", said, parts, {"model": score})


def _study(errors: Path, files: list[Path]) -> ReportSection:
    """Each of the `files` is known by its name."""

    def named(name: str) -> list[Path]:
        return [file for file in files if file.name == name]

    def pictures(*names: str) -> list[Picture]:
        return [Picture(file, file.stem) for name in names for file in named(name)]

    results = Results(errors, *named("speed.nc"))
    best, listed = recommended(results), shortlist(results)
    stated = [*equations(results.problem), *conditions(results.problem)]
    parts = [
        Subsection("The problem", facts=_setting(results), equations=stated),
        Subsection("Errors", pictures("summary.png", "animation.gif")),
        Subsection("Frames and modes", pictures("frames.png")),
    ]
    if len(listed) > 1:
        parts.insert(
            0, Subsection("", [ReportTable(summary_table(map(SummaryRow.of, listed)), "models", False)])
        )
    for file in named("prediction.png"):
        points = [ReportTable(pd.read_csv(own), "predicted") for own in named("prediction.csv")]
        parts.append(Subsection("Predictions", [Picture(file, "prediction"), *points]))
    for file in named("calibration.nc"):
        parts.append(_calibration(file, pictures("calibration.png")))
    parts.append(Subsection("Details", _tables(results), notes=_notes(results)))
    return ReportSection(
        results.title, recommendation(results), parts, SummaryRow.of(best).cells() if best else {}
    )


def _calibration(file: Path, pictures: list[Picture]) -> Subsection:
    fit = load(file, expected=Fit)
    noise = ", ".join(f"{level:.2g} in {name}" for name, level in fit.noise.items())
    facts = {"Measurements": f"{int(fit.measured.count()):,}", "Noise": noise}
    return Subsection("Calibration", [ReportTable(fit.table(), "fit", False), *pictures], facts, fit.notes)


def _setting(results: Results) -> dict[str, str]:
    """The domain and the ranges that go with the equations."""
    problem, truth = results.problem, results.truth
    domain = problem.get("domain") or {
        name: {"start": float(truth[name][0]), "stop": float(truth[name][-1])} for name in truth.dims[2:]
    }
    axes = [
        f"{axis['start']:g} ≤ {name} ≤ {axis['stop']:g}" + (f" ({axis['points']} points)" if problem else "")
        for name, axis in domain.items()
    ]
    first, last = truth.attrs.get("interval", truth["time"].values[[0, -1]])
    setting = {
        "Domain": ", ".join([*axes, f"{first:g} ≤ t ≤ {last:g}"]),
        "Parameters": spans(results.table, results.parameters),
        "Notes": " ".join(map(_sentence, truth.attrs.get("notes", "").splitlines())),
    }
    return {heading: text for heading, text in setting.items() if text}


def _sentence(note: str) -> str:
    return f"{note.rstrip('.')}."


def _tables(results: Results) -> list[ReportTable]:
    tables = point_tables(results)
    for model in results.models:
        if model.validation is not None:
            tables[f"Validation of {model.name}"] = validation_table(model.validation)
    return [ReportTable(rows, caption) for caption, rows in tables.items()]


def _notes(results: Results) -> list[str]:
    return [f"{model.name}: {note}" for model in results.models for note in _notes_on(model)]


def _notes_on(model: Outcome) -> list[str]:
    notes = model.about.attrs.get("notes", "").splitlines()
    if model.validation is not None:
        notes.insert(0, _validated(model, model.validation))
    failures = model.rows[model.failed]
    if len(failures):
        notes.append(f"{counted(len(failures), 'solve')} failed; the first {failures['reason'].iloc[0]}")
    if "doubtful" in model.rows and model.rows["doubtful"].any():
        notes.append(f"{model.rows['doubtful'].sum()} of {len(model.rows)} solves are doubtful")
    return notes


def _validated(model: Outcome, validation: xr.Dataset) -> str:
    said = validation.attrs
    outcome = "met" if said["met"] else "missed"
    trained = validation.sizes["sample"] if "extrapolated" in validation else len(model.training_runs)
    text = (
        f"{described(model.settings['method'], model.ranks)} {outcome} the accuracy "
        f"{scientific(said['accuracy'], 0)} in its validation. "
        f"It was trained on {trained} of {counted(said['full_runs'], 'full run')}"
    )
    return "; ".join(filter(None, [text, said.get("reason", "")]))


MAX_ROWS = 12  # a model with more points than this is summarised
ERRORS = ("offline_error", "online_error", "worst_field_error", "expected_error")


def point_tables(results: Results) -> dict[str, pd.DataFrame]:
    """The rows of the training points and those of the test points, by caption."""
    table, tables = results.table, {}
    measures = [name for name in ERRORS if name in table]
    measures += [name for name in table if name.startswith("error_")]
    shown = ["model", *results.varied, *measures, "evaluator", "status", "doubtful"]
    kinds = table.get("set", pd.Series("train", table.index))
    titles = {"train": "Training points", "test": "Test points"}
    if results.problem and any("accuracy" in model.settings for model in results.models):
        titles["train"] = "Training points that the study compares (a validation lists all)"
    for kind, title in titles.items():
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
    flag = "extrapolated" if "extrapolated" in validation else "trained"  # a run left out was not trained on
    return pd.DataFrame(columns | {flag: validation[flag].values.astype(bool)})


def _summarised(rows: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """A row for each model: its largest errors, and how many of its solves failed or are doubtful."""
    rows = rows.assign(failed=~rows["status"].isin(["ok", "skipped"]))
    groups = rows.groupby("model", sort=False)
    counts = groups[[name for name in ("failed", "doubtful") if name in rows]].sum()
    return groups[measures].max().join(counts).reset_index()
