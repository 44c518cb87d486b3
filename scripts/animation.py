"""Animate a study in two dimensions."""

from shiftrom.plots.summary import animate_study
from shiftrom.study.results.stored import Results
from shiftrom.study.workflow.job import job

with job(snakemake):
    animate_study(Results(snakemake.input.errors, *snakemake.input.speed), snakemake.output.gif)
