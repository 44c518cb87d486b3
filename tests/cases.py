"""Problems and data that many tests share."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import shiftrom as sr

ROOT = Path(__file__).parent.parent
PULSE = "exp(-((x - 0.5)/0.1)**2)"
ADVECTION, BURGERS = "mu*dxx(u) - c*dx(u)", "mu*dxx(u) - u*dx(u)"


def keys(equation=ADVECTION, points=200, step=0.005, **more):
    return {
        "domain": {"x": {"start": 0, "stop": 1, "points": points}},
        "boundary": "periodic",
        "time": {"stop": 1, "step": step},
        "parameters": {"c": 1, "mu": 0.002},
        "equations": {"u": equation},
        "initial": {"u": PULSE},
        **more,
    }


def periodic(*args, **more):
    return sr.Problem(**keys(*args, **more))


def wave(**more):
    return periodic(equations={"rho": "-c*dx(v)", "v": "-c*dx(rho)"}, initial={"rho": PULSE, "v": 0}, **more)


def shipped(name):
    from shiftrom.study.workflow.plan import read_study

    return sr.Problem(**read_study(ROOT / "config" / "studies" / f"{name}.yaml").problem.model_dump())


@cache
def solved(equation=ADVECTION):
    problem = periodic(equation)
    return problem, problem.simulate()


def bump(position, width=0.1):
    """A periodic Gaussian at one half."""
    return np.exp(-(((position % 1 - 0.5) / width) ** 2))


def field(formula, points=200, count=101, **attrs):
    x, t = np.arange(points) / points, np.linspace(0, 1, count)
    return xr.DataArray(formula(x, t[:, None]), {"time": t, "x": ("x", x, attrs)}, ("time", "x"))


def speeds(basis, start=0):
    paths = basis.paths.sel(time=slice(start, None))
    return np.polyfit(paths["time"], paths.values.reshape(len(paths), -1), 1)[0]


def online_error(rom, truth, point=None, **options):
    return sr.relative_error(truth, rom.reconstruct(rom.solve(point, **options)))


def public(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.is_file():
        pytest.skip(f"the public data file {name} is not in ../shared/data")
    return path


def small_study(path, **changes):
    study = {
        "problem": keys(points=64, step=0.05),
        "models": {"shifted": {"method": "shifted_pod", "ranks": [2], "paths": ["t"]}},
        "sweep": {"c": [-1, 0.5, 1, 2]},
        **changes,
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(study, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def run(*command, cwd=None, check=True, **environment):
    """Run a command of this environment. The result's stdout holds both streams."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env={**os.environ, "PATH": path, **environment},
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert not check or result.returncode == 0, result.stdout[-4000:]
    return result
