"""What a command ends with: a short table, and the report's path."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from ..core.storage.atomic import atomic
from ..plots.page import ReportSection, write_page
from ..study.loading import load
from ..study.results.recommendation import recommended
from ..study.results.stored import Results
from ..study.results.summary import SummaryRow, shortlist, summary_table
from ..study.results.wording import counted
from ..study.settings.schema import Study
from .location import workflow_root

REPORT = "report.html"


def close(text: str, rows: Iterable[SummaryRow], section: ReportSection, output: Path) -> None:
    """End a command that runs no workflow: write its report, and print its findings."""
    write_page(output / REPORT, workflow_root() / "workflow" / "report", [section])
    print(f"{text}\n\n{_printed(summary_table(rows))}\n\nReport: {output / REPORT}")


def write_summary(output: Path, text: str) -> None:
    with atomic(output / "summary.txt") as scratch:
        scratch.write_text(f"{text}\n", encoding="utf-8")


def closing_of_studies(output: Path, settings: Mapping[str, Study]) -> str:
    """One study shows its models, and several the best model of each. `settings` are by folder."""
    folders = [output / name for name in settings if (output / name / "errors.nc").exists()]
    studies = {folder.name: Results(folder / "errors.nc", _current(folder, "speed.nc")) for folder in folders}
    parts = _summary(studies, settings)
    for folder in folders:
        if settings[folder.name].calibration and (file := folder / "calibration.nc").exists():
            parts.append(f"Calibration of {folder.name}:\n" + str(load(file)).partition("\n")[2])
    claims = output / "paper" / "claims.csv"
    if len(folders) > 1 and all(_current(folder, "../paper/claims.csv") for folder in folders):
        holds = pd.read_csv(claims)["holds"].dropna().astype(bool)
        parts.append(f"{holds.sum()} of the paper's {len(holds)} claims hold.")
    has_report = (output / REPORT).exists() and all(_current(own, f"../{REPORT}") for own in folders)
    parts.append(f"Report: {output / REPORT}" if has_report else f"Results are in {output}")
    return "\n\n".join(filter(str.strip, parts))


def _summary(studies: Mapping[str, Results], settings: Mapping[str, Study]) -> list[str]:
    """The table, and a line on the doubts about models that it leaves out and that should not fail."""
    if len(studies) == 1:
        (results,) = studies.values()
        shown = shortlist(results)
        table = _printed(summary_table(map(SummaryRow.of, shown))) or "It has no reduced model."
        text = f"{results.title}\n{table}"
    else:
        best = {name: model for name, results in studies.items() if (model := recommended(results))}
        shown = list(best.values())
        text = _printed(pd.DataFrame({"study": k, **SummaryRow.of(own).cells()} for k, own in best.items()))
    models = []
    for name, results in studies.items():
        may_fail = settings[name].models_that_may_fail
        models += [model for model in results.models if model.family not in may_fail]
    others = [model for model in models if model.rank and not any(model is own for own in shown)]
    doubted = sum(SummaryRow.of(model).doubtful > 0 for model in others)
    return [text, f"Doubtful solves in {counted(doubted, 'further model')}: see errors.csv." * bool(doubted)]


def _current(folder: Path, name: str) -> Path | None:
    """That file, unless it is missing or is left from before the study's errors."""
    file = folder / name
    is_current = file.exists() and file.stat().st_mtime >= (folder / "errors.nc").stat().st_mtime
    return file if is_current else None


def _printed(table: pd.DataFrame) -> str:
    """With text on the left."""
    lines = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
