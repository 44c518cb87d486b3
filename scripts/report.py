"""Write a report that needs no other file."""

from shiftrom.plots.report import write_report
from shiftrom.study.job import job

with job(snakemake):
    write_report(
        snakemake.output.html, **{key: value for key, value in snakemake.input.items() if key != "tables"}
    )
