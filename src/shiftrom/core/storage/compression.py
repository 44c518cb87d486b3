"""Lossless compression, for the arrays where it is worth its time.

Simulated numbers shrink by a sixth at best. Triangular factors, padding and pictures shrink by half or more.
"""

import zlib

import numpy as np
import xarray as xr

ENCODING = {"zlib": True, "complevel": 1, "shuffle": True}
LEAST_BYTES = 2**15  # a compressed array needs an index of some kilobytes
PROBES, PROBE_LENGTH = 8, 512  # stretches of an array that are tried, and the numbers in each
WORTHWHILE = 0.75  # the share of its size that an array must shrink to


def compressed(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset`, with the encoding that has its compressible arrays written compressed."""
    names = [name for name in dataset.data_vars if _shrinks(dataset.variables[name].values)]
    if names:
        dataset = dataset.copy()
    for name in names:
        dataset.variables[name].encoding = dict(ENCODING)
    return dataset


def _shrinks(values: np.ndarray) -> bool:
    if values.dtype.kind not in "fi" or values.nbytes < LEAST_BYTES:
        return False
    starts = np.linspace(0, values.size - PROBE_LENGTH, PROBES).astype(int)
    probe = np.concatenate([values.flat[start : start + PROBE_LENGTH] for start in starts])
    shuffled = probe.view(np.uint8).reshape(len(probe), -1).T.tobytes()  # all first bytes, then all second
    return len(zlib.compress(shuffled, 1)) <= WORTHWHILE * probe.nbytes
