"""Time the reduced models against their baselines."""

from pathlib import Path

from shiftrom.benchmark.measure import measure
from shiftrom.study.job import job
from shiftrom.study.plan import read_study
from shiftrom.study.results import write_csv

with job(snakemake):
    table, sweeps = measure(*(read_study(Path(path)) for path in snakemake.input.studies))
    write_csv(table, snakemake.output.table)
    write_csv(sweeps, snakemake.output.sweeps)
