"""A basis is a list of frames: a transformation, a path and modes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from ..errors import InputError
from ..grids import Array, Grid
from ..snapshots import Layout
from ..storage import netcdf
from ..transforms import catalogue
from ..transforms.base import Transform


def chunks(count: int, size: int) -> list[slice]:
    """Slices of `count` items of `size` numbers each, small enough to stay in the cache."""
    step = max(1, 2**17 // max(size, 1))
    return [slice(start, start + step) for start in range(0, count, step)]


@dataclass(frozen=True, eq=False)
class Frame:
    """The part T(p(t)) sum_j a_j(t) phi_j of an approximation."""

    transform: Transform
    modes: Array  # (mode, field, *mode grid)
    amplitudes: Array  # (snapshot, mode)
    path: Array  # (snapshot, coordinate)

    def values(self, amplitudes: Array, path: Array) -> Array:
        """(snapshot, field, *grid) for any amplitudes and path."""
        return self.transform.apply_each(path, np.tensordot(amplitudes, self.modes, 1))


def superpose(frames: Sequence[Frame], amplitudes: Sequence[Array], paths: Sequence[Array]) -> Array:
    """The sum of the frames (snapshot, field, *grid), with one array of each kind a frame."""
    total = np.zeros((len(amplitudes[0]), frames[0].modes.shape[1], *frames[0].transform.grid.shape))
    for frame, a, p in zip(frames, amplitudes, paths):
        for rows in chunks(len(total), frame.modes[0].size):
            total[rows] += frame.values(a[rows], p[rows])
    return total


@dataclass(frozen=True, eq=False)
class Basis:
    """Frames that approximate snapshots. Within a frame, modes / scales are orthonormal in L2."""

    frames: tuple[Frame, ...]
    layout: Layout
    scales: Array  # (field,): the fit divided each field by its scale
    error: float  # relative, in L2 over space and time, of the scaled fields together
    field_errors: dict[str, float]
    notes: tuple[str, ...] = ()  # what was found, left out or not met

    @property
    def ranks(self) -> list[int]:
        return [len(frame.modes) for frame in self.frames]

    @cached_property
    def coordinates(self) -> list[str]:
        """The labels of `axis`: the grid's axes, then any other coordinates of the paths."""
        names = [name for frame in self.frames for name in frame.transform.coordinates]
        return list(dict.fromkeys([*self.layout.grid.names, *names]))

    @cached_property
    def slots(self) -> list[list[int]]:
        """For each frame, where its coordinates stand along `axis`."""
        return [
            [self.coordinates.index(name) for name in frame.transform.coordinates] for frame in self.frames
        ]

    @property
    def paths(self) -> xr.DataArray:
        """(time, frame, axis), in the grid's units; zero for a frame at rest."""
        paths = np.zeros((len(self.layout.time_weights), len(self.frames), len(self.coordinates)))
        for index, (frame, slots) in enumerate(zip(self.frames, self.slots)):
            paths[:, index, slots] = frame.path
        coords = {"frame": np.arange(len(self.frames)), "axis": self.coordinates}
        return self.layout.label(paths, ("frame", "axis"), coords).rename("path")

    @property
    def amplitudes(self) -> xr.DataArray:
        """(time, mode), with the modes of all frames in a row."""
        values = np.hstack([frame.amplitudes for frame in self.frames])
        return self.layout.label(values, ("mode",), {"mode": np.arange(values.shape[1])}).rename("amplitude")

    def reconstruct(self, frame: int | None = None) -> xr.DataArray:
        """The approximation, or one frame's part of it, labelled like the data."""
        frames = self.frames if frame is None else [self.frames[frame]]
        return self.layout.wrap(superpose(frames, [f.amplitudes for f in frames], [f.path for f in frames]))

    def regroup(self, ranks: Sequence[int]) -> "Basis":
        """The same modes in smaller frames. Ranks of one give each mode a path of its own."""
        ends, starts = np.cumsum(ranks), np.cumsum([0, *self.ranks])
        if min(ranks, default=0) < 1 or ends[-1] != starts[-1] or not set(starts[1:]) <= set(ends):
            raise InputError(f"{list(ranks)} does not split the frames of ranks {self.ranks}", ("ranks",))
        frames = []
        for end, rank in zip(ends, ranks):
            index = int(np.searchsorted(starts, end)) - 1
            frame, part = self.frames[index], slice(end - rank - starts[index], end - starts[index])
            frames.append(replace(frame, modes=frame.modes[part], amplitudes=frame.amplitudes[:, part]))
        return replace(self, frames=tuple(frames))

    def to_groups(self) -> dict[str, xr.Dataset]:
        layout = self.layout
        root = xr.Dataset(
            {"scale": ("field", self.scales), "field_error": ("field", list(self.field_errors.values()))},
            {"time": layout.times, "field": list(layout.fields)},
            {"error": self.error, "notes": netcdf.to_attribute(self.notes)},
        )
        root.attrs["layout"] = netcdf.to_attribute(
            {
                "grid": layout.grid.to_json(),
                "runs": layout.runs,
                "dims": layout.dims,
                "at": layout.parameters,
                "named": layout.named,
            }
        )
        groups = {"": root}
        for index, frame in enumerate(self.frames):
            grid = frame.transform.mode_grid
            groups[f"frame_{index}"] = xr.Dataset(
                {
                    "modes": (("mode", "field", *grid.names), frame.modes),
                    "amplitude": (("snapshot", "mode"), frame.amplitudes),
                    "path": (("snapshot", "coordinate"), frame.path),
                },
                {axis.name: axis.nodes for axis in grid.axes},
                {
                    "transform": netcdf.to_attribute(frame.transform.to_json()),
                    "grid": netcdf.to_attribute(grid.to_json()),
                },
            )
        return groups

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset], transforms: Sequence[Transform] = ()) -> "Basis":
        root, frames = groups[""], list[Frame]()
        stored, fields = json.loads(root.attrs["layout"]), tuple(map(str, root["field"].values))
        grid, at = Grid.from_json(stored["grid"]), {name: np.array(row) for name, row in stored["at"].items()}
        while (group := groups.get(f"frame_{len(frames)}")) is not None:
            mode_grid = Grid.from_json(json.loads(group.attrs["grid"]))
            transform = catalogue.restore(grid, mode_grid, json.loads(group.attrs["transform"]), transforms)
            frames.append(Frame(transform, *(group[name].values for name in ("modes", "amplitude", "path"))))
        return cls(
            tuple(frames),
            Layout(
                grid, fields, root["time"].values, stored["runs"], tuple(stored["dims"]), at, stored["named"]
            ),
            root["scale"].values,
            float(root.attrs["error"]),
            dict(zip(fields, root["field_error"].values.tolist())),
            tuple(json.loads(root.attrs["notes"])),
        )

    def save(self, path: netcdf.PathLike) -> None:
        netcdf.write(path, "basis", self.to_groups())

    def __repr__(self) -> str:
        return f"Basis(ranks={self.ranks}, error={self.error:.3g})"
