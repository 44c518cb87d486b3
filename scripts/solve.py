"""Solve one family of reduced models at a chunk of points."""

from shiftrom.core.storage import families
from shiftrom.online.projected.model import ReducedModel
from shiftrom.study.loading import load
from shiftrom.study.steps.snapshots import chunk_points, load_problem
from shiftrom.study.steps.solves import solve_family
from shiftrom.study.workflow.job import job

with job(snakemake) as settings:
    problem, training = load_problem(snakemake.input.problem)
    table, compared = chunk_points(problem, training, settings)
    if settings["built"] is not None:
        roms = {settings["built"]: load(snakemake.input.rom)}
    else:
        stored = families.read(snakemake.input.rom)
        roms = {name: ReducedModel.from_groups(groups, problem=problem) for name, groups in stored.items()}
    runs = solve_family(roms, table, compared, settings["sampling"])
    families.write(snakemake.output.runs, "runs", runs)
