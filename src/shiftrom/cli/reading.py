"""From the options of a command to its snapshots."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from ..core.errors import GuessWarning, InputError
from ..core.fingerprints import checksum
from ..core.storage.atomic import provenance
from ..core.storage.netcdf import to_attribute
from ..readers.listing import files_in, with_companions
from ..readers.parameters import Parameters
from ..readers.read import read_snapshots

TABLES = (".csv", ".tsv", ".txt", ".dat")


@contextmanager
def as_options(options: argparse.Namespace) -> Iterator[None]:
    """In the errors raised inside, call a key by its option's name."""
    try:
        yield
    except InputError as error:
        place = tuple(f"--{key}".replace("_", "-") for key in error.place[:1])
        raise InputError(error.cause, place, error.source or title(options)) from None


def title(options: argparse.Namespace) -> str:
    first, *others = options.file
    return f"{first} and {len(others)} more" if others else str(first)


def read(options: argparse.Namespace) -> xr.DataArray:
    """The snapshots. Files that are written from now on record the options and the inputs' checksums."""
    axis, periodic, parameters = options.time_axis, options.periodic, _parameters(options.parameters)
    axis = int(axis) if axis and axis.lstrip("-").isdigit() else axis
    periodic = periodic if periodic is None or len(periodic) > 1 else (periodic or [True])[0]
    files = files_in(options.file, parameters)
    with warnings.catch_warnings(action="ignore", category=GuessWarning):  # the printed notes have them
        data = read_snapshots(
            files,
            options.variable,
            axis,
            periodic,
            axes=options.axes,
            points=options.points,
            parameters=parameters,
        )
    inputs = with_companions(files) + ([parameters] if isinstance(parameters, Path) else [])
    distinct = len({file.name for file in inputs}) == len(inputs)
    checksums = {file.name if distinct else str(file): checksum(file) for file in inputs}
    settings = vars(options) | ({"file": options.file[0]} if len(options.file) == 1 else {})
    provenance.set({"settings": to_attribute(settings), "input_checksums": to_attribute(checksums)})
    return data


def _parameters(words: Sequence[str] | None) -> Parameters:
    """From a table's path, from words such as `mu=1,2,3`, or from the names of attributes."""
    if not words:
        return None
    if len(words) == 1 and (Path(words[0]).is_file() or words[0].lower().endswith(TABLES)):
        return Path(words[0])
    if not any("=" in word for word in words):
        return list(words)
    return {name: values.split(",") for name, _, values in (word.partition("=") for word in words)}
