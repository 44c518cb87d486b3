"""Files are read and written from many threads. A fault would crash, so that happens in another process."""

import sys

from cases import run

PROGRAM = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np, xarray as xr, shiftrom as sr

x, t = np.arange(16) / 16, np.linspace(0, 1, 6)
data = xr.DataArray(np.sin(2 * np.pi * (x - t[:, None])), {"time": t, "x": x}, ("time", "x"), name="u")
data.to_netcdf("run.nc")
xr.DataArray(t**2, {"time": t}, "time", name="feed").to_netcdf("feed.nc")
basis = sr.pod(data, 2)
keys = dict(domain={"x": {"stop": 1, "points": 16}}, boundary="periodic", time={"stop": 1, "step": 0.2})
keys |= dict(equations={"u": "feed"}, initial={"u": 0}, inputs={"feed": {"file": "feed.nc"}})

def use(index):
    basis.save(f"{index}.nc")
    assert abs(sr.load(f"{index}.nc").reconstruct() - data).max() < 1e-12
    assert abs(sr.read_snapshots("run.nc", quiet=True) - data).max() == 0
    sr.Problem(**keys)

with ThreadPoolExecutor(4) as pool:
    print(len(list(pool.map(use, range(24)))))
"""


def test_threads_save_load_and_read_at_once(tmp_path):
    assert run(sys.executable, "-c", PROGRAM, cwd=tmp_path).stdout.split()[-1] == "24"
