"""Choose a study's training points greedily, and simulate them."""

from shiftrom.errors import within
from shiftrom.problem.model import Problem
from shiftrom.study.data import save_training
from shiftrom.study.greedy import train_greedily
from shiftrom.study.job import job, tell

with job(snakemake) as settings:
    with within("problem"):
        problem = Problem(**settings["problem"])
    snapshots, notes = train_greedily(problem, settings)
    tell(notes)
    save_training(
        problem,
        snapshots.assign_attrs(notes="\n".join(notes)),
        snakemake.output.problem,
        snakemake.output.snapshots,
    )
