"""What kernels are written with: decorators, arrays, records and vector instructions for Numba."""

from .functions import call, helper, kernel, routine
from .lanes import Lanes, load, spread, store, total

__all__ = ["Lanes", "call", "helper", "kernel", "load", "routine", "spread", "store", "total"]
