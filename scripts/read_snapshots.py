"""Read the snapshots of a study that has no equation."""

from shiftrom.study.steps import sources
from shiftrom.study.steps.snapshots import save_snapshots
from shiftrom.study.workflow.job import job

with job(snakemake) as settings:
    save_snapshots(sources.read(snakemake.input.file, settings["snapshots"], {}), snakemake.output.snapshots)
