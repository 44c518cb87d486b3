"""Simulate a study's training points, or complete its problem from a file of snapshots."""

from shiftrom.core.errors import within
from shiftrom.problem.model import Problem
from shiftrom.study.steps import sources
from shiftrom.study.steps.grid_error import with_grid_error
from shiftrom.study.steps.snapshots import full_solutions, points, save_training
from shiftrom.study.workflow.job import job

with job(snakemake) as settings:
    if snakemake.input.file:
        snapshots = sources.read(snakemake.input.file, settings["snapshots"], settings["problem"])
        problem, snapshots = sources.complete(settings["problem"], snapshots)
    else:
        with within("problem"):
            problem = Problem(**settings["problem"])
            table, exact = (
                points(problem, settings.get("training", {})),
                settings.get("snapshots", {}).get("exact"),
            )
            snapshots = full_solutions(problem, table, settings["simulation"], exact)
        snapshots = with_grid_error(problem, snapshots, settings)
    save_training(problem, snapshots, snakemake.output.problem, snakemake.output.snapshots)
