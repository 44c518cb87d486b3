"""Simulate one problem of the suite at new points and for its builds, and time its full model."""

from shiftrom.benchmark.cases import Case
from shiftrom.benchmark.reference import Reference
from shiftrom.study.job import job

with job(snakemake):
    case = Case.read(snakemake.input.study)
    Reference.of(case, case.truth()).save(snakemake.output.truth)
