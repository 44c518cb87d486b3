"""The table with which a workflow ends."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..study.results import Results

MOST_MODELS = 8  # of one study


def closing(output: Path, names: Sequence[str]) -> str:
    files = [output / name / "errors.nc" for name in names]
    parts = [_table(Results(file)) for file in files if file.exists()]
    if (output / "report.html").exists():
        parts.append(f"Report: {output / 'report.html'}")
    return "\n\n".join(parts or [f"Results are in {output}"])


def _table(results: Results) -> str:
    """Speed-ups are against the study's model with `method: full`, if it has just one."""
    full = results.where(method="full")
    rows = []
    for model in results.models:
        table = model.rows
        online = "online_error" in table and table["online_error"].notna().any()
        errors = table["online_error" if online else "offline_error"]
        failed = int((table["status"] != "ok").sum()) if online else 0
        worst = f"{errors.max():.1e}" + ("" if online else " (offline)") if errors.notna().any() else "-"
        speed_up = (
            full[0].rows["seconds"].median() / table["seconds"].median()
            if len(full) == 1 and online
            else None
        )
        rows.append(
            {
                "model": model.name,
                "size": model.rank or "-",
                "worst error": f"{worst}, {failed} failed" if failed else worst,
                "speed-up": f"{speed_up:.1f}" if speed_up else "-",
                "doubtful": f"{table['doubtful'].sum()} of {len(table)}" if "doubtful" in table else "-",
            }
        )
    lines = [results.title, pd.DataFrame(rows[:MOST_MODELS]).to_string(index=False)]
    if len(rows) > MOST_MODELS:
        lines.append(f"and {len(rows) - MOST_MODELS} more models")
    return "\n".join(lines)
