"""The phase condition as its kernels see it."""

from ....compiled.records import (
    Cube,
    Ints,
    IntVariable,
    Matrix,
    Packed,
    Vector,
    WithVariables,
    whole_lanes,
    zeros,
)
from .plain import Phase

CONDITIONS = ("residual", "freeze", "reduced_freeze", "guided")
RESIDUAL, FREEZE, REDUCED_FREEZE, GUIDED = range(4)


class PhaseRecord(WithVariables):
    """The first fields are those of `Phase`. The letters are those of `phase.plain`."""

    condition: int
    regularisation: float
    ridge: float
    prior: Vector
    floor: Vector
    calm: float
    kinds: Ints
    rank: int
    guide_times: Vector
    guide: Cube  # (interval, run, power * coordinate): as in `Guide`
    guide_weights: Vector  # (run,): of the solve that is running

    gram: Matrix  # (entry, entry + 1): the upper triangle of the tangents' Gram matrix, and then [f, g]
    column: Vector  # (mode,): one column of M's factor
    inverse_diagonal: Vector  # (mode,): of that factor
    big: Matrix  # G
    big_force: Vector  # g
    small: Matrix  # E
    small_force: Vector  # e
    factor: Matrix  # (coordinate, coordinate): Cholesky's, of a damped step's matrix
    step: Vector

    interval: IntVariable = 0  # of the guide's times, in which the last evaluation lay
    # An evaluation sets these where they apply, and never clears them.
    regularised: IntVariable = 0
    dropped: IntVariable = 0
    undetermined: IntVariable = 0


def new_phase_record(phase: Phase, rank: int) -> Packed:
    count = len(phase.prior)
    times, guide = zeros(0), zeros(0, 0, 3, count)
    if phase.guide is not None:
        times, guide = phase.guide.times, phase.guide.velocities
    record = PhaseRecord(
        condition=CONDITIONS.index(phase.condition),
        regularisation=phase.regularisation,
        ridge=phase.ridge,
        prior=phase.prior,
        floor=phase.floor,
        calm=phase.calm,
        kinds=phase.kinds,
        rank=rank,
        guide_times=times,
        guide=guide.reshape(*guide.shape[:2], 3 * count),
        guide_weights=zeros(guide.shape[1]),
        gram=zeros(rank + count, whole_lanes(rank + count + 1)),
        column=zeros(rank),
        inverse_diagonal=zeros(rank),
        big=zeros(count, count),
        big_force=zeros(count),
        small=zeros(count, count),
        small_force=zeros(count),
        factor=zeros(count, count),
        step=zeros(count),
    )
    return Packed(record)
