"""Read the snapshots of a study that has no equation."""

from shiftrom.study import data, sources
from shiftrom.study.job import job

with job(snakemake) as settings:
    data.save_snapshots(
        sources.read(snakemake.input.file, settings["snapshots"], {}), snakemake.output.snapshots
    )
