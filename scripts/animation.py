"""Animate a study in two dimensions."""

from shiftrom.plots.summary import animate_study
from shiftrom.study.job import job
from shiftrom.study.results import Results

with job(snakemake):
    animate_study(Results(snakemake.input.errors, *snakemake.input.speed), snakemake.output.gif)
