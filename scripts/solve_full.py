"""Time the full model at a chunk of points."""

from shiftrom.core.storage import families
from shiftrom.study.steps.snapshots import chunk_points, load_problem
from shiftrom.study.steps.solves import solve_full
from shiftrom.study.workflow.job import job

with job(snakemake) as settings:
    problem, training = load_problem(snakemake.input.problem)
    table, compared = chunk_points(problem, training, settings)
    runs = {}
    for name, keys in settings["members"].items():
        solver = {key: value for key, value in keys.items() if key != "method"}
        runs[name] = solve_full(problem, table, compared, solver, settings["sampling"]["timed"])
    families.write(snakemake.output.runs, "runs", runs)
