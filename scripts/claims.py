"""Compare the results with the published ones."""

from shiftrom.paper.claims import tables
from shiftrom.paper.inputs import read_roles
from shiftrom.paper.verdicts import failures
from shiftrom.study.job import job, tell
from shiftrom.study.results import write_csv

with job(snakemake):
    made = tables(read_roles(snakemake.input))
    tell(f"this claim does not hold: {claim}" for claim in failures(made["claims"])["claim"])
    for name, table in made.items():
        write_csv(table, snakemake.output[name])
