"""Time a study's best models against the full one, at equal accuracy."""

from shiftrom.study.data import load_problem
from shiftrom.study.job import job
from shiftrom.study.results import Results
from shiftrom.study.speed import save_speeds, speed_table

with job(snakemake) as places:
    problem, _ = load_problem(snakemake.input.problem)
    files = {name: snakemake.input.models[index] for name, index in places.items()}
    table = speed_table(problem, Results(snakemake.input.errors), files)
    save_speeds(table, snakemake.output.speed, snakemake.output.table)
