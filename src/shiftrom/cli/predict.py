"""The command `shiftrom predict`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, within
from ..storage.atomic import atomic
from ..study.prediction import Prediction, asked_points, check_runs
from ..study.results import write_csv
from ..training.interpolated.interpolate import interpolate
from .reading import as_options, read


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
        if not options.quiet:
            print(f"Finding the frames that predict {runs.sizes['sample']} runs best", file=sys.stderr)
        model = interpolate(runs, accuracy=options.accuracy, seconds=options.seconds)
    model.save(output / "model.nc")

    prediction = Prediction.of(model, columns)
    write_csv(prediction.leave_one_out, output / "leave_one_out.csv")
    files = (output / "prediction.nc", output / "prediction.csv")
    if columns:
        prediction.save(*files)
    else:  # those of an earlier model would pass for this one's
        for file in files:
            file.unlink(missing_ok=True)
    text = prediction.summary()
    with atomic(output / "summary.txt") as scratch:
        scratch.write_text(f"{runs.attrs['notes']}\n\n{text}\n", encoding="utf-8")
    print(text)

    from ..plots.prediction import prediction_figure
    from ..plots.style import save

    save(prediction_figure(prediction), output / "prediction.png", output / "prediction.pdf")
    return 0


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
