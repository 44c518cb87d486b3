"""Time the reduced models against their baselines."""

from pathlib import Path

from shiftrom.benchmark.measure import measure
from shiftrom.study.results.stored import write_csv
from shiftrom.study.settings.reading import read_study
from shiftrom.study.workflow.job import job

with job(snakemake):
    table, sweeps = measure(*(read_study(Path(path)) for path in snakemake.input.studies))
    write_csv(table, snakemake.output.table)
    write_csv(sweeps, snakemake.output.sweeps)
