import ctypes
import functools

import numpy as np
import pytest

from shiftrom.compiled import machine_code
from shiftrom.compiled.expressions import BINARY, UNARY, evaluate, symbol
from shiftrom.compiled.records import address
from shiftrom.problem.expressions import parse

TEXTS = [
    *(f"{name}(u)" for name in UNARY),
    *(f"{name}(u, c)" for name in BINARY),
    *(f"u**{power}" for power in (0, 3, -2, 0.5, 1.7, 20, "c")),
    "where(u > c, log(u), exp(c)*u) - (u <= 1)",
]


@pytest.mark.parametrize("vector_library", [True, False])
def test_every_operation_agrees_with_numpy(vector_library, monkeypatch):
    if not vector_library:
        whole = machine_code._library
        monkeypatch.setattr(machine_code, "_library", lambda name: None if name == "mvec" else whole(name))
        monkeypatch.setattr(machine_code, "_engine", functools.cache(machine_code._engine.__wrapped__))
    results = [parse(text, ["u", "c"]) for text in TEXTS]
    u = np.append(np.random.default_rng(0).uniform(-4, 4, 18), [0, 1, np.nan, 1e-9, -800, 800])
    c, out = np.array([1.3]), np.empty((len(results), len(u)))
    function = machine_code.compile_formula([symbol("c")], {0: symbol("u")}, dict(enumerate(results)))
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 9)(function)
    call(address(c), 1, address(u), 1, len(u), address(out), *out.shape, len(u))
    for text, expr, values in zip(TEXTS, results, out):
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(values, evaluate(expr, {"u": u, "c": 1.3}), 1e-12, err_msg=text)
