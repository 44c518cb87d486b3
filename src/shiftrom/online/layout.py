"""What Python and the compiled kernels share: records of eight-byte fields, and a few codes.

Nothing here imports Numba, so that building a reduced model does not need it.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

Reals = Annotated[Any, np.float64]  # an array in Python, and a pointer in a kernel
Ints = Annotated[Any, np.int64]

BATCH = 32  # residuals are taken at this many times at once
LANES = 8  # rows of the kernels' matrices are padded to a multiple of this
REACH = 8  # nodes of a table that one value is interpolated from

STATUSES = ("ok", "diverged", "stalled", "left_range", "ill_posed")
OK, DIVERGED, STALLED, LEFT_RANGE, ILL_POSED = range(5)
PHASES = ("residual", "freeze", "reduced_freeze")
RESIDUAL, FREEZE, REDUCED_FREEZE = range(3)

# A thread's workspace starts with three flags that an evaluation may raise. The registers follow,
# then the registers again with one column for each time of a batch, then the evaluator's own space.
REGULARISED, DROPPED, UNDETERMINED, FLAGS = 0, 1, 2, 8
TIME, UNIT, STATE = range(3)  # the first registers; the state's rate follows the state

OPCODES = (
    *("+", "*", "/", "exp", "<", "where", "min", "max", "**", "mod", "log", "sqrt"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan", "abs", "sign"),
)


class Model(NamedTuple):
    """The state is `rank` amplitudes, then the paths' coordinates: `size` numbers in all."""

    rank: int
    size: int
    rate: int  # the address of rate(model, work, t, state, out)
    residuals: int  # the address of residuals(model, work, count, out)
    data: int  # the address of the evaluator's own record
    phase: int
    regularisation: float
    ridge: float
    prior: Reals  # the velocity to fall back on
    floor: Reals  # times |a|^2 + calm: the stiffness below which a coordinate falls back
    calm: float
    kinds: Ints  # equal for coordinates that mean the same in different frames
    lowest: Reals
    highest: Reals
    registers: int
    constants: Reals  # the registers' first values
    parameters: int  # the first of the registers that hold the parameters
    fixed: Ints  # instructions that run once a solve
    fixed_count: int
    timed: Ints  # instructions that run at each time
    timed_count: int


class Products(NamedTuple):
    """Registers from `first` on are products of `pairs` of earlier ones: monomials, features, tangents."""

    pairs: Ints
    first: int
    monomials: int
    features: int
    tangents: int


class Tensors(NamedTuple):
    products: int  # the address of the record
    forces: Reals  # (feature, padded row): M^-1 F_a, then the slopes' products with F
    force_rows: int
    couplings: Reals  # (mode, padded row): N and M^-1 N for each coordinate, then M_p for each pair
    coupling_rows: int
    factor: Reals  # triangular: (row, feature or tangent)
    factor_rows: int


class Block(NamedTuple):
    """A table in the coordinate state[plus] - state[minus]; an index of -1 stands for zero."""

    weight: float
    plus: int
    minus: int
    start: float
    step: float
    nodes: int
    periodic: int
    tests: int  # the first columns are tangents, and the others features
    columns: int
    rows: Ints  # for each tangent, the entry of the state that it belongs to
    scalers: Ints  # and the register that multiplies it
    registers: Ints  # for each column, the register of its coefficient in the residual
    products: Reals  # (node, padded tangent * column)
    stride: int
    factors: Reals  # (node, column, padded row)
    caution: Reals  # (node,): one where only positive weights keep the Gram matrix definite


class Tables(NamedTuple):
    products: int
    blocks: Ints  # addresses
    block_count: int
    weights: Reals  # (power, node): weights as polynomials: the usual set, a cruder one, a positive one


class Carrier(NamedTuple):
    """A frame's spline coefficients, periodic, with three further nodes along each axis."""

    table: Reals  # (node[, node], mode * column)
    width: int
    modes: int
    first: int  # the entry of the state that is its first amplitude
    path: int  # and its first coordinate, or -1
    density: int  # the column that holds the density of its points
    starts: Reals
    rates: Reals  # nodes per length
    nodes: Ints


class Samples(NamedTuple):
    carriers: Ints  # addresses
    carrier_count: int
    axes: int
    fields: int
    nodes: int  # the fields, then their derivatives, that the equation reads
    columns: int  # of one mode in a carrier's table
    points: Reals  # (point, axis), in the frame of the point's owner
    owners: Ints  # -1 for the grid points at the ends of a bounded domain, which are the first batch
    point_count: int
    domain: Reals  # (axis, start and length)
    scales: Reals  # (field, inside and at the ends, lane)
    first_node: int  # registers
    first_axis: int
    results: Ints
    local: Ints  # instructions that run at each point
    local_count: int
    shared: Ints  # the registers that those read, and that are alike at all points
    shared_count: int
    cell: float
    margin: float  # moving points take over from the ends' grid points beyond this distance,
    ramp: float  # within this one; zero on a periodic domain
    closures: Reals
    data: Ints  # the registers of the boundary data
    data_count: int


class Tableau(NamedTuple):
    """A Runge-Kutta method whose first stage is explicit and whose last is the step's result."""

    stages: int
    a: Reals
    c: Reals
    error: Reals
    dense: Reals  # (power, stage)
    order: int  # of the error estimate; zero for fixed steps


class Job(NamedTuple):
    """A batch of solves. Arrays whose first axis is the sample are marked."""

    tableau: int
    fallback: int  # the address of the method for a problem that turns out stiff, or zero
    rtol: float
    atol: Reals
    relative: int  # whether atol is relative to the amplitudes' size
    typical: float  # the amplitudes' size in training
    max_step: float
    max_steps: int
    knots: Reals  # times that steps end at; the first is the start and the last the end
    knot_count: int
    times: Reals
    time_count: int
    parameters: Reals  # by sample
    parameter_count: int
    starts: Reals  # by sample: the state, the initial error and the growth rate (NaN: no bound)
    slots: Ints  # where each coordinate goes in a row of `path`
    slot_count: int
    amplitude: Reals  # by sample, like all that follow
    path: Reals
    residual: Reals
    bound: Reals
    paper_bound: Reals
    summary: Reals  # status, steps, the time reached, regularised, dropped
    step_times: Reals
    step_capacity: int


class Probe(NamedTuple):
    """One frame's outputs as a table that is periodic in one or two coordinates."""

    table: Reals  # (node, node, padded mode * output)
    width: int
    modes: int
    outputs: int
    nodes: Ints  # along both axes; the second has one if there is one coordinate
    steps: Reals
    weights: Reals  # as in Tables, the usual set alone


class Packed:
    """A record in memory. It keeps its arrays, and the records that it points to, alive."""

    def __init__(self, record: Any, *others: Any) -> None:
        self.kept = list(others)
        self.words = np.empty(len(record), np.int64)
        for index, (kind, value) in enumerate(zip(type(record).__annotations__.values(), record)):
            if kind is int:
                self.words[index] = value
            elif kind is float:
                self.words.view(float)[index] = value
            else:
                self.kept.append(np.ascontiguousarray(value, kind.__metadata__[0]))
                self.words[index] = address(self.kept[-1])
        self.address = address(self.words)


def address(array: Any) -> int:
    return array.__array_interface__["data"][0]


def padded(array: Any) -> Any:
    """`array` with zeros that make its last axis a multiple of LANES."""
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -array.shape[-1] % LANES)])
