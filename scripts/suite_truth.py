"""Simulate one problem of the suite at new points and for its builds, and time its full model."""

from shiftrom.benchmark.cases import Case, SharedRuns
from shiftrom.study.workflow.job import job

with job(snakemake):
    case = Case.read(snakemake.input.study)
    SharedRuns.of(case, case.truth()).save(snakemake.output.truth)
