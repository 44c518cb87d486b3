"""How kernels are compiled and cached, and the few operations on raw memory that they use.

Kernels take pointers, not arrays, and call each other by address. So no reference counts run in
the loops, no kernel needs the interpreter's lock, and each is compiled once for all models.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .. import layout

INT, REAL = types.int64, types.float64
REALS = types.CPointer(REAL)
RATE = types.void(INT, REALS, REAL, REALS, REALS)
RESIDUALS = types.void(INT, REALS, INT, REALS)

# Sums may be reordered, but NaN and infinity must keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
helper: Any = numba.njit(forceinline=True, **_INNER)
routine: Any = numba.njit(**_INNER)


@cache
def cache_folder() -> str | None:
    """A writable folder for this source on this processor, or None.

    Numba notices changes only in a kernel's own file, so the folder is named after all of them.
    """
    digest = hashlib.sha256(f"{numba.__version__} {binding.get_host_cpu_features().flatten()}".encode())
    for path in [*sorted(Path(__file__).parent.glob("*.py")), Path(layout.__file__)]:
        digest.update(path.read_bytes())
    private = Path(tempfile.gettempdir(), f"shiftrom-{os.getuid()}" if hasattr(os, "getuid") else "shiftrom")
    for root in filter(
        None, [os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("shiftrom"), private]
    ):
        folder = Path(root, digest.hexdigest()[:16])
        try:
            Path(root).mkdir(0o700, parents=True, exist_ok=True)
            if root is private and hasattr(os, "getuid") and private.stat().st_uid != os.getuid():
                continue  # a cache holds code, so never use one that somebody else made
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def kernel(signature: Any) -> Callable[[Any], Any]:
    """Compile a function to a C callback, or load it from the cache."""

    def compile_function(function: Any) -> Any:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, cache_folder()  # type: ignore[attr-defined]
        try:
            return numba.cfunc(signature, cache=cache_folder() is not None, **_OPTIONS)(function)
        except OSError:  # such as a full disk
            return numba.cfunc(signature, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = before  # type: ignore[attr-defined]

    return compile_function


def reader(record: Any) -> Any:
    """A function for kernels that reads a `layout.Packed` record at an address."""
    kinds = [
        {int: INT, float: REAL}.get(kind) or types.CPointer(numba.from_dtype(kind.__metadata__[0]))
        for kind in record.__annotations__.values()
    ]
    result = types.BaseTuple.from_types(kinds, record)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], context.get_value_type(result).as_pointer()))

    return intrinsic(lambda _, where: (result(INT), generate))


def _call(context: Any, builder: Any, _: Any, args: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [arg.type for arg in args[1:]])
    builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])
    return context.get_dummy_value()


def _offset(_: Any, builder: Any, __: Any, args: Any) -> Any:
    return builder.gep(args[0], [args[1]])


call_rate: Any = intrinsic(lambda _, to, model, work, t, y, out: (types.void(INT, *RATE.args), _call))
call_residuals: Any = intrinsic(lambda _, to, model, work, n, out: (types.void(INT, *RESIDUALS.args), _call))
at: Any = intrinsic(lambda _, pointer, offset: (pointer(pointer, INT), _offset))  # pointer + offset


def mixer(width: int) -> Any:
    """mix(out, rows, stride, weights, count): out[:width] = sum_k weights[k] * rows[k * stride:][:width].

    It is written in vector instructions because the loops are too short for the compiler's own.
    """
    vector = ir.VectorType(ir.DoubleType(), width)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        out, rows, stride, weights, count = args
        total = cgutils.alloca_once_value(builder, vector(None))
        first = ir.VectorType(ir.IntType(32), width)(None)
        with cgutils.for_range(builder, count) as loop:
            row = builder.bitcast(builder.gep(rows, [builder.mul(loop.index, stride)]), vector.as_pointer())
            weight = builder.insert_element(
                vector(None), builder.load(builder.gep(weights, [loop.index])), ir.IntType(32)(0)
            )
            term = builder.fmul(
                builder.load(row, align=8), builder.shuffle_vector(weight, weight, first), flags=["contract"]
            )
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        builder.store(builder.load(total), builder.bitcast(out, vector.as_pointer()), align=8)
        return context.get_dummy_value()

    return intrinsic(
        lambda _, out, rows, stride, weights, count: (types.void(REALS, REALS, INT, REALS, INT), generate)
    )


def _batch_product(add: bool) -> Any:
    """product(out, u, v): out = u * v, or out += u * v, for BATCH numbers each."""
    vector = ir.VectorType(ir.DoubleType(), layout.BATCH)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        out, u, v = (builder.bitcast(pointer, vector.as_pointer()) for pointer in args)
        result = builder.fmul(builder.load(u, align=8), builder.load(v, align=8), flags=["contract"])
        result = builder.fadd(builder.load(out, align=8), result, flags=["contract"]) if add else result
        builder.store(result, out, align=8)
        return context.get_dummy_value()

    return intrinsic(lambda _, out, u, v: (types.void(REALS, REALS, REALS), generate))


set_product, add_product = _batch_product(False), _batch_product(True)
mix_lanes, mix_batch = mixer(layout.LANES), mixer(layout.BATCH)
read_model = reader(layout.Model)


@helper
def mix(out: layout.Reals, rows: layout.Reals, width: int, weights: layout.Reals, count: int) -> None:
    """out = weights @ rows, for `count` rows whose `width` is a multiple of LANES."""
    for start in range(0, width, layout.LANES):
        mix_lanes(at(out, start), at(rows, start), width, weights, count)
