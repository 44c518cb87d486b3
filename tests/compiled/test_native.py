"""The checked mode and the cache. Both are fixed when a process starts, so each case is a process."""

import pickle
import runpy
import sys

import numba
import pytest
from cases import run

from shiftrom.compiled.native import functions
from shiftrom.compiled.records import Callback, Packed
from shiftrom.core.errors import InputError

PROGRAM = """
import sys
from typing import NamedTuple
import numpy as np
from shiftrom.compiled.native import kernel, load, total
from shiftrom.compiled.records import Matrix, Packed, RealVariable

class Table(NamedTuple):
    values: Matrix
    result: RealVariable = 0.0

@kernel
def read(table: Table, row: int, stop: int, start: int):
    table.result = table.values[row, 1] + total(load(table.values[1][:stop], start))

table = Packed(Table(np.arange(30.0).reshape(3, 10)))
for arguments in eval(sys.argv[1]):
    try:
        read(table, *arguments)
        print(table["result"])
    except IndexError as error:
        print(error)
"""


def outputs(folder, arguments, **environment):
    if not (path := folder / "program.py").exists():
        path.write_text(PROGRAM)
    result = run(sys.executable, path, arguments, NUMBA_CACHE_DIR=str(folder / "cache"), **environment)
    return result.stdout.splitlines()


def test_an_overrun_raises_in_the_checked_mode(tmp_path):
    cases = [(3, 10, 0), (-1, 10, 0), (0, 11, 0), (0, 10, 3), (2, 10, 2)]
    assert outputs(tmp_path, cases, SHIFTROM_CHECKED="1") == [
        "a kernel used the index 3 on an axis of length 3",
        "a kernel used the index -1 on an axis of length 3",
        "a kernel used the index 0 on an axis of length 0",  # the slice failed, and so is empty
        "a kernel used the index 3 on an axis of length 10",
        str(21.0 + sum(range(12, 20))),
    ]


def test_a_damaged_cache_is_rebuilt(tmp_path):
    expected = outputs(tmp_path, [(2, 10, 2)])
    for pattern, damage in (("*.nbi", lambda _: b""), ("*.nbc", lambda data: data[:900] + data[900:][::-1])):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damaged := damage(path.read_bytes()))
        assert outputs(tmp_path, [(2, 10, 2)]) == expected
        assert path.read_bytes() != damaged
    stamp = path.stat().st_mtime_ns
    assert outputs(tmp_path, [(2, 10, 2)]) == expected
    assert path.stat().st_mtime_ns == stamp


def test_an_address_cannot_be_pickled():
    with pytest.raises(TypeError, match="addresses"):
        pickle.dumps(Packed(Callback(0, None)))


def test_switching_numba_off_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match="NUMBA_DISABLE_JIT"):
        runpy.run_path(functions.__file__, run_name="shiftrom.compiled.native.copy")
