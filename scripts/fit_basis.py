"""Fit the bases of one family of models, by POD or shifted POD."""

from shiftrom.core.errors import within
from shiftrom.core.storage import families, netcdf
from shiftrom.study.steps.bases import Family
from shiftrom.study.workflow.job import job

with job(snakemake) as settings, within("models", settings["name"]):
    family = Family(netcdf.read(snakemake.input.snapshots)[""]["snapshots"])
    families.write(
        snakemake.output.basis,
        "basis",
        {name: family.groups(keys) for name, keys in settings["members"].items()},
    )
