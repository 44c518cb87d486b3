"""The command `shiftrom decompose`."""

import argparse
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import SolveWarning
from ..offline.basis import Basis
from ..offline.pod import Pod
from ..offline.shifted_pod import shifted_pod
from ..offline.training import Training
from ..snapshots import Snapshots
from ..storage.atomic import atomic
from ..study.results import write_csv
from .reading import as_options, read, title

TOLERANCE = 1e-2


def decompose(options: argparse.Namespace) -> int:
    started, output, scale = time.monotonic(), Path(options.output), options.scale

    def progress(text: str) -> None:
        if not options.quiet:
            print(f"[{time.monotonic() - started:5.1f} s] {text}", file=sys.stderr)

    tolerance = TOLERANCE if options.tolerance is None and options.ranks is None else options.tolerance
    with as_options(options):
        data = read(options)
        output.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the summary has them
            basis = shifted_pod(
                data,
                options.ranks,
                tolerance=tolerance,
                transform=options.transform,
                scale=scale,
                progress=progress,
                seconds=options.seconds,
                robust=options.robust,
            )
    basis.save(output / "basis.nc")
    if basis.outliers is not None:
        data = data.where(~basis.outliers)
    scales = dict(zip(basis.layout.fields, basis.scales))
    errors = errors_by_rank(Training.of(data, scale=scales), basis)
    write_csv(errors, output / "errors.csv")
    text = summary(basis, errors)
    with atomic(output / "summary.txt") as scratch:
        scratch.write_text(
            f"{Path(title(options)).name}\n{data.attrs['notes']}\n\n{text}\n", encoding="utf-8"
        )
    print(text)
    progress(f"drawing; results go to {output}")
    from ..plots import decomposition, style, transport

    data = basis.layout.wrap(Snapshots.of(data).values)  # the figures take ascending numbers as coordinates
    basis = replace(basis, layout=replace(basis.layout, labels=None))
    style.save(
        decomposition.decomposition(data, basis, errors),
        output / "decomposition.png",
        output / "decomposition.pdf",
    )
    if "y" in data.dims:
        fields = {"Data": data, "Approximation": (fit := basis.reconstruct()), "Error": data - fit}
        transport.animate(
            {name: v.isel(sample=0, field=0, missing_dims="ignore") for name, v in fields.items()},
            output / "animation.gif",
        )
    return 0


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
