"""Draw a calibration."""

from shiftrom.plots.style import save
from shiftrom.study.job import job
from shiftrom.study.loading import load

with job(snakemake):
    save(load(snakemake.input.fit).plot(), snakemake.output.png)
