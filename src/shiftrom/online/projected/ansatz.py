"""The approximation z(a, p) on a problem's grid, its tangents, and the inner product.

z(a, p) = sum_k T(p_k) sum_j a_kj phi_kj  is the ansatz of Black, Schulze and Unger (2020).
"""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ...core.snapshots import Layout
from ...core.transforms.shift import Shift
from ...offline.basis import Basis
from ...offline.frames import Frame, spans, superpose
from ...problem.model import Problem

EXAMINED = 6  # training states, over whose paths the measures are averaged


class Measures(NamedTuple):
    """With amplitudes a, a scaled field has the squared norm  a . spreads a + (means . a)^2.

    The first part is its distance from its mean in space. That is exact for frames at rest and for one
    periodic frame, and otherwise an average over the training paths.
    """

    spreads: Array  # (field, mode, mode)
    means: Array  # (field, mode)
    widths: Array  # (coordinate,): the move that changes a frame's part by as much as it varies
    finest_widths: Array  # (coordinate,): the same for its roughest mode


class Ansatz:
    """A state holds the amplitudes of all frames, then the coordinates of all paths.

    `spans` and `path_spans` are the entries of each frame's amplitudes and of its path.
    With `stencil`, a shifted mode is differentiated by the full model's stencil, as in the paper.
    """

    def __init__(self, problem: Problem, basis: Basis, stencil: bool = False) -> None:
        order = _field_order(problem, basis)
        self.problem, self.basis, self.scales = problem, basis, basis.scales[order]
        derivatives = problem.settings.derivatives if stencil else None
        self.frames = [
            _online(replace(frame, modes=frame.modes[:, order]), derivatives) for frame in basis.frames
        ]
        self.rank, sizes = sum(basis.ranks), [frame.path.shape[1] for frame in self.frames]
        self.size = self.rank + sum(sizes)
        self.spans, self.path_spans = spans(basis.ranks), spans([self.rank, *sizes])[1:]
        self.slots = [
            i * len(basis.coordinates) + slot for i, slots in enumerate(basis.slots) for slot in slots
        ]
        # Multiplied by this, fields have the Euclidean inner product. The weights are those in which the
        # stencils sum by parts, so that a projection keeps the full model's energy estimate.
        self.root = np.sqrt(problem.norm_weights * problem.free) / self.scales[:, None]
        self.limits = np.hstack([frame.transform.limits for frame in self.frames])

    def with_problem(self, problem: Problem) -> "Ansatz":
        """A copy for a problem that differs only in its inputs in time."""
        other = copy(self)
        other.problem = problem
        return other

    @cached_property
    def online_basis(self) -> Basis:
        """The basis with these frames, and with the problem's grid and names."""
        problem, trained = self.problem, self.basis.layout
        dims = ("time", "field", *problem.grid.names)
        layout = Layout(problem.grid, problem.fields, trained.times, trained.runs, dims, trained.parameters)
        return replace(self.basis, frames=tuple(self.frames), layout=layout, scales=self.scales)

    @cached_property
    def norm_ratio(self) -> float:
        """The plain L2 norm is at most this many times that of the inner product."""
        problem = self.problem
        weight_ratios = problem.free * problem.grid.weights.ravel() / problem.norm_weights
        return float(np.max(np.sqrt(weight_ratios) * self.scales[:, None]))

    @cached_property
    def training(self) -> Array:
        """The state at each snapshot."""
        return np.hstack(
            [*(frame.amplitudes for frame in self.frames), *(frame.path for frame in self.frames)]
        )

    @cached_property
    def measures(self) -> Measures:
        return _measure(self)

    @cached_property
    def trained_at(self) -> Array:
        """The parameters of each training run: (run, parameter)."""
        layout, defaults = self.basis.layout, self.problem.parameters
        columns = [
            np.broadcast_to(layout.parameters.get(name, value), layout.runs)
            for name, value in defaults.items()
        ]
        return np.array(columns).reshape(len(defaults), layout.runs).T

    def states(self, amplitude: Array, path: Array) -> Array:
        """From `amplitude` (..., mode) and `path` (..., frame, axis)."""
        return np.concatenate([amplitude, path.reshape(*path.shape[:-2], -1)[..., self.slots]], axis=-1)

    def values(self, states: Array) -> Array:
        """(state, field, *grid)."""
        return superpose(
            self.frames, [states[:, s] for s in self.spans], [states[:, c] for c in self.path_spans]
        )

    def tangents(self, state: Array) -> Array:
        """The derivative of z in each entry of the state: (entry, field, point)."""
        modes, slopes = [], []
        for frame, span, path_span in zip(self.frames, self.spans, self.path_spans):
            modes.append(frame.transform.apply(state[path_span], frame.modes))
            slopes.append(
                frame.transform.derivative(state[path_span], np.tensordot(state[span], frame.modes, 1))
            )
        return np.concatenate(modes + slopes).reshape(self.size, *self.root.shape)

    def flat(self, fields: Array) -> Array:
        """Fields (..., field, point) as vectors with the Euclidean inner product."""
        return (fields * self.root).reshape(*fields.shape[:-2], self.root.size)

    @cached_property
    def fallback(self) -> tuple[Array, Array, Array]:
        """For each coordinate: its mean velocity in training, its G / |a|^2 there, and its kind."""
        layout, r = self.basis.layout, self.rank
        runs = self.training.reshape(layout.runs, len(layout.times), -1)[..., r:]
        prior = (runs[:, -1] - runs[:, 0]).mean(axis=0) / (np.ptp(layout.times) or 1.0)
        states = self.training[:: max(1, len(self.training) // 8)]
        stiffness = sum(np.square(self.flat(self.tangents(state)[r:])).sum(axis=1) for state in states)
        kinds = np.unique(np.array(self.slots, int) % len(self.basis.coordinates), return_inverse=True)[1]
        stiffness = np.bincount(kinds, stiffness)[kinds] / (np.square(states[:, :r]).sum() + 1e-300)
        return prior, np.maximum(stiffness, 1e-12 / self.problem.grid.axes[0].length ** 2), kinds


def _online(frame: Frame, stencil: int | str | None) -> Frame:
    transform = frame.transform
    if type(transform) is not Shift:
        return frame
    modes = frame.modes
    for index, axis in enumerate(transform.grid.axes):
        if axis.periodic and axis.points % 2 == 0 and not transform.lagrange:
            # The grid's highest wave cannot be shifted: it would only fade and return.
            lines, zigzag = np.moveaxis(modes, 2 + index, -1), (-1.0) ** np.arange(axis.points)
            modes = np.moveaxis(lines - (lines @ zigzag / axis.points)[..., None] * zigzag, -1, 2 + index)
    return replace(
        frame, modes=modes, transform=Shift(transform.grid, transform.mode_grid, transform.lagrange, stencil)
    )


def _field_order(problem: Problem, basis: Basis) -> list[int]:
    """Where the problem's fields stand in the basis; or the reason why the two do not belong together."""
    layout = basis.layout
    moving = any(frame.path.size for frame in basis.frames)
    alike = [a.periodic for a in layout.grid.axes] == [a.periodic for a in problem.grid.axes]
    if not layout.grid.matches(problem.grid) or (moving and not alike):
        raise InputError(f"the basis's grid ({layout.grid}) is not the problem's ({problem.grid})")
    if set(layout.fields) == set(problem.fields):
        return [layout.fields.index(name) for name in problem.fields]
    if len(problem.fields) == len(layout.fields) and not layout.named:
        return list(range(len(layout.fields)))
    raise InputError(f"the basis's fields {list(layout.fields)} are not the problem's {list(problem.fields)}")


def _measure(ansatz: Ansatz) -> Measures:
    training, rank = ansatz.training, ansatz.rank
    count = min(EXAMINED, len(training)) if ansatz.size > rank else 1
    rows = np.linspace(0, len(training), count + 1)[1:].astype(int) - 1
    root = np.sqrt(ansatz.problem.grid.weights.ravel())
    constant = root / np.linalg.norm(root)

    spreads = np.zeros((len(ansatz.scales), rank, rank))
    means = np.zeros((len(ansatz.scales), rank))
    variations, slopes = np.zeros((2, ansatz.size))  # squared, and used only for the coordinates
    for state in training[rows]:
        tangents = ansatz.tangents(state) * root / ansatz.scales[:, None]
        modes = tangents[:rank].swapaxes(0, 1)  # (field, mode, point)
        mean = modes @ constant
        centred = modes - mean[..., None] * constant
        spread = centred @ centred.swapaxes(1, 2)
        spreads += spread / count
        means += mean / count
        slopes[rank:] += np.square(tangents[rank:]).sum(axis=(1, 2))
        for span, path_span in zip(ansatz.spans, ansatz.path_spans):
            variations[path_span] += state[span] @ spread[:, span, span].sum(axis=0) @ state[span]

    finest = _finest_widths(ansatz, training[rows[count // 2]])
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.sqrt(variations[rank:] / slopes[rank:])
    return Measures(spreads, means, np.fmax(widths, finest), finest)


def _finest_widths(ansatz: Ansatz, state: Array) -> Array:
    """One over the steepest slope of a frame's modes, which have the norm one."""
    steepest = np.zeros(ansatz.size)
    for frame, path_span in zip(ansatz.frames, ansatz.path_spans):
        if frame.path.size:
            slopes = frame.transform.derivative(state[path_span], frame.modes)  # (coordinate, mode, ...)
            flat = ansatz.flat(slopes.reshape(*slopes.shape[:2], *ansatz.root.shape))
            steepest[path_span] = np.linalg.norm(flat, axis=2).max(axis=1)
    with np.errstate(divide="ignore"):
        return 1 / steepest[ansatz.rank :]
