"""Simulate the compared points of one chunk of a sweep."""

from shiftrom.study import data
from shiftrom.study.job import job

with job(snakemake) as settings:
    problem, training = data.load_problem(snakemake.input.problem)
    table, compared = data.chunk_points(problem, training, settings)
    truth = data.full_solutions(
        problem, table[compared], settings["simulation"], settings["exact"], strict=False
    )
    data.save_snapshots(truth, snakemake.output.truth)
