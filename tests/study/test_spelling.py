"""Keywords in any letter case, and numbers in quotes, mean the same in a whole study."""

import re

import numpy as np
import yaml

import shiftrom as sr
from shiftrom.study.settings.schema import Study
from shiftrom.study.steps.snapshots import full_solutions

STUDY = """
problem:
  domain: {x: {stop: 1, points: 32}}
  boundary: periodic
  time: {stop: 1, step: 0.1}
  derivatives: 4
  parameters: {c: 1}
  define: {wave: "sin(2*pi*(x - c*t))"}
  equations: {u: "-c*dx(u)"}
  initial: {u: "sin(2*pi*x)"}
snapshots: {exact: {u: wave}}
simulation: {integrator: rk45}
models:
  moving: {method: shifted_pod, ranks: [1], transform: [shift], paths: align, outputs: {mass: integral}}
  resting: {method: pod, rank: 2, weights: uniform, vary: {rank: [1, 2]}}
  whole: {method: full}
sweep: {c: {start: 1, stop: 2, count: 3}}
sampling: {keep: final}
"""


def test_a_loosely_spelt_study_is_the_same_study():
    keywords = r"\b(periodic|rk45|shifted_pod|shift|align|integral|pod|uniform|full|final)\b"
    loose = re.sub(keywords, lambda match: match[0].title(), STUDY)
    loose = re.sub(r"(?<=[ \[])([\d.]+)(?=[,}\]\n])", r'"\1"', loose)
    strict, loose = (Study.parse(yaml.safe_load(text)) for text in (STUDY, loose))
    assert loose.families() == strict.families()
    assert loose.model_dump(exclude={"models"}) == strict.model_dump(exclude={"models"})


def test_an_exact_solution_may_use_definitions():
    study = yaml.safe_load(STUDY)
    problem = sr.Problem(**study["problem"])
    exact = full_solutions(problem, np.ones((1, 1)), {}, study["snapshots"]["exact"])
    np.testing.assert_allclose(exact.squeeze(), np.sin(2 * np.pi * (exact.x - exact.time)).T, atol=1e-12)
