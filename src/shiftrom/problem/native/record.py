"""The right-hand side as its kernels see it.

All grid functions lie in one array, each in a *slot*: the fields, the coordinates, the given slopes,
and intermediate results. Most points share their stencils, which are written into the generated code.
That runs over the whole grid first. Then the *rim* is done anew: the points with stencils of their own.
"""

from typing import Annotated, Any, NamedTuple

from ...compiled.formulas import Formula, Symbols
from ...compiled.records import ArrayOf, Callback, IntMatrix, Ints, Matrix, Vector

START, STOP, FIRST_ENTRY, STOP_ENTRY = range(4)  # the columns of `Stencils.runs`


class Stencils(NamedTuple):
    """A sparse operator's rows on the rim. A *run* is a stretch of points that share one stencil."""

    runs: IntMatrix  # (run, 4): its place in the rim, and its entries in the next two arrays
    offsets: Ints  # from the index of a point to the place in the memory that is read
    weights: Vector


class Pass(NamedTuple):
    """Applies operators, puts their values through a formula, and stores its results."""

    whole: Formula  # with the stencils and the targets written in
    span: int  # the successive points that it covers: none, or at least LANES
    rim: Ints
    reads: Annotated[Any, ArrayOf(Stencils)]
    formula: Formula  # from the reads to the results
    targets: Ints  # the slot of each result; in the last pass, its field in the rate
    transforms: Annotated[Any, ArrayOf(Callback)]  # (memory): Fourier multipliers, which follow


class BoundaryData(NamedTuple):
    """Writes the data of one boundary condition into a slot."""

    points: Ints
    sources: Ints  # the slots that the formula reads
    formula: Formula
    target: int


class Rate(NamedTuple):
    """One thread's right-hand side."""

    symbols: Symbols
    fields: int  # they fill the first slots
    points: int
    setup: Annotated[Any, ArrayOf(Pass)]  # for what depends on space and the parameters alone
    sides: Annotated[Any, ArrayOf(BoundaryData)]
    passes: Annotated[Any, ArrayOf(Pass)]
    fixed: Ints  # the unknowns that a Dirichlet condition gives

    memory: Vector  # (slot * point,)
    rows: Matrix  # (read, point of a rim or a side)
    results: Matrix
    set_up_for: Vector  # (1 + parameter,): whether `setup` has run, and at which parameters
