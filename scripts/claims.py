"""Compare the results with the published ones."""

from shiftrom.paper.claims import failures, read_roles, tables
from shiftrom.study.results.stored import write_csv
from shiftrom.study.workflow.job import job, tell

with job(snakemake):
    made = tables(read_roles(snakemake.input))
    tell(f"this claim does not hold: {claim}" for claim in failures(made["claims"])["claim"])
    for name, table in made.items():
        write_csv(table, snakemake.output[name])
