"""The manual's tables, from the results of the targets `benchmark` and `suite`.

    python -m shiftrom.benchmark.tables results/benchmark README.md docs/performance.md

A page marks a table's place with the lines `<!-- table: NAME -->` and `<!-- end -->`.
"""

import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..study.results.wording import KINDS, NOTHING, duration, scientific, two_digits
from .rows import CALIBRATION, TARGETS

PLACE = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def tables(folder: Path) -> dict[str, str]:
    """Markdown by name, for those of the results that the folder holds."""
    makers: dict[str, dict[str, Any]] = {
        "sweeps.csv": {"headline": headline, "sweeps": sweeps, "others": others},
        "benchmark.csv": {"calibration": calibration, "costs": costs},
        "suite.csv": {"suite": suite},
    }
    found: dict[str, str] = {}
    for file, own in makers.items():
        if (folder / file).exists():
            results = pd.read_csv(folder / file, dtype={"ranks": str, "full_grid": str})
            found |= {name: make(results) for name, make in own.items()}
    if not found:
        raise InputError(f"holds none of {', '.join(makers)}", source=str(folder))
    return found


def filled(page: str, found: Mapping[str, str]) -> str:
    """The page with these tables in their places. Other places stay as they are."""
    return PLACE.sub(lambda m: f"{m[1]}{found[m[2]]}\n{m[3]}" if m[2] in found else m[0], page)


def headline(results: pd.DataFrame) -> str:
    lines = []
    for problem, rows in _by_method(results[results["main"]]).items():
        ours = rows["shifted_pod"]
        gains = [_gain(rows.get(method)) for method in KINDS]
        lines.append([problem, ours["ranks"], scientific(ours["error"]), *gains])
    speed_ups = [f"Speed-up: {method}" for method in ("shifted POD", "POD", "interpolation")]
    return _markdown(["Case", "Shifted modes", "Their error", *speed_ups], lines)


def sweeps(results: pd.DataFrame) -> str:
    lines = []
    for row in results[results["main"] & results["method"].isin(KINDS)].to_dict("records"):
        model = [row["problem"], f"{KINDS[row['method']]}, r = {row['ranks']}", scientific(row["error"])]
        setting = (
            f"{row['full_grid']} points, {row['full_integrator']}, rtol {scientific(row['full_rtol'], 0)}"
        )
        times = [duration(row["solve_seconds"]), f"{duration(row['full_seconds'])} ({setting})"]
        lines.append([*model, *times, _gain(row), duration(row["build_seconds"]), _count(row["payoff"])])
    header = ["Case", "Model", "Error", "Solve", "Full model", "Times faster", "Build", "Pays off after"]
    return _markdown(header, lines)


def others(results: pd.DataFrame) -> str:
    def cell(row: Any) -> str:
        return (
            NOTHING if row is None else f"{duration(row['solve_seconds'])}, error {scientific(row['error'])}"
        )

    lines = [
        [problem, *(cell(rows.get(method)) for method in ("shifted_pod", "scipy", "pymor"))]
        for problem, rows in _by_method(results[results["main"]]).items()
        if "scipy" in rows
    ]
    return _markdown(["Case", "Shifted POD", "SciPy's full model", "pyMOR's POD"], lines)


def calibration(results: pd.DataFrame) -> str:
    lines = []
    for row in results[results["group"] == CALIBRATION].to_dict("records"):
        times = [duration(row["ours"]), duration(row["baseline"]), _ratio(row["ratio"])]
        lines.append([row["measure"], *times, f"{row['our_error']:.2f}", f"{row['baseline_error']:.2f}"])
    header = ["Case", "Reduced fit", "Full fit", "Times faster", "Reduced fit's error", "Full fit's error"]
    return _markdown(header, lines)


def costs(results: pd.DataFrame) -> str:
    rows = results[~results["group"].isin([TARGETS, CALIBRATION])]  # `sweeps` and `calibration` show those
    return _markdown(["Measure", "Ratio"], zip(rows["measure"], map(two_digits, rows["ratio"])))


def suite(results: pd.DataFrame) -> str:
    lines = []
    for problem, rows in _by_method(results).items():
        line = [f"`{problem}`", *(_gain(rows.get(method)) for method in (*KINDS, "auto"))]
        auto = rows.get("auto", {})
        if auto.get("chosen") in KINDS:
            line += [KINDS[auto["chosen"]], scientific(auto["error"]), duration(auto["build_seconds"])]
            line += [_count(auto["payoff"])]
        else:
            line += [NOTHING] * 4
        lines.append(line)
    header = ["Problem", "Shifted POD", "POD", "Interpolation", "`auto`"]
    return _markdown([*header, "`auto` chose", "Error", "Build", "Pays off after"], lines)


def _by_method(results: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The rows by problem, then by method."""
    rows: dict[str, dict[str, Any]] = {}
    for row in results.to_dict("records"):
        rows.setdefault(row["problem"], {})[row["method"]] = row
    return rows


def _markdown(header: Sequence[str], lines: Iterable[Sequence[Any]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in (header, ["---"] * len(header), *lines))


def _gain(row: Any) -> str:
    if row is None:
        return NOTHING
    if not row["met"]:
        return f"**misses** ({scientific(row['error'])})"
    return _ratio(row["speedup"])


def _ratio(gain: float) -> str:
    """Losses stand out."""
    return two_digits(gain) if gain >= 1 else f"**{two_digits(gain)}**"


def _count(solves: float) -> str:
    return "never" if math.isinf(solves) else f"{two_digits(solves)} solves"


if __name__ == "__main__":
    made = tables(Path(sys.argv[1]))
    for path in map(Path, sys.argv[2:]):
        path.write_text(filled(path.read_text("utf-8"), made), "utf-8")
