"""Simulate one of the points that models with an accuracy are trained and validated at."""

import numpy as np

from shiftrom.core.errors import within
from shiftrom.study import data
from shiftrom.study.job import job

with job(snakemake) as settings, within("problem"):
    problem, _ = data.load_problem(snakemake.input.problem)
    run = data.full_solutions(
        problem, np.array([settings["point"]]), settings["simulation"], settings["exact"]
    )
    data.save_snapshots(run, snakemake.output.snapshots)
