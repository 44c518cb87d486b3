"""Write sample files of the current format. Run it once for each new version, and keep the older ones."""

import math
import shutil
import subprocess
import tempfile
from pathlib import Path

from shiftrom.core.storage.netcdf import FORMAT_VERSION

STUDY = """
problem:
  domain: {x: {stop: 1, points: 16}}
  boundary: periodic
  time: {stop: 1, step: 0.25}
  derivatives: spectral
  parameters: {c: 1}
  equations: {u: "-c*dx(u) - u"}
  initial: {u: "sin(2*pi*x)"}
models:
  one: {method: shifted_pod, rank: 1, paths: [t], outputs: {probe: {point: 0.25}}}
  each: {method: shifted_pod, rank: 1, paths: [t], vary: {evaluator: [tables, sampled]}}
"""
BUILT_STUDY = """
problem:
  domain: {x: {stop: 1, points: 16}}
  boundary: periodic
  time: {stop: 1, step: 0.25}
  derivatives: spectral
  parameters: {c: 1}
  equations: {u: "-c*dx(u) - u"}
  initial: {u: "sin(2*pi*x)"}
training: {c: [0.8, 0.9, 1, 1.1, 1.2]}
models:
  between: {method: interpolated}
  projected: {method: shifted_pod, accuracy: 1e-4}
calibration: {file: sensor.csv, model: projected, noise: 0.01}
"""
READINGS = {t: math.exp(-t) * math.sin(2 * math.pi * (0.25 - 1.03 * t)) for t in (0.1, 0.3, 0.5, 0.7, 0.9)}
STUDIES = {"sample": STUDY, "chosen": BUILT_STUDY}
KEPT = {
    "problem": "sample/problem.nc",
    "snapshots": "sample/snapshots.nc",
    "basis": "sample/shifted_pod/one.nc",
    "reduced_model": "sample/reduced/one.nc",
    "family": "sample/reduced/each.nc",
    "runs": "sample/runs/one/training.nc",
    "errors": "sample/errors.nc",
    "interpolated_model": "chosen/built/between.nc",
    "built_model": "chosen/built/projected.nc",
    "speed": "chosen/speed.nc",
    "calibration": "chosen/calibration.nc",
}

if __name__ == "__main__":
    target = Path(__file__).parent / f"format_{FORMAT_VERSION}"
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in STUDIES.items():
            Path(folder, f"{name}.yaml").write_text(text)
        Path(folder, "sensor.csv").write_text(
            "time,0.25\n" + "".join(f"{t},{u}\n" for t, u in READINGS.items())
        )
        files = [f"{name}.yaml" for name in STUDIES]
        subprocess.run(["shiftrom", "run", *files, "-o", "."], cwd=folder, check=True)
        for name, path in KEPT.items():
            if not (sample := target / f"{name}.nc").exists():  # a stored sample is never replaced
                shutil.copy(Path(folder, path), sample)
