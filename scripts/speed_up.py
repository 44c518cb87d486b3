"""Time the full model at the accuracies of a study's best models."""

from shiftrom.study.results.stored import Results
from shiftrom.study.steps.snapshots import load_problem
from shiftrom.study.steps.speed import save_speeds, speed_table
from shiftrom.study.workflow.job import job

with job(snakemake):
    problem, _ = load_problem(snakemake.input.problem)
    table = speed_table(problem, Results(snakemake.input.errors))
    save_speeds(table, snakemake.output.speed, snakemake.output.table)
