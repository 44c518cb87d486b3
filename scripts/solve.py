"""Solve one family of reduced models at a chunk of points."""

from shiftrom.online.model import ReducedModel
from shiftrom.storage import families
from shiftrom.study.data import chunk_points, load_problem
from shiftrom.study.job import job
from shiftrom.study.runs import solve_reduced

with job(snakemake) as settings:
    problem, training = load_problem(snakemake.input.problem)
    table, compared = chunk_points(problem, training, settings)
    runs = {
        name: solve_reduced(
            ReducedModel.from_groups(groups, problem=problem), table, compared, settings["sampling"]
        )
        for name, groups in families.read(snakemake.input.rom).items()
    }
    families.write(snakemake.output.runs, "runs", runs)
