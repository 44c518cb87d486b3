"""Time a study's best models against the full one, at equal accuracy."""

from shiftrom.study.results.stored import Results
from shiftrom.study.steps.snapshots import load_problem
from shiftrom.study.steps.speed import save_speeds, speed_table
from shiftrom.study.workflow.job import job

with job(snakemake) as places:
    problem, _ = load_problem(snakemake.input.problem)
    files = {name: snakemake.input.models[index] for name, index in places.items()}
    table = speed_table(problem, Results(snakemake.input.errors), files)
    save_speeds(table, snakemake.output.speed, snakemake.output.table)
