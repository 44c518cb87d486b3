"""The last import of the server in `forks`: set-up that each job would otherwise repeat."""

import gc

from numba.core.registry import cpu_target

# Numba loads its tables of functions when the first kernel is needed, even if that is cached.
cpu_target.target_context.refresh()

# A collection in a fork would write to, and so copy, all the memory that it shares with the server.
gc.freeze()
