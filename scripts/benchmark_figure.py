"""Draw the benchmark."""

import pandas as pd

from shiftrom.plots.style import save
from shiftrom.plots.work_precision import error_against_time
from shiftrom.study.workflow.job import job

with job(snakemake):
    save(error_against_time(pd.read_csv(snakemake.input.sweeps)), *snakemake.output)
