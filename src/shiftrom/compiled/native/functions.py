"""The three kinds of compiled function, and calls through an address.

kernel    has an address, and is called from Python or through a `Callback`. It is cached on disk
routine   is called by name from compiled code
helper    is a routine that is copied into each caller
"""

import contextlib
import ctypes
import inspect
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...core.errors import InputError
from ..records import CHECKED, Callback, Packed
from . import cache
from .views import numba_type, raise_overrun

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise InputError("NUMBA_DISABLE_JIT is set, but shiftrom's solvers run only as compiled code; unset it")

# Sums may be reordered, but NaN and infinity must keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def _inner(function: Callable[..., Any], inline: bool) -> Any:
    """Numba would compile a function anew for each constant that it is called with."""
    dispatcher: Any = numba.njit(function, forceinline=inline, **_INNER)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(types.unliteral, args)), keywords)
    return dispatcher


helper: Any = partial(_inner, inline=True)
routine: Any = partial(_inner, inline=False)


class Kernel:
    """A function without a result, compiled on first use for the types of its annotations."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self.kinds = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]

    @cached_property
    def _compiled(self) -> Any:
        signature = types.void(*map(numba_type, self.kinds))
        folder = cache.cache_folder(Path(inspect.getfile(self.function)))
        if folder is not None:
            # A full disk, or another process that rewrites the same entry, costs only the cache.
            with contextlib.suppress(OSError, EOFError):
                return self._through_cache(signature, folder)
        return numba.cfunc(signature, **_OPTIONS)(self.function)

    def _through_cache(self, signature: Any, folder: Path) -> Any:
        config: Any = numba.config
        with numba.core.compiler_lock.global_compiler_lock:
            whole = cache.discard_if_damaged(folder, self.function.__name__)
            before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            try:
                compiled = numba.cfunc(signature, cache=True, **_OPTIONS)(self.function)
            finally:
                config.CACHE_DIR = before
            if not (whole and compiled.cache_hits):
                cache.seal(folder, self.function.__name__)
        return compiled

    @cached_property
    def _from_python(self) -> Any:
        kinds = [ctypes.c_double if kind is float else ctypes.c_int64 for kind in self.kinds]
        return ctypes.CFUNCTYPE(None, *kinds)(self._compiled.address)

    def on(self, record: Any) -> Callback:
        """This kernel as a callback, with `record` as its first argument."""
        return Callback(self._compiled.address, record)

    def __call__(self, *arguments: Packed | float) -> None:
        """Run on packed records and numbers. Other threads run meanwhile."""
        self._from_python(*(getattr(argument, "address", argument) for argument in arguments))
        if CHECKED:
            raise_overrun()


kernel = Kernel


def _call(_: Any, function: Any, *arguments: Any) -> Any:
    """call(address, *arguments) runs the function without a result that lies at an address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = numba.core.cgutils.unpack_tuple(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, types.StarArgTuple.from_types(arguments)), generate


call: Any = intrinsic(_call)
