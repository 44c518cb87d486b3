"""Project a study's equation onto the bases of one family."""

from shiftrom.core.errors import within
from shiftrom.core.storage import families, netcdf
from shiftrom.offline.basis import Basis
from shiftrom.online.projected.reduction import reduce
from shiftrom.problem.model import Problem
from shiftrom.study.workflow.job import job

with job(snakemake) as settings, within("models", settings["name"]):
    problem, roms = Problem.from_groups(netcdf.read(snakemake.input.problem)), {}
    for name, groups in families.read(snakemake.input.basis).items():
        richer = Basis.from_groups(netcdf.unnest("richer", groups)) if "richer" in groups else None
        roms[name] = reduce(problem, Basis.from_groups(groups), richer=richer, **settings["members"][name])
        print(name, roms[name], *roms[name].notes, sep="\n  ")
    families.write(
        snakemake.output.rom, "reduced_model", {name: rom.to_groups() for name, rom in roms.items()}
    )
