"""Draw a study's solution, paths and errors."""

from shiftrom.plots.style import save
from shiftrom.plots.summary import summary
from shiftrom.study.job import job
from shiftrom.study.results import Results

with job(snakemake):
    save(summary(Results(snakemake.input.errors)), *snakemake.output)
