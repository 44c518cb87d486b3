"""What to tell a user whose memory has run out."""

import math
import sys


def out_of_memory(error: MemoryError) -> str:
    """One line with the size of the array that did not fit, or else with the memory that was in use."""
    shape, dtype = getattr(error, "shape", None), getattr(error, "dtype", None)  # NumPy's errors have these
    if shape is not None and dtype is not None:
        size = f": an array of shape {shape} needs {_in_units(math.prod(shape) * dtype.itemsize)}"
    elif sys.platform == "win32":
        size = ""
    else:
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        size = f" after using {_in_units(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)}"
    return f"out of memory{size}. Ask for fewer points, times or runs at once, or allow more memory"


def _in_units(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"
