"""The right-hand side of the full model."""

from ...compiled.formulas import FIRST_PARAMETER
from ...compiled.formulas.kernels import apply, apply_at_places, set_time
from ...compiled.native import call, helper, kernel, load, routine, spread, store
from ...compiled.records import LANES, Ints, Vector
from .record import FIRST_ENTRY, START, STOP, STOP_ENTRY, BoundaryData, Pass, Rate, Stencils


@helper
def _copy(target: Vector, source: Vector, count: int) -> None:
    for start in range(0, count - LANES + 1, LANES):
        store(target, start, load(source, start))
    for index in range(count - count % LANES, count):
        target[index] = source[index]


@helper
def _long_run(out: Vector, memory: Vector, point: int, offsets: Ints, weights: Vector) -> None:
    """One stencil at len(out) >= LANES points, from `point` on."""
    done = 0
    while done < len(out):
        done = min(done, len(out) - LANES)  # the last lanes overlap those before
        sums = spread(0.0)
        for entry in range(len(weights)):
            sums += weights[entry] * load(memory, point + done + offsets[entry])
        store(out, done, sums)
        done += LANES


@helper
def _read(stencils: Stencils, memory: Vector, rim: Ints, out: Vector) -> None:
    for index in range(len(stencils.runs)):
        run = stencils.runs[index]
        offsets = stencils.offsets[run[FIRST_ENTRY] : run[STOP_ENTRY]]
        weights = stencils.weights[run[FIRST_ENTRY] : run[STOP_ENTRY]]
        if run[STOP] - run[START] >= LANES:
            _long_run(out[run[START] : run[STOP]], memory, rim[run[START]], offsets, weights)
            continue
        place = run[START]
        while place < run[STOP]:  # these loops are too short to vectorise
            value, entry = 0.0, 0
            while entry < len(weights):
                value += weights[entry] * memory[rim[place] + offsets[entry]]
                entry += 1
            out[place] = value
            place += 1


@routine
def _run_pass(rate: Rate, step: Pass, out: Vector) -> None:
    """`out` holds the slots that the results go to."""
    rim, memory, left_over = step.rim, rate.memory, step.span % LANES
    if step.span:
        apply_at_places(step.whole, rate.symbols, memory, out, step.span - left_over)
    if left_over:
        last = step.span - LANES
        apply_at_places(step.whole, rate.symbols, memory[last:], out[last:], LANES)
    if len(rim):
        for index in range(len(step.reads)):
            _read(step.reads[index], memory, rim, rate.rows[index])
        apply(step.formula, rate.symbols, rate.rows, rate.results, len(rim))
    for index in range(len(step.targets)):
        target, results = out[step.targets[index] * rate.points :], rate.results[index]
        for place in range(len(rim)):
            target[rim[place]] = results[place]
    for index in range(len(step.transforms)):
        call(step.transforms[index].function, step.transforms[index].record, rate.memory)


@helper
def _write_side(rate: Rate, side: BoundaryData) -> None:
    memory, points = rate.memory, side.points
    for index in range(len(side.sources)):
        source = memory[side.sources[index] * rate.points :]
        for k in range(len(points)):
            rate.rows[index, k] = source[points[k]]
    apply(side.formula, rate.symbols, rate.rows, rate.results, len(points))
    for k in range(len(points)):
        memory[side.target * rate.points + points[k]] = rate.results[0, k]


@helper
def _set_up(rate: Rate) -> None:
    """Run the passes that depend on the parameters alone, if those have changed."""
    seen, values = rate.set_up_for, rate.symbols.values
    current = seen[0] != 0
    for index in range(FIRST_PARAMETER, len(seen)):
        current &= seen[index] == values[index]
        seen[index] = values[index]
    seen[0] = 1.0
    if not current:
        for index in range(len(rate.setup)):
            _run_pass(rate, rate.setup[index], rate.memory)


@kernel
def right_side(rate: Rate, t: float, y: Vector, out: Vector) -> None:
    """F(t, y), with y and `out` as (field * point,), at the parameters that the symbols hold."""
    set_time(rate.symbols, t)
    _set_up(rate)
    _copy(rate.memory, y, rate.fields * rate.points)
    for index in range(len(rate.sides)):
        _write_side(rate, rate.sides[index])
    last = len(rate.passes) - 1
    for index in range(len(rate.passes)):
        _run_pass(rate, rate.passes[index], out if index == last else rate.memory)
    for index in range(len(rate.fixed)):
        out[rate.fixed[index]] = 0.0
