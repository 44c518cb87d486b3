"""Gather the suite's table."""

import json
from pathlib import Path

import pandas as pd

from shiftrom.study.results.stored import write_csv
from shiftrom.study.workflow.job import job, tell

with job(snakemake):
    table = pd.DataFrame([json.loads(Path(file).read_text()) for file in snakemake.input.rows])
    table["reason"] = table.pop("reason")  # long, so it comes last
    write_csv(table.drop(columns="training_points"), snakemake.output.table)
    tell(
        f"{method} meets the accuracy on {rows['met'].sum()} of {len(rows)} problems"
        for method, rows in table.groupby("method", sort=False)
    )
