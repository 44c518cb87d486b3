"""A user's program, written against release 0.1.0. It uses all that its manual's page on the library offers.

Never adapt it to a change. It runs in an empty folder, and checks itself against exact solutions.
"""

import warnings

import numpy as np
import xarray as xr
from scipy import sparse

import shiftrom as sr

KEYS = {
    "domain": {"x": {"stop": 1, "points": 64}},
    "boundary": "periodic",
    "time": {"stop": 0.5, "step": 0.025},
    "parameters": {"c": 1, "mu": 0.002},
    "initial": {"u": "1 + sin(2*pi*x)"},
}
EQUATIONS = {"u": "mu*dxx(u) - c*dx(u)"}
X = np.arange(64) / 64
T = np.linspace(0, 0.5, 21)
DECAY = 0.002 * (2 * np.pi) ** 2


def exact(c=1.0):
    t = T[:, None, None]
    values = 1 + np.exp(-DECAY * t) * np.sin(2 * np.pi * (X - c * t))
    return xr.DataArray(values, {"time": T, "field": ["u"], "x": X}, ("time", "field", "x"))


def raises(kind, call):
    try:
        call()
    except kind:
        return True
    return False


# Problems and data
problem = sr.Problem(**KEYS, equations=EQUATIONS)
data = problem.simulate()
assert data.dims == ("time", "field", "x")
assert sr.relative_error(exact(), data) < 1e-4
several = problem.simulate({"c": [1, 2]}, rtol=1e-8)
assert sr.relative_error(exact(2), several.isel(sample=1)) < 1e-4
for by, count in (("time", 21), ("field", 1)):
    errors = sr.relative_error(exact(), 1.25 * exact(), by=by)
    assert errors.sizes == {by: count} and np.allclose(errors, 0.25)

np.savez("data.npz", u=exact().values[:, 0].T, x=X, t=T)
read = sr.read_snapshots("data.npz", "u", 1, True, fields=["u"], quiet=True)
assert sr.relative_error(exact(), read) < 1e-12
completed = sr.Problem(snapshots=read, equations=EQUATIONS, parameters=KEYS["parameters"])
assert sr.relative_error(exact(), completed.simulate()) < 1e-4

decayed = exact(0).copy(data=np.exp(-T)[:, None, None] * exact().values[0])
for rhs in ({"-c": sparse.eye_array(64)}, lambda t, u, parameters: -parameters["c"] * u):
    own = sr.Problem(**{**KEYS, "initial": {"u": exact().values[0, 0]}}, rhs=rhs)
    assert sr.relative_error(decayed, own.simulate()) < 1e-4

# Bases. The solution spans three modes at rest, or two that move.
at_rest = sr.pod(exact(), 3, periodic=True, scale=False)
assert at_rest.error < 1e-7
assert list(sr.pod(exact(), tolerance=1e-6).ranks) == [3]
gappy = exact().where((exact().time != T[3]) | (exact().x != X[5]))
assert sr.relative_error(exact(), sr.pod(gappy, 3, periodic=True).reconstruct()) < 1e-3

basis = sr.shifted_pod(exact(), [2], paths=[T], periodic=True, transform="shift", scale=False, progress=print)
assert isinstance(basis, sr.Basis)
assert list(basis.ranks) == [2] and len(basis.frames) == 1
assert basis.error < 1e-4 and basis.field_errors["u"] < 1e-4
assert all(isinstance(note, str) for note in basis.notes)
assert basis.paths.dims == ("time", "frame", "axis") and np.allclose(basis.paths[:, 0, 0], T)
assert basis.amplitudes.shape == (21, 2)
assert sr.relative_error(exact(), basis.reconstruct()) < 1e-4
split = basis.regroup([1, 1])
assert sr.relative_error(exact(), split.reconstruct(frame=0) + split.reconstruct(frame=1)) < 1e-4
found = sr.shifted_pod(exact(), tolerance=1e-2, periodic=True)
assert sr.relative_error(exact(), found.reconstruct()) < 1e-2

# Reduced models
rom = sr.reduce(problem, basis, richer=at_rest, outputs={"mass": "integral"})
assert isinstance(rom, sr.ReducedModel)
assert rom.evaluator in ("tensors", "tables", "sampled", "plain")
assert all(isinstance(note, str) for note in rom.notes)
assert list(rom.basis.ranks) == [2] and np.allclose(rom.times, T)
assert sr.relative_error(exact(), rom.problem.simulate()) < 1e-4
run = rom.solve({"c": -2})
assert sr.relative_error(exact(-2), rom.reconstruct(run)) < 1e-3
assert run.amplitude.dims == ("time", "mode") and run.path.dims == ("time", "frame", "axis")
assert np.allclose(run.path[:, 0, 0], -2 * T, atol=1e-3)
assert run.output.dims == ("time", "quantity") and np.allclose(run.output, 1, atol=1e-4)
for name in ("residual", "error_bound", "error_bound_paper", "error_bound_two_level"):
    assert run[name].dims == ("time",) and 0 <= run[name].max() < 0.1
for name in ("status", "reason", "steps", "regularised", "dropped", "growth_rate"):
    assert run[name].dims == ()
assert run.status == "ok" and run.steps > 0 and abs(run.growth_rate) < 1e-6

speeds = np.linspace(-1, 1, 5)
final = rom.solve({"c": speeds}, keep="final", threads=1, rtol=1e-8, bound=False)
assert np.allclose(final.path.values.ravel(), 0.5 * speeds, atol=1e-3)
assert np.allclose(rom.solve({"c": speeds}, times=[0.1, 0.2], keep="outputs").output, 1, atol=1e-4)
doubled = rom.solve(initial=2 * exact().values[0])
assert sr.relative_error(2 * exact(), rom.reconstruct(doubled)) < 1e-3

# Files
basis.save("basis.nc")
assert sr.relative_error(exact(), sr.load("basis.nc").reconstruct()) < 1e-4
rom.save("rom.nc")
loaded = sr.load("rom.nc")
assert sr.relative_error(exact(3), loaded.reconstruct(loaded.solve({"c": 3}))) < 1e-3


# A transformation of one's own
class Tilt(sr.Transform):
    coordinates = ("tilt",)

    def apply(self, p, modes):
        return modes * np.exp(p[0] * self.grid.mesh[0])

    def adjoint(self, p, values):
        return self.apply(p, values)

    def derivative(self, p, modes):
        return self.apply(p, modes * self.grid.mesh[0])[None]


growing = sr.Problem(**{**KEYS, "boundary": {}, "initial": {"u": "1 + x"}}, equations={"u": "3*x*u"})
sr.check_transform(Tilt(growing.grid))
grown = growing.simulate()
sr.reduce(growing, sr.shifted_pod(grown, ranks=[1], transform=Tilt)).save("tilt.nc")
tilted = sr.load("tilt.nc", transforms=[Tilt])
truth = (1 + grown.x) * np.exp(3 * grown.x * grown.time)
assert sr.relative_error(truth, tilted.reconstruct(tilted.solve())) < 1e-4

# Errors and warnings. With u' = c u^2 and u(0) = 1 + sin(2 pi x), u blows up at t = 1 / (2 c).
assert raises(sr.InputError, lambda: rom.solve({"no_such_parameter": 1}))
exploding = sr.Problem(**KEYS, equations={"u": "c*u**2"})
assert raises(sr.SolveError, lambda: exploding.simulate({"c": 10}))
with warnings.catch_warnings(record=True, action="always") as caught:
    failed = sr.reduce(exploding, at_rest).solve({"c": 10})
assert any(issubclass(warning.category, sr.SolveWarning) for warning in caught)
assert failed.status != "ok" and np.isnan(failed.amplitude[-1]).all()
