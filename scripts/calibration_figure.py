"""Draw a calibration."""

from shiftrom.plots.style import save
from shiftrom.study.loading import load
from shiftrom.study.workflow.job import job

with job(snakemake):
    save(load(snakemake.input.fit).plot(), snakemake.output.png)
