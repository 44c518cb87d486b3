"""Compiled solves come back to Python often enough for an interrupt, and that changes no number."""

import ctypes
import signal
import threading

import numpy as np
import pytest
from cases import periodic

import shiftrom as sr
from shiftrom.compiled.callbacks import PythonCalls
from shiftrom.compiled.records import Vector, address
from shiftrom.compiled.threads import share_out, stop_if_abandoned
from shiftrom.online.projected import engine


def test_pauses_change_no_number(monkeypatch):
    problem = periodic("-c*dx(u) + mu*dxx(u)")
    basis, points = sr.pod(problem.simulate(), 6), {"c": np.linspace(0.9, 1.1, 40)}
    calls, run = [], PythonCalls.run
    with pytest.warns(sr.SolveWarning):
        whole = sr.reduce(problem, basis).solve(points)
        monkeypatch.setattr(engine, "OPERATIONS_A_CALL", 1)
        rom = sr.reduce(problem, basis)
        monkeypatch.setattr(PythonCalls, "run", lambda *arguments: calls.append(run(*arguments)))
        paused = rom.solve(points)
    assert len(calls) >= paused.steps.sum()
    for name in ("amplitude", "residual", "steps", "expected_error", "error_bound"):
        np.testing.assert_array_equal(paused[name], whole[name])


def test_an_interrupt_ends_the_other_threads_solves():
    started, never, finished = threading.Event(), threading.Event(), []

    def solve(first, stop):
        if first == 0:
            started.wait()
            raise KeyboardInterrupt
        started.set()
        for _ in range(10_000):
            stop_if_abandoned()
            never.wait(1e-3)
        finished.append(first)

    with pytest.raises(KeyboardInterrupt):
        share_out(solve, 4, 2)
    assert not finished


def test_an_interrupt_is_held_until_a_kernel_with_callbacks_ends():
    python, out = PythonCalls(), np.zeros(1)
    callback = python.callback(lambda result: result.fill(1), Vector)

    def kernel():
        signal.raise_signal(signal.SIGINT)
        ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)(callback.function)(0, address(out), 1)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            python.run(kernel)
        assert np.isnan(out[0]) and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
