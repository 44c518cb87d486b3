"""The command `shiftrom decompose`."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..core.errors import SolveWarning
from ..core.snapshots import Snapshots
from ..offline.basis import Basis
from ..offline.pod import Pod
from ..offline.shifted_pod import shifted_pod
from ..offline.training import Training
from ..plots.page import Picture, ReportSection, ReportTable, Subsection
from ..study.results.recommendation import recommendation_for_fit
from ..study.results.stored import write_csv
from ..study.results.summary import OFFLINE, MeasuredError, SummaryRow, summary_table
from ..study.results.wording import described
from ..study.workflow.job import when_compiling
from .closing import close, write_summary
from .progress import Bar
from .reading import as_options, read, title

TOLERANCE = 1e-2
STEPS = 4  # reading, fitting, comparing and drawing


def decompose(options: argparse.Namespace) -> int:
    output = Path(options.output)
    with as_options(options):
        data = read(options)
    output.mkdir(parents=True, exist_ok=True)
    with Bar(options.quiet) as bar, when_compiling(bar.compiling):
        bar.show(1, STEPS, "fitting frames")
        basis = _fitted(data, options, bar)
        basis.save(output / "basis.nc")

        bar.show(2, STEPS, "comparing with POD")
        if basis.outliers is not None:
            data = data.where(~basis.outliers)
        scales = dict(zip(basis.layout.fields, basis.scales))
        errors = errors_by_rank(Training.of(data, scale=scales), basis)
        write_csv(errors, output / "errors.csv")
        name, text = Path(title(options)).name, summary(basis, errors)
        write_summary(output, f"{name}\n{data.attrs['notes']}\n\n{text}")

        bar.show(3, STEPS, "drawing")
        pictures = _draw(data, basis, errors, output)

    rank = min(sum(basis.ranks), len(errors))
    ours = SummaryRow("shifted POD", basis.ranks, MeasuredError(basis.error, OFFLINE))
    rows = [ours, SummaryRow("POD", [rank], MeasuredError(errors["pod"].iloc[rank - 1], OFFLINE))]
    parts = [
        Subsection("", [ReportTable(summary_table(rows), "fits", folded=False)]),
        Subsection("The data", notes=data.attrs["notes"].splitlines()),
        Subsection("Frames and modes", [*pictures, ReportTable(errors, "by_rank")], notes=text.splitlines()),
    ]
    advice = recommendation_for_fit(described("shifted_pod", basis.ranks), ours.error)
    close(text, rows, ReportSection(name, advice, parts), output)
    return 0


def _fitted(data: xr.DataArray, options: argparse.Namespace, bar: Bar) -> Basis:
    tolerance = TOLERANCE if options.tolerance is None and options.ranks is None else options.tolerance
    # The summary has the warnings.
    with as_options(options), warnings.catch_warnings(action="ignore", category=SolveWarning):
        return shifted_pod(
            data,
            options.ranks,
            tolerance=tolerance,
            transform=options.transform,
            scale=options.scale,
            progress=bar.tell,
            seconds=options.seconds,
            robust=options.robust,
        )


def _draw(data: xr.DataArray, basis: Basis, errors: pd.DataFrame, output: Path) -> list[Picture]:
    from ..plots import decomposition, style, transport  # slow to import

    data = basis.layout.wrap(Snapshots.of(data).values)  # the figures take ascending numbers as coordinates
    basis = replace(basis, layout=replace(basis.layout, labels=None))
    files = [output / "decomposition.png", output / "frames.png"]
    style.save(decomposition.decomposition(data, basis, errors), files[0], output / "decomposition.pdf")
    style.save(basis.plot(), files[1])
    if "y" in data.dims:
        fit = basis.reconstruct()
        fields = {"Data": data, "Approximation": fit, "MeasuredError": data - fit}
        first = {name: own.isel(sample=0, field=0, missing_dims="ignore") for name, own in fields.items()}
        files.append(output / "animation.gif")
        transport.animate(first, files[-1])
    return [Picture(file, file.stem) for file in files]


def errors_by_rank(data: Training, basis: Basis) -> pd.DataFrame:
    """The error as the basis's weakest modes are dropped, with no new fit; and that of POD."""
    scales = basis.scales.reshape(-1, *(1,) * len(data.grid.axes))
    frames, total, shifted = [replace(f, modes=f.modes / scales) for f in basis.frames], sum(basis.ranks), []
    while frames:
        shifted.append(data.error(data.misfits(frames)))
        index = int(np.argmin([data.weights @ frame.amplitudes[:, -1] ** 2 for frame in frames]))
        frames[index] = replace(
            frames[index], modes=frames[index].modes[:-1], amplitudes=frames[index].amplitudes[:, :-1]
        )
        frames = [frame for frame in frames if len(frame.modes)]
    pod = Pod(data)
    ranks = np.arange(1, min(max(2 * total, 20), data.highest_rank) + 1)
    plain = pod.errors[ranks] if data.mask is None else [pod.basis(int(rank)).error for rank in ranks]
    return pd.DataFrame(
        {"rank": ranks, "shifted_pod": pd.Series(shifted[::-1]).reindex(range(len(ranks))), "pod": plain}
    )


def summary(basis: Basis, errors: pd.DataFrame) -> str:
    layout = basis.layout
    rival = errors["pod"].iloc[min(sum(basis.ranks), len(errors)) - 1]
    lines = [
        f"{len(layout.times)} snapshots; {layout.grid}",
        f"ranks {basis.ranks}: relative error {basis.error:.3g} (POD at the same total rank: {rival:.3g})",
    ]
    for index, frame in enumerate(basis.frames, 1):
        speeds = np.polyfit(layout.times, frame.path[: len(layout.times)], 1)[0] if frame.path.size else []
        motion = ", ".join(
            f"{speed:.4g} in {name}" for speed, name in zip(speeds, frame.transform.coordinates)
        )
        lines.append(
            f"frame {index}: rank {len(frame.modes)}, {f'mean speed {motion}' if motion else 'at rest'}"
        )
    if len(layout.fields) > 1:
        lines += [f"field {name}: relative error {error:.3g}" for name, error in basis.field_errors.items()]
    lines += [
        f"error relative to the variation of {name}: {error:.3g}"
        for name, error in basis.variation_errors.items()
    ]
    return "\n".join([*lines, *basis.notes])
