"""Write a report that needs no other file."""

from shiftrom.plots.report import write_report
from shiftrom.study.workflow.job import job

with job(snakemake):
    files = snakemake.input
    write_report(
        snakemake.output.html, files.template, files.errors, files.studies, files.claims, files.figures
    )
