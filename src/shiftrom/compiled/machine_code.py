"""Expressions as machine code. Their trees go straight to LLVM, so no text of a user is ever run.

The code works on WIDTH points at once. Compiling takes some hundredths of a second, so nothing is
kept on disk.
"""

import ctypes
import ctypes.util
import threading
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import Any

from llvmlite import binding, ir

from .expressions import Expr

_FEATURES = binding.get_host_cpu_features()
WIDTH = 8 if _FEATURES.get("avx512f") else 4
LARGEST_PRODUCT = 16  # whole powers up to this one are multiplied out
EXP_UNDERFLOW = -700.0  # exp is taken as zero below this, where the library's own is very slow

_REAL, _WORD, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_REAL, WIDTH)
_C_NAMES = {"**": "pow"}  # the C library also writes a for arc
_LLVM_NAMES = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor"}  # single instructions
_LOCK = threading.Lock()

Rows = tuple[tuple[int, Expr], ...]  # each with its index


@cache
def _library(name: str) -> Any:
    try:
        return ctypes.CDLL(f"lib{name}.so.{6 if name == 'm' else 1}")
    except OSError:
        path = ctypes.util.find_library(name)
        return path and ctypes.CDLL(path)


def _constant(value: float) -> ir.Constant:
    return _VECTOR([float(value)] * WIDTH)


class _Writer:
    """Writes the instructions of expressions. `known` maps nodes to their values, so each is written once."""

    def __init__(self, builder: ir.IRBuilder, known: dict[Expr, Any]) -> None:
        self.builder, self.known = builder, known

    def value(self, expr: Expr) -> Any:
        if expr not in self.known:
            self.known[expr] = self._write(expr)
        return self.known[expr]

    def spread(self, scalar: Any) -> Any:
        first = self.builder.insert_element(ir.VectorType(scalar.type, WIDTH)(None), scalar, _INDEX(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))

    def _write(self, expr: Expr) -> Any:
        builder = self.builder
        if expr.op == "number":
            return _constant(expr.value)
        if expr.op == "**" and expr.args[1].op == "number":
            return self._power(self.value(expr.args[0]), expr.args[1].value)
        args = [self.value(arg) for arg in expr.args]
        first, last = args[0], args[-1]
        match expr.op:
            case "+":
                return reduce(lambda left, right: builder.fadd(left, right, flags=["contract"]), args)
            case "*":
                return reduce(lambda left, right: builder.fmul(left, right, flags=["contract"]), args)
            case "<":
                return builder.select(builder.fcmp_ordered("<", first, last), _constant(1), _constant(0))
            case "where":
                return builder.select(builder.fcmp_unordered("!=", first, _constant(0)), *args[1:])
            case "min" | "max":
                wins = builder.fcmp_ordered("<" if expr.op == "min" else ">", first, last)
                undefined = builder.fcmp_unordered("uno", first, first)
                return builder.select(builder.or_(wins, undefined), first, last)
            case "mod":
                whole = self._function("floor", builder.fdiv(first, last))
                return builder.fsub(first, builder.fmul(last, whole))
            case "sign":
                negative = builder.select(
                    builder.fcmp_ordered("<", first, _constant(0)), _constant(-1), first
                )
                return builder.select(builder.fcmp_ordered(">", first, _constant(0)), _constant(1), negative)
            case "exp":
                tiny = builder.fcmp_ordered("<", first, _constant(EXP_UNDERFLOW))
                safe = self._function("exp", builder.select(tiny, _constant(0), first))
                return builder.select(tiny, _constant(0), safe)
        return self._function(expr.op, *args)

    def _power(self, base: Any, power: float) -> Any:
        if power == 0.5:
            return self._function("sqrt", base)
        if power != round(power) or abs(power) > LARGEST_PRODUCT:
            return self._function("**", base, _constant(power))
        product = reduce(self.builder.fmul, [base] * abs(round(power)) or [_constant(1)])
        return product if power >= 0 else self.builder.fdiv(_constant(1), product)

    def _function(self, op: str, *args: Any) -> Any:
        """By an instruction, else by the C library's vector version, else one lane after the other."""
        builder = self.builder
        if op in _LLVM_NAMES:
            return builder.call(self._intrinsic(f"llvm.{_LLVM_NAMES[op]}.v{WIDTH}f64", _VECTOR, args), args)
        name = _C_NAMES.get(op, op.replace("arc", "a"))
        vector_name = f"_ZGV{'e' if WIDTH == 8 else 'd'}N{WIDTH}{'v' * len(args)}_{name}"
        if _FEATURES.get("avx2") and (function := self._c_function("mvec", vector_name, _VECTOR, len(args))):
            return builder.call(function, args)
        function, result = self._c_function("m", name, _REAL, len(args)), _VECTOR(None)
        for lane in map(_INDEX, range(WIDTH)):
            value = builder.call(function, [builder.extract_element(arg, lane) for arg in args])
            result = builder.insert_element(result, value, lane)
        return result

    def _c_function(self, library: str, name: str, kind: ir.Type, arity: int) -> Any:
        """A pointer to a function of a C library, or None."""
        function = getattr(_library(library), name, None)
        if function is None:
            return None
        address = _WORD(ctypes.cast(function, ctypes.c_void_p).value)
        return self.builder.inttoptr(address, ir.FunctionType(kind, [kind] * arity).as_pointer())

    def _intrinsic(self, name: str, result: ir.Type, args: Sequence[Any]) -> Any:
        module = self.builder.module
        kind = ir.FunctionType(result, [arg.type for arg in args])
        return module.globals.get(name) or ir.Function(module, kind, name)


def _write_function(scalars: Sequence[Expr], rows: Rows, results: Rows) -> ir.Module:
    """formula(scalars, rows, results, count), with each view passed as its pointer and its shape."""
    module, pointer = ir.Module(), _REAL.as_pointer()
    matrix = [pointer, _WORD, _WORD]
    kind = ir.FunctionType(ir.VoidType(), [pointer, _WORD, *matrix, *matrix, _WORD])
    function = ir.Function(module, kind, "formula")
    scalar_data, _, row_data, _, row_length, result_data, _, result_length, count = function.args
    entry, loop, end = (function.append_basic_block(name) for name in ("entry", "loop", "end"))
    builder = ir.IRBuilder(entry)
    writer = _Writer(builder, {})

    # Whatever is alike at all points stands before the loop.
    for index, node in enumerate(scalars):
        writer.known[node] = writer.spread(builder.load(builder.gep(scalar_data, [_WORD(index)])))
    for _, result in results:
        _write_uniform_parts(writer, result, {node for _, node in rows})
    builder.branch(loop)

    builder.position_at_end(loop)
    start = builder.phi(_WORD)
    start.add_incoming(_WORD(0), entry)

    def lanes(data: Any, length: Any, row: int) -> Any:
        offset = builder.add(builder.mul(length, _WORD(row)), start)
        return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())

    for index, node in rows:
        writer.known[node] = builder.load(lanes(row_data, row_length, index), align=8)
    for index, value in [(index, writer.value(result)) for index, result in results]:
        builder.store(value, lanes(result_data, result_length, index), align=8)
    following = builder.add(start, _WORD(WIDTH))
    start.add_incoming(following, loop)
    builder.cbranch(builder.icmp_signed("<", following, count), loop, end)
    builder.position_at_end(end)
    builder.ret_void()
    return module


def _write_uniform_parts(writer: _Writer, expr: Expr, rows: set[Expr]) -> None:
    if rows.isdisjoint(expr.walk()):
        writer.value(expr)
    elif expr not in rows:
        for arg in expr.args:
            _write_uniform_parts(writer, arg, rows)


@cache
def _engine(scalars: tuple[Expr, ...], rows: Rows, results: Rows) -> Any:
    """It owns the code, and so is kept for as long as the process lives."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        binding.get_host_cpu_name(), _FEATURES.flatten(), opt=2, jit=True
    )
    source = str(_write_function(scalars, rows, results))
    engine = binding.create_mcjit_compiler(binding.parse_assembly(source), machine)
    engine.finalize_object()
    return engine


def compile_formula(scalars: Sequence[Expr], rows: Mapping[int, Expr], results: Mapping[int, Expr]) -> int:
    """The address of code for `results`, in terms of the nodes `scalars` and `rows`. Keys number the rows."""
    with _LOCK:
        engine = _engine(tuple(scalars), tuple(rows.items()), tuple(results.items()))
        return engine.get_function_address("formula")
