"""The command `shiftrom decompose`."""

import argparse
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, SolveWarning
from ..fingerprints import checksum
from ..offline.basis import Basis
from ..offline.pod import Pod
from ..offline.shifted_pod import shifted_pod
from ..offline.training import Training
from ..readers.read import read_snapshots
from ..storage.atomic import atomic, provenance
from ..storage.netcdf import to_attribute
from ..study.results import write_csv

TOLERANCE = 1e-2


def decompose(options: argparse.Namespace) -> int:
    started, output, scale = time.monotonic(), Path(options.output), options.scale

    def progress(text: str) -> None:
        if not options.quiet:
            print(f"[{time.monotonic() - started:5.1f} s] {text}", file=sys.stderr)

    axis, periodic = options.time_axis, options.periodic
    axis = int(axis) if axis and axis.lstrip("-").isdigit() else axis
    periodic = periodic if periodic is None or len(periodic) > 1 else (periodic or [True])[0]
    tolerance = TOLERANCE if options.tolerance is None and options.ranks is None else options.tolerance
    try:
        data = read_snapshots(options.file, options.variable, axis, periodic, axes=options.axes)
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
            )
    except InputError as error:  # a key is an option here
        place = tuple(f"--{key}".replace("_", "-") for key in error.place[:1])
        raise InputError(error.cause, place, error.source or options.file) from None
    provenance.set(
        {
            "settings": to_attribute(vars(options)),
            "input_checksums": to_attribute({Path(options.file).name: checksum(options.file)}),
        }
    )
    basis.save(output / "basis.nc")
    errors = errors_by_rank(Training.of(data, scale=scale), basis)
    write_csv(errors, output / "errors.csv")
    text = summary(basis, errors)
    with atomic(output / "summary.txt") as scratch:
        scratch.write_text(f"{Path(options.file).name}\n{data.attrs['notes']}\n\n{text}\n", encoding="utf-8")
    print(text)
    progress(f"drawing; results go to {output}")
    from ..plots import decomposition, style, transport

    style.save(
        decomposition.decomposition(data, basis, errors),
        output / "decomposition.png",
        output / "decomposition.pdf",
    )
    if "y" in data.dims:
        fields = {"Data": data, "Approximation": (fit := basis.reconstruct()), "Error": data - fit}
        transport.animate(
            {title: v.isel(sample=0, field=0, missing_dims="ignore") for title, v in fields.items()},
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
    return "\n".join([*lines, *basis.notes])
