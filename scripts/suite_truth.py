"""Simulate one problem of the suite at points that no build has seen."""

from shiftrom.benchmark.cases import Case
from shiftrom.study.data import save_snapshots
from shiftrom.study.job import job

with job(snakemake):
    save_snapshots(Case.read(snakemake.input.study).truth(), snakemake.output.truth)
