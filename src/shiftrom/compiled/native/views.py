"""Teaches Numba the arrays and records of `compiled.records`.

In a kernel an array is a view: a pointer and a shape. It takes `len`, `shape`, an index, a tuple of
indices, and a slice of its first axis. Indices are never negative. Numba's own arrays would count
references and wrap indices, which costs more than the arithmetic of a small model.

In the checked mode every index is compared with its axis. One that fails is noted and replaced by
zero, and `raise_overrun` reports it once the kernel has returned.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import models, register_model

from ..records import CHECKED, ArrayOf, address, layout

WORD = ir.IntType(64)

_OVERRUN_SYMBOL = "shiftrom_overrun"
_overrun = np.zeros(3, np.int64)  # whether there was one, its index, and the length of its axis
binding.add_symbol(_OVERRUN_SYMBOL, address(_overrun))


class ArrayViewType(types.Type):
    """A pointer and a shape."""

    def __init__(self, items: types.Type, dimensions: int) -> None:
        self.items, self.dimensions = items, dimensions
        super().__init__(f"ArrayViewType({items}, {dimensions})")


class RecordType(types.Type):
    """A pointer to a packed record."""

    def __init__(self, record: type) -> None:
        self.record = record
        super().__init__(f"{record.__module__}.{record.__name__}")


@register_model(ArrayViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: ArrayViewType) -> None:
        lengths = [(f"length_{axis}", types.int64) for axis in range(view.dimensions)]
        super().__init__(manager, view, [("data", types.CPointer(view.items)), *lengths])


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: RecordType) -> None:
        super().__init__(manager, reference, WORD.as_pointer())


def numba_type(kind: Any) -> types.Type:
    """The type of a field's kind, or of an annotation."""
    kind = getattr(kind, "__metadata__", [kind])[0]
    if isinstance(kind, ArrayOf):
        return ArrayViewType(numba_type(kind.items), kind.dimensions)
    plain = {float: types.float64, int: types.int64, object: types.voidptr}
    return plain.get(kind) or RecordType(kind)


def raise_overrun() -> None:
    happened, index, length = _overrun.tolist()
    if happened:
        _overrun[:] = 0
        raise IndexError(f"a kernel used the index {index} on an axis of length {length}")


def checked(builder: Any, index: Any, length: Any, reach: int = 1) -> Any:
    """`index`, at which `reach` items are about to be used. In the checked mode, zero if they overrun."""
    if not CHECKED:
        return index
    beyond = builder.icmp_signed(">", builder.add(index, WORD(reach)), length)
    outside = builder.or_(builder.icmp_signed("<", index, WORD(0)), beyond)
    notes = builder.module.globals.get(_OVERRUN_SYMBOL)
    if notes is None:
        notes = ir.GlobalVariable(builder.module, ir.ArrayType(WORD, len(_overrun)), _OVERRUN_SYMBOL)
    with builder.if_then(outside, likely=False):
        for place, value in enumerate([WORD(1), index, length]):
            builder.store(value, cgutils.gep_inbounds(builder, notes, 0, place))
    return builder.select(outside, WORD(0), index)


def parts(builder: Any, view: Any) -> tuple[Any, list[Any]]:
    """The pointer and the lengths of a view."""
    data, *lengths = cgutils.unpack_tuple(builder, view)
    return data, lengths


def _advanced(builder: Any, data: Any, index: Any, lengths: list[Any]) -> Any:
    """The pointer to item `index` along the first of the axes `lengths`."""
    for length in lengths[1:]:
        index = builder.mul(index, length, flags=["nsw"])
    return builder.gep(data, [index], inbounds=True)


def _descend(context: Any, builder: Any, view: Any, key: Any, key_type: Any) -> tuple[Any, list[Any]]:
    """The pointer and the remaining lengths, after one index or a tuple of them."""
    indices = [(key, key_type)]
    if isinstance(key_type, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, key), key_type))  # type: ignore[call-overload]
    data, lengths = parts(builder, view)
    for index, kind in indices:
        index = checked(builder, context.cast(builder, index, kind, types.int64), lengths[0])
        data = _advanced(builder, data, index, lengths)
        lengths = lengths[1:]
    return data, lengths


def _indexed(view: ArrayViewType, key: Any) -> types.Type:
    if isinstance(key, types.SliceType):
        return view
    left = view.dimensions - (len(key) if isinstance(key, types.BaseTuple) else 1)
    return ArrayViewType(view.items, left) if left else view.items


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        return _indexed(*args)(*args) if isinstance(args[0], ArrayViewType) else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        return types.none(*args[:2], _indexed(*args[:2])) if isinstance(args[0], ArrayViewType) else None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        return types.int64(*args) if isinstance(args[0], ArrayViewType) else None


@lower_builtin(operator.getitem, ArrayViewType, types.Integer)
@lower_builtin(operator.getitem, ArrayViewType, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, lengths = _descend(context, builder, args[0], args[1], signature.args[1])
    if lengths:
        return cgutils.make_anonymous_struct(builder, [data, *lengths])
    return builder.load(data)


@lower_builtin(operator.getitem, ArrayViewType, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, lengths = parts(builder, args[0])
    part = context.make_helper(builder, signature.args[1], args[1])
    to_the_end = builder.icmp_signed("==", part.stop, WORD(np.iinfo(np.int64).max))
    stop = checked(builder, builder.select(to_the_end, lengths[0], part.stop), lengths[0], reach=0)
    start = checked(builder, part.start, stop, reach=0)
    data = _advanced(builder, data, start, lengths)
    return cgutils.make_anonymous_struct(builder, [data, builder.sub(stop, start), *lengths[1:]])


@lower_builtin(operator.setitem, ArrayViewType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _descend(context, builder, args[0], args[1], signature.args[1])[0])
    return context.get_dummy_value()


@lower_builtin(len, ArrayViewType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return parts(builder, args[0])[1][0]


@infer_getattr
class _ViewAttributes(AttributeTemplate):
    key = ArrayViewType

    def resolve_shape(self, view: ArrayViewType) -> types.Type:
        return types.UniTuple(types.int64, view.dimensions)


@lower_getattr_generic(ArrayViewType)
def _shape(context: Any, builder: Any, view: ArrayViewType, value: Any, name: str) -> Any:
    return cgutils.pack_array(builder, parts(builder, value)[1])


@infer_getattr
class _RecordFields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, reference: RecordType, name: str) -> types.Type | None:  # type: ignore[override]
        field = layout(reference.record)[0].get(name)
        return None if field is None else numba_type(field.kind)


def _word_pointer(builder: Any, record: Any, word: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(record, [WORD(word)], inbounds=True), kind.as_pointer())


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, reference: RecordType, record: Any, name: str) -> Any:
    field = layout(reference.record)[0][name]
    kind = context.get_value_type(numba_type(field.kind))
    values = []
    for index, part in enumerate(getattr(kind, "elements", [kind])):
        values.append(builder.load(_word_pointer(builder, record, field.word + index, part)))
        if not field.variable:  # lets the optimiser take the load out of loops
            values[-1].set_metadata("invariant.load", builder.module.add_metadata([]))
    if isinstance(field.kind, ArrayOf):
        return cgutils.make_anonymous_struct(builder, values)
    return values[0]


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    reference, given = signature.args
    field = layout(reference.record)[0][name]
    if not field.variable:
        raise TypeError(f"{reference}.{name} is no variable")
    value = context.cast(builder, args[1], given, numba_type(field.kind))
    builder.store(value, _word_pointer(builder, args[0], field.word, value.type))
