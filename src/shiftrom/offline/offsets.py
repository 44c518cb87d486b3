"""Fitting data that is mostly a constant offset, such as sound on the pressure of the air."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.transforms.base import Identity
from .basis import Basis
from .frames import Frame, orthonormal
from .training import Training

MISSED = 0.2  # an error relative to a field's variation that is worth a note
HIDDEN = 0.1  # if the error relative to the field's norm is less than this share of it


def noted(basis: Basis, data: Training, tolerance: float | None) -> Basis:
    """The basis with notes on what an offset does to the tolerance, and on errors that it hides."""
    notes = []
    if tolerance is not None and data.mostly_offset:
        notes.append("the data is mostly a constant offset, so the tolerance refers to its variation")
    for name, error in basis.variation_errors.items():
        if error > MISSED and basis.field_errors[name] < HIDDEN * error:
            notes.append(f"an offset hides the error of {name}: it is {error:.3g} of the field's variation")
    return replace(basis, notes=(*basis.notes, *notes))


def background(data: Training) -> Frame:
    """A frame at rest that holds each field's median, on which pulses stand as if on zero."""
    present = (
        data.mask if data.mask is not None else data.weights.reshape(-1, *(1,) * data.values[0].ndim) > 0
    )
    present = np.broadcast_to(present, data.values.shape)
    mode = np.zeros((1, *data.values.shape[1:]))
    for field in range(mode.shape[1]):
        values = data.values[:, field][present[:, field]]
        mode[0, field] = np.median(values, overwrite_input=True) if values.size else 0
    return Frame(Identity(data.grid), mode, np.ones((len(data.values), 1)), data.resting_path)


def without(data: Training, offset: Frame) -> Training:
    """The data less the frame `offset`."""
    return replace(data, values=data.without_gaps(data.values - offset.modes))


def with_background(data: Training, frames: Sequence[Frame], offset: Frame) -> list[Frame]:
    """The frames that move, and then one at rest that holds the offset and any other modes at rest."""
    resting = [offset, *(frame for frame in frames if not frame.path.size)]
    joined = replace(
        offset,
        modes=np.concatenate([frame.modes for frame in resting]),
        amplitudes=np.hstack([frame.amplitudes for frame in resting]),
    )
    return [*(frame for frame in frames if frame.path.size), orthonormal(joined, data.weights)]
