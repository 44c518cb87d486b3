"""Draw a calibration."""

from shiftrom.plots.notebook import fit_figure
from shiftrom.plots.style import save
from shiftrom.study.job import job
from shiftrom.study.storage import load

with job(snakemake):
    save(fit_figure(load(snakemake.input.fit)), snakemake.output.png)
