"""Write sample files of the current format. Run it once for each new version, and keep the older ones."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from shiftrom.storage.netcdf import FORMAT_VERSION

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
KEPT = {
    "problem": "problem.nc",
    "snapshots": "snapshots.nc",
    "basis": "shifted_pod/one.nc",
    "reduced_model": "reduced/one.nc",
    "family": "reduced/each.nc",
    "runs": "runs/one/training.nc",
    "errors": "errors.nc",
}

if __name__ == "__main__":
    target = Path(__file__).parent / f"format_{FORMAT_VERSION}"
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sample.yaml").write_text(STUDY)
        subprocess.run(["shiftrom", "run", "sample.yaml", "-o", "."], cwd=folder, check=True)
        for name, path in KEPT.items():
            shutil.copy(Path(folder, "sample", path), target / f"{name}.nc")
