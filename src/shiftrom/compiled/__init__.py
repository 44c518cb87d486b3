"""The compiled core: expressions as machine code, and the time loop. It knows no PDE and no basis.

Modules that import Numba are called `kernel` or `kernels`, or lie in `native/`. They are imported
only when a solve needs them, since Numba takes long to load.
"""
