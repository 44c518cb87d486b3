"""The command `shiftrom predict`."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core.errors import InputError, SolveWarning, within
from ..online.interpolated.interpolate import interpolate
from ..plots.page import Picture, ReportSection, ReportTable, Subsection
from ..study.results.recommendation import recommendation_for_runs
from ..study.results.stored import write_csv
from ..study.results.summary import SummaryRow, left_out_error
from ..study.results.wording import described
from ..study.steps.prediction import Prediction, asked_points, check_runs
from ..study.workflow.job import when_compiling
from .closing import close, write_summary
from .progress import Bar
from .reading import as_options, read, title

STEPS = 4  # reading, fitting, predicting and drawing


def predict(options: argparse.Namespace) -> int:
    output = Path(options.output)
    with as_options(options):
        with within("at"):
            asked = _asked_values(options.at)
        runs = read(options)
        check_runs(runs)
        with within("at"):
            columns = asked_points(runs, asked)
    output.mkdir(parents=True, exist_ok=True)
    with Bar(options.quiet) as bar, when_compiling(bar.compiling):
        bar.show(1, STEPS, f"finding the frames that predict {runs.sizes['sample']} runs best")
        # The summary has the warnings.
        with as_options(options), warnings.catch_warnings(action="ignore", category=SolveWarning):
            model = interpolate(runs, accuracy=options.accuracy, seconds=options.seconds)
        model.save(output / "model.nc")

        bar.show(2, STEPS, "predicting")
        prediction = Prediction.of(model, columns)
        _save(prediction, output)
        write_summary(output, f"{runs.attrs['notes']}\n\n{prediction.summary()}")

        bar.show(3, STEPS, "drawing")
        _draw(prediction, output)

    points, error = prediction.points, left_out_error(prediction.validation)
    doubtful = int(points["doubtful"].sum()) if columns else 0
    row = SummaryRow("interpolation", model.basis.ranks, error, points=len(points), doubtful=doubtful)
    name = Path(title(options)).name
    section = _section(name, prediction, runs.attrs["notes"], output)
    close(prediction.summary(each_run=False), [row], section, output)
    return 0


def _save(prediction: Prediction, output: Path) -> None:
    write_csv(prediction.leave_one_out, output / "leave_one_out.csv")
    files = (output / "prediction.nc", output / "prediction.csv")
    if prediction.fields is not None:
        prediction.save(*files)
    else:  # those of an earlier model would pass for this one's
        for file in files:
            file.unlink(missing_ok=True)


def _draw(prediction: Prediction, output: Path) -> None:
    from ..plots import style  # slow to import
    from ..plots.prediction import prediction_figure

    style.save(prediction_figure(prediction), output / "prediction.png", output / "prediction.pdf")
    style.save(prediction.model.basis.plot(), output / "frames.png")


def _section(name: str, prediction: Prediction, notes: str, output: Path) -> ReportSection:
    model = prediction.model
    runs = prediction.leave_one_out[prediction.varied]
    advice = recommendation_for_runs(
        described(model.method, model.basis.ranks), left_out_error(prediction.validation), runs
    )
    doubts = filter(None, [prediction.validation.attrs.get("reason"), *prediction.doubts])
    tables = [ReportTable(prediction.leave_one_out, "leave_one_out")]
    if len(prediction.points):
        tables.insert(0, ReportTable(prediction.points, "predicted"))
    parts = [
        Subsection("The data", notes=notes.splitlines()),
        Subsection(
            "Predictions", [Picture(output / "prediction.png", "prediction"), *tables], notes=list(doubts)
        ),
        Subsection("Frames and modes", [Picture(output / "frames.png", "frames")], notes=model.notes),
    ]
    return ReportSection(name, advice, parts)


def _asked_values(words: Sequence[str]) -> dict[str, Any]:
    """The values of each parameter, from words such as `mu=1,2.5`."""
    asked: dict[str, list[float]] = {}
    for word in words:
        name, _, values = word.partition("=")
        try:
            asked.setdefault(name.strip(), []).extend(float(value) for value in values.split(","))
        except ValueError:
            raise InputError(f"should be like mu=1.5 or mu=1,2,3, not '{word}'") from None
    return asked
