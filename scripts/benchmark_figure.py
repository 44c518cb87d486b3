"""Draw the benchmark."""

import pandas as pd

from shiftrom.plots.speed import speed
from shiftrom.plots.style import save
from shiftrom.study.job import job

with job(snakemake):
    save(speed(pd.read_csv(snakemake.input.table)), *snakemake.output)
