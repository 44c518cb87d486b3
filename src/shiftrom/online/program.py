"""Expressions as instructions for the kernels' register machine."""

from functools import reduce

from ..problem.expressions import ONE, Expr, number
from .layout import OPCODES, STATE, TIME, UNIT

FIXED, TIMED, LOCAL = range(3)  # how often a value changes: once a solve, with time, or from point to point


class Program:
    """Registers hold time, one, the state, its rate and the parameters, then whatever is asked for."""

    def __init__(self, size: int, parameters: list[str]) -> None:
        self.first_parameter = STATE + 2 * size
        self.constants = [0.0, 1.0] + [0.0] * (2 * size + len(parameters))
        self.instructions: tuple[list[list[int]], ...] = ([], [], [])
        self.known = {ONE: UNIT, Expr("symbol", value="t"): TIME}
        self.known |= {
            Expr("symbol", value=name): self.first_parameter + i for i, name in enumerate(parameters)
        }
        self.levels = {TIME: TIMED}

    @property
    def count(self) -> int:
        return len(self.constants)

    def reserve(self, count: int = 1, value: float = 0.0, level: int = FIXED) -> int:
        """New registers; the index of the first."""
        self.constants += [value] * count
        self.levels |= dict.fromkeys(range(self.count - count, self.count), level)
        return self.count - count

    def register(self, expr: Expr) -> int:
        """The register that holds `expr`. Equal parts are computed once."""
        if expr not in self.known:
            self.known[expr] = self._compile(expr)
        return self.known[expr]

    def _compile(self, expr: Expr) -> int:
        if expr.op == "number":
            return self.reserve(value=expr.value)
        if expr.op == "**" and expr.args[1] in map(number, (-1, 2, 3, 4)):
            base, power = self.register(expr.args[0]), int(expr.args[1].value)
            return (
                self._emit("/", UNIT, base)
                if power < 0
                else reduce(lambda u, v: self._emit("*", u, v), [base] * power)
            )
        sources = [self.register(arg) for arg in expr.args]
        if expr.op in ("+", "*"):
            sources.sort(key=lambda source: self.levels.get(source, FIXED))
            return reduce(lambda u, v: self._emit(expr.op, u, v), sources)
        return self._emit(expr.op, *sources)

    def _emit(self, op: str, *sources: int) -> int:
        level = max(self.levels.get(source, FIXED) for source in sources)
        target = self.reserve(level=level)
        self.instructions[level].append([OPCODES.index(op), target, *sources, *[UNIT] * (3 - len(sources))])
        return target
