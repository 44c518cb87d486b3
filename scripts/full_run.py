"""Simulate one of the points that models with an accuracy are trained and validated at."""

import numpy as np

from shiftrom.core.errors import within
from shiftrom.study.steps.snapshots import full_solutions, load_problem, save_snapshots
from shiftrom.study.workflow.job import job

with job(snakemake) as settings, within("problem"):
    problem, _ = load_problem(snakemake.input.problem)
    run = full_solutions(problem, np.array([settings["point"]]), settings["simulation"], settings["exact"])
    save_snapshots(run, snakemake.output.snapshots)
