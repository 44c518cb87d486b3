"""A user's program, written against the second release (commit 53438d6). It uses the names that this added.

Never adapt it to a change. It runs in an empty folder, and checks itself against exact solutions.
"""

import numpy as np
import xarray as xr

import shiftrom as sr

X = np.arange(32) / 32
T = np.linspace(0, 0.5, 11)
SPEEDS = np.linspace(0.8, 1.2, 5)
KEYS = {
    "domain": {"x": {"stop": 1, "points": 32}},
    "boundary": "periodic",
    "time": {"stop": 0.5, "step": 0.05},
    "parameters": {"c": 1},
    "initial": {"u": "1 + sin(2*pi*x)"},
}


def exact(speed):
    return 1 + np.sin(2 * np.pi * (X - speed * T[:, None]))


def fields(model, speed):
    return model.reconstruct(model.solve({"c": speed})).values.reshape(len(T), len(X))


# Definitions, and an input that is replaced for one solve.
fed = sr.Problem(
    **KEYS,
    define={"flux": "c*u"},
    inputs={"feed": {"time": [0, 1], "value": [1, 1]}},
    equations={"u": "feed - dx(flux)"},
)
doubled = {"feed": xr.DataArray([2.0, 2.0], {"time": [0, 1]})}
truth = fed.simulate(inputs=doubled, threads=1)
assert np.allclose(truth[:, 0], exact(1) + 2 * T[:, None], atol=1e-4)
fed_model = sr.reduce(fed, sr.pod(fed.simulate(), 3))
run = fed_model.solve(inputs=doubled)
assert sr.relative_error(truth, fed_model.reconstruct(run)) < 1e-3
assert np.allclose(run["input_feed"], 2)

# A model for an accuracy.
problem = sr.Problem(**KEYS, equations={"u": "-c*dx(u)"})
runs = problem.simulate({"c": SPEEDS})
rom = sr.build(
    problem, {"c": (0.8, 1.2)}, 1e-2, "shifted_pod", None, runs=runs, simulation={}, progress=False
)
assert np.allclose(fields(rom, 1.07), exact(1.07), atol=2e-2)
assert (rom.method, rom.accuracy) == ("shifted_pod", 1e-2)
assert rom.validation.attrs["met"] and "reason" in rom.validation.attrs
assert rom.validation.attrs["training_runs"] <= rom.validation.attrs["full_runs"]
assert rom.validation["error"].max() <= 1e-2 and not rom.validation["trained"].all()
run = rom.solve({"c": 1.07})
assert run["expected_error"] <= 1e-2 and not run["doubtful"]
assert rom.plot(run).axes and rom.basis.plot().axes

# Runs from many files, interpolated with no equation.
for index, speed in enumerate(SPEEDS):
    xr.Dataset({"u": (("time", "x"), exact(speed))}, {"time": T, "x": X}).to_netcdf(f"run_{index}.nc")
data = sr.read_snapshots("run_*.nc", periodic=True, parameters={"c": list(SPEEDS)}, fields=["u"], quiet=True)
between = sr.interpolate(data, frames=True, outputs={"mass": "integral"}, accuracy=1e-2, seconds=None)
assert isinstance(between, sr.InterpolatedModel) and between.method == "interpolated"
assert between.validation["extrapolated"].values.tolist() == [True, False, False, False, True]
assert np.allclose(between.solve({"c": 1.07}, keep="outputs")["output"], 1, atol=1e-2)
between.save("between.nc")
assert np.allclose(fields(sr.load("between.nc"), 1.07), exact(1.07), atol=2e-2)
assert issubclass(sr.GuessWarning, Warning)

# An outlier is set aside.
spoilt = xr.DataArray(exact(1), {"time": T, "x": X})
spoilt[5, 7] += 50
basis = sr.shifted_pod(spoilt, [1], paths=[T], periodic=True, robust=True)
assert basis.outliers[5, 7] and max(basis.variation_errors.values()) < 1e-2

# A fit to measurements.
measured = xr.DataArray(exact(1.07)[:, ::8], {"time": T, "x": X[::8]})
fit = sr.calibrate(rom, measured, {"c": (0.8, 1.2)}, noise=0.05, points=16)
assert abs(fit.parameters["c"] - 1.07) < fit.standard_errors["c"] < 0.05
assert fit.noise == {"u": 0.05} and len(fit.table()) == 1 and not fit.notes
assert np.allclose(fit.predicted, measured, atol=2e-2) and fit.misfit.size >= 16
fit.save("fit.nc")
assert sr.load("fit.nc").parameters == fit.parameters
