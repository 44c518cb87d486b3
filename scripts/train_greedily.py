"""Choose a study's training points greedily, and simulate them."""

from shiftrom.core.errors import within
from shiftrom.problem.model import Problem
from shiftrom.study.steps.greedy import train_greedily
from shiftrom.study.steps.grid_error import with_grid_error
from shiftrom.study.steps.snapshots import noted, save_training
from shiftrom.study.workflow.job import job, tell

with job(snakemake) as settings:
    with within("problem"):
        problem = Problem(**settings["problem"])
    snapshots, notes = train_greedily(problem, settings)
    tell(notes)
    snapshots = with_grid_error(problem, noted(snapshots, *notes), settings)
    save_training(problem, snapshots, snakemake.output.problem, snakemake.output.snapshots)
