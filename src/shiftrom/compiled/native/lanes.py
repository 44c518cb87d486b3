"""LANES numbers as one value, with + - * / between two of them or with a number.

A reduced model's loops are too short for the compiler's own vectorisation to pay.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, models, register_model

from ..records import LANES
from .views import checked, parts

Lanes = Any  # for annotations
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, LANES)(order))


def _as_lanes(context: Any, builder: Any, value: Any, kind: types.Type) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    return _shuffled(builder, builder.insert_element(_VECTOR(None), number, _INDEX(0)), [0] * LANES)


def _pointer(builder: Any, vector: Any, start: Any) -> Any:
    data, (length,) = parts(builder, vector)
    first = builder.gep(data, [checked(builder, start, length, LANES)], inbounds=True)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), lambda context, builder, _, args: _as_lanes(context, builder, args[0], number)


def _load(_: Any, vector: Any, start: Any) -> Any:
    """vector[start : start + LANES]."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_pointer(builder, *args), align=8)

    return _LANES(vector, types.int64), generate


def _store(_: Any, vector: Any, start: Any, lanes: Any) -> Any:
    """vector[start : start + LANES] = lanes."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(builder, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.none(vector, types.int64, lanes), generate


def _total(_: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums, half = args[0], LANES // 2
        while half:
            sums = builder.fadd(sums, _shuffled(builder, sums, [lane ^ half for lane in range(LANES)]))
            half //= 2
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(lanes), generate


spread: Any = intrinsic(_spread)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
total: Any = intrinsic(_total)


def _define(operation: Any, instruction: str) -> None:
    @infer_global(operation)
    class Arithmetic(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            return _LANES(*args) if _LANES in args else None

    @lower_builtin(operation, _LanesType, _LanesType)
    @lower_builtin(operation, _LanesType, types.Number)
    @lower_builtin(operation, types.Number, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_as_lanes(context, builder, *pair) for pair in zip(args, signature.args)]
        return getattr(builder, instruction)(*operands, flags=["contract"])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
