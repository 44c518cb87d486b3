"""Runge-Kutta integration of y' = rate(t, y): its state is in `loop`, and its steps are in `kernels`."""

from .loop import DIVERGED, OK, STALLED, LinearSolver, Loop, Tolerance, new_loop, subdivided

__all__ = ["DIVERGED", "OK", "STALLED", "LinearSolver", "Loop", "Tolerance", "new_loop", "subdivided"]
