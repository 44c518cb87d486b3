"""The names that a problem's expressions may use, and what each kind of expression may depend on."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from ..compiled.expressions import Expr, symbol
from ..core.axes import AXES
from ..core.errors import InputError, within
from .expressions import differentiates, names_used, parse
from .inputs import Table
from .terms import Term, expand

TIME, SPACE, FIELDS, DERIVATIVES = "time", "space", "the fields", "derivatives"


class Language:
    """Parses expressions, with definitions and inputs put in place. An input that is not read yet is None."""

    def __init__(
        self,
        parameters: Collection[str],
        fields: Collection[str],
        axes: tuple[str, ...],
        definitions: Mapping[str, str],
        inputs: Mapping[str, Table | None],
    ) -> None:
        self.symbols, self.fields, self.axes = [*parameters, "t", *axes], list(fields), axes
        self.named = {name: _lookup(name, table) for name, table in inputs.items()}
        for name in _in_order_of_use(definitions):
            with within("define", name):
                self.named[name] = self.parse(definitions[name])

    def parse(self, text: str, without: Collection[str] = ()) -> Expr:
        """`without` lists what the expression may not depend on: TIME, SPACE, FIELDS or DERIVATIVES."""
        expr = parse(text, self.symbols, self.fields, self.axes, self.named)
        for dependence in without:
            if dependence in self._dependences(expr):
                culprits = names_used(text, self.named)
                culprits = [name for name in culprits if dependence in self._dependences(self.named[name])]
                through = f" through '{culprits[0]}'" if culprits else ""
                raise InputError(f"cannot depend on {dependence}, but '{text[:80]}' does{through}")
        return expr

    def terms(self, equations: Mapping[str, str]) -> list[Term]:
        terms = []
        for field, text in equations.items():
            with within("equations", field):
                terms += expand(field, self.parse(text), self.axes)
        return terms

    def initial_value(self, field: str, text: str) -> Expr:
        with within("initial", field):
            return self.parse(text, without=(TIME, FIELDS, DERIVATIVES))

    def boundary_datum(self, field: str, side: str, kind: str, text: str) -> Expr:
        """The "value" or the "slope" of a field on one side."""
        with within("boundary", field, side, kind):
            return self.parse(text, without=(DERIVATIVES,))

    def known_function(self, text: str) -> Expr:
        """An expression in time and space, such as an exact solution."""
        return self.parse(text, without=(FIELDS, DERIVATIVES))

    def coefficient(self, text: str) -> Expr:
        return self.parse(text, without=(SPACE, FIELDS, DERIVATIVES))

    def _dependences(self, expr: Expr) -> set[str]:
        found = {
            TIME: "t" in expr.symbols,
            SPACE: not expr.symbols.isdisjoint(self.axes),
            FIELDS: expr.has_field,
            DERIVATIVES: expr.holds("poisson") or any(map(differentiates, expr.walk())),
        }
        return {dependence for dependence, present in found.items() if present}


def _lookup(name: str, table: Table | None) -> Expr:
    if table is None:
        return Expr("table", (symbol(AXES[0]),), name)  # as a function of space, it rules out the least
    return Expr("table", tuple(map(symbol, table.axes)), table)


def _in_order_of_use(definitions: Mapping[str, str]) -> list[str]:
    """The names, each after those that its definition uses."""
    uses = {}
    for name, text in definitions.items():
        with within("define", name):
            uses[name] = names_used(text, definitions)
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(f"is defined by itself: {' uses '.join(cycle)}", ("define", cycle[0])) from None
