"""Simulate the compared points of one chunk of a sweep."""

from shiftrom.study.steps.snapshots import chunk_points, full_solutions, load_problem, save_snapshots
from shiftrom.study.workflow.job import job

with job(snakemake) as settings:
    problem, training = load_problem(snakemake.input.problem)
    table, compared = chunk_points(problem, training, settings)
    truth = full_solutions(problem, table[compared], settings["simulation"], settings["exact"], strict=False)
    save_snapshots(truth, snakemake.output.truth)
