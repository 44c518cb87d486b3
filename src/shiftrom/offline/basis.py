"""A basis is a list of frames: a transformation, a path and modes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..core.display import Summarised
from ..core.errors import InputError
from ..core.grids import Array, Grid
from ..core.labels import Labels
from ..core.snapshots import Layout
from ..core.storage import netcdf
from ..core.transforms import catalogue
from ..core.transforms.base import Transform
from .frames import Frame, spans, superpose


@dataclass(frozen=True, eq=False)
class Basis(Summarised):
    """Frames that approximate snapshots. Within a frame, modes / scales are orthonormal in L2."""

    frames: tuple[Frame, ...]
    layout: Layout
    scales: Array  # (field,): the fit divided each field by its scale
    error: float  # relative, in L2 over space and time, of the scaled fields together
    field_errors: dict[str, float]
    notes: tuple[str, ...] = ()  # what was found, left out or not met
    # By field, relative to its distance from its own mean. Empty if it was not measured.
    variation_errors: dict[str, float] = field(default_factory=dict)
    set_aside: Array | None = None  # (snapshot, field, *grid): true at the outliers of a robust fit

    @property
    def ranks(self) -> list[int]:
        return [frame.rank for frame in self.frames]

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
        return self.layout.series_as_given(paths, ("frame", "axis"), coords).rename("path")

    @property
    def amplitudes(self) -> xr.DataArray:
        """(time, mode), with the modes of all frames in a row."""
        values = np.hstack([frame.amplitudes for frame in self.frames])
        coords = {"mode": np.arange(values.shape[1])}
        return self.layout.series_as_given(values, ("mode",), coords).rename("amplitude")

    @property
    def outliers(self) -> xr.DataArray | None:
        """True where a robust fit set a value aside, labelled like the data. None for any other fit."""
        if self.set_aside is None:
            return None
        return self.layout.as_given(self.set_aside).drop_attrs(deep=False).rename("outlier")

    def reconstruct(self, frame: int | None = None) -> xr.DataArray:
        """The approximation, or one frame's part of it, labelled like the data."""
        frames = self.frames if frame is None else [self.frames[frame]]
        values = superpose(frames, [f.amplitudes for f in frames], [f.path for f in frames])
        return self.layout.as_given(values)

    def regroup(self, ranks: Sequence[int]) -> "Basis":
        """The same modes in smaller frames. Ranks of one give each mode a path of its own."""
        old_ends = np.cumsum(self.ranks)
        new_ends = np.cumsum(ranks)
        if min(ranks, default=0) < 1 or new_ends[-1] != old_ends[-1] or not set(old_ends) <= set(new_ends):
            raise InputError(f"{list(ranks)} does not split the frames of ranks {self.ranks}", ("ranks",))
        frames = []
        for frame, whole in zip(self.frames, spans(self.ranks)):
            own_ranks = [rank for rank, end in zip(ranks, new_ends) if whole.start < end <= whole.stop]
            for part in spans(own_ranks):
                frames.append(replace(frame, modes=frame.modes[part], amplitudes=frame.amplitudes[:, part]))
        return replace(self, frames=tuple(frames))

    def to_groups(self) -> dict[str, xr.Dataset]:
        """The groups of a NetCDF file, by name: the root, and one a frame."""
        root = xr.Dataset(
            {"scale": ("field", self.scales), "field_error": ("field", list(self.field_errors.values()))},
            coords={"time": self.layout.times, "field": list(self.layout.fields)},
            attrs={
                "error": self.error,
                "notes": netcdf.to_attribute(self.notes),
                "layout": _layout_to_attribute(self.layout),
            },
        )
        if self.variation_errors:
            root["variation_error"] = ("field", list(self.variation_errors.values()))
        if self.set_aside is not None:
            root["outlier"] = (("snapshot", "field", *self.layout.grid.names), self.set_aside.astype(np.int8))
        groups = {"": root}
        for index, frame in enumerate(self.frames):
            groups[f"frame_{index}"] = _frame_to_group(frame)
        return groups

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset], transforms: Sequence[Transform] = ()) -> "Basis":
        """The inverse of `to_groups`. `transforms` are a user's own, whose code no file holds."""
        root = groups[""]
        layout = _layout_from_root(root)
        frames: list[Frame] = []
        while (group := groups.get(f"frame_{len(frames)}")) is not None:
            frames.append(_frame_from_group(group, layout.grid, transforms))
        variation_errors = root["variation_error"].values.tolist() if "variation_error" in root else []
        return cls(
            frames=tuple(frames),
            layout=layout,
            scales=root["scale"].values,
            error=float(root.attrs["error"]),
            field_errors=dict(zip(layout.fields, root["field_error"].values.tolist())),
            notes=tuple(json.loads(root.attrs["notes"])),
            variation_errors=dict(zip(layout.fields, variation_errors)),
            set_aside=root["outlier"].values.astype(bool) if "outlier" in root else None,
        )

    def save(self, path: netcdf.PathLike) -> None:
        netcdf.write(path, "basis", self.to_groups())

    def plot(self) -> Any:
        """A Matplotlib figure of each frame's leading modes, their amplitudes, and its path."""
        from .figure import basis_figure  # Matplotlib is slow to import

        return basis_figure(self.frames, self.layout)

    def _facts(self) -> list[tuple[str, str]]:
        facts = [("fields", ", ".join(self.layout.fields)), ("grid", str(self.layout.grid))]
        for number, frame in enumerate(self.frames, 1):
            motion = f"moves in {', '.join(frame.transform.coordinates)}" if frame.path.size else "at rest"
            facts.append((f"frame {number}", f"rank {frame.rank}, {motion}"))
        facts.append(("error of the fit", f"{self.error:.3g}"))
        return facts + [("note", note) for note in self.notes]

    def __repr__(self) -> str:
        return f"Basis(ranks={self.ranks}, error={self.error:.3g})"


def _layout_to_attribute(layout: Layout) -> str:
    """All but the times and the fields, which are coordinates of the root group."""
    return netcdf.to_attribute(
        {
            "grid": layout.grid.to_json(),
            "runs": layout.runs,
            "dims": layout.dims,
            "at": layout.parameters,
            "named": layout.named,
            "labels": layout.labels.to_json() if layout.labels else None,
        }
    )


def _layout_from_root(root: xr.Dataset) -> Layout:
    stored = json.loads(root.attrs["layout"])
    grid = Grid.from_json(stored["grid"])
    fields = tuple(map(str, root["field"].values))
    parameters = {name: np.array(values) for name, values in stored["at"].items()}
    times = root["time"].values
    labels = Labels.from_json(stored["labels"]) if stored.get("labels") else None
    dims = tuple(stored["dims"])
    return Layout(grid, fields, times, stored["runs"], dims, parameters, stored["named"], labels)


def _frame_to_group(frame: Frame) -> xr.Dataset:
    grid = frame.transform.mode_grid
    return xr.Dataset(
        {
            "modes": (("mode", "field", *grid.names), frame.modes),
            "amplitude": (("snapshot", "mode"), frame.amplitudes),
            "path": (("snapshot", "coordinate"), frame.path),
        },
        coords={axis.name: axis.nodes for axis in grid.axes},
        attrs={
            "transform": netcdf.to_attribute(frame.transform.to_json()),
            "grid": netcdf.to_attribute(grid.to_json()),
        },
    )


def _frame_from_group(group: xr.Dataset, grid: Grid, own_transforms: Sequence[Transform]) -> Frame:
    mode_grid = Grid.from_json(json.loads(group.attrs["grid"]))
    transform = catalogue.restore(grid, mode_grid, json.loads(group.attrs["transform"]), own_transforms)
    return Frame(transform, group["modes"].values, group["amplitude"].values, group["path"].values)
