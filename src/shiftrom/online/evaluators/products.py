"""Products."""

from ..ansatz import Ansatz
from ..layout import STATE, UNIT, Packed, Products
from ..program import Program
from .atoms import Feature, Monomial, coefficients, tangents


def products(ansatz: Ansatz, program: Program, features: list[Feature]) -> tuple[Packed, int]:
    """Give the features, then all tangents, registers in a row. Return the record and the first."""
    scalars = [program.register(expr) for expr in coefficients(ansatz)]
    variables = [
        *range(STATE, STATE + ansatz.rank),
        *map(program.register, ansatz.problem.boundary_data.values()),
    ]
    first, pairs = program.count, list[tuple[int, int]]()
    monomials: dict[Monomial, int] = {(index,): register for index, register in enumerate(variables)}
    monomials[()] = UNIT

    def register(monomial: Monomial) -> int:
        if monomial not in monomials:
            pairs.append((register(monomial[:-1]), variables[monomial[-1]]))
            monomials[monomial] = first + len(pairs) - 1
        return monomials[monomial]

    last = [
        (register(key[1:-1]), variables[key[-1]])
        if scalars[key[0]] == UNIT and key[1:]
        else (scalars[key[0]], register(key[1:]))
        for key in features
    ]
    rates = [
        (STATE + ansatz.size + entry, scaler) for entry, scaler in tangents(ansatz, range(len(ansatz.frames)))
    ]
    program.reserve(len(pairs + last + rates))
    return Packed(Products(pairs + last + rates, first, len(pairs), len(last), len(rates))), first + len(
        pairs
    )
