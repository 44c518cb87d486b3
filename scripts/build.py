"""Build a model for an accuracy, or interpolate a study's training runs."""

from shiftrom.core.errors import within
from shiftrom.study.steps.building import built_model
from shiftrom.study.steps.snapshots import load_problem
from shiftrom.study.workflow.job import job

with job(snakemake) as settings, within("models", settings["name"]):
    problem = load_problem(snakemake.input.problem[0])[0] if snakemake.input.problem else None
    built_model(problem, snakemake.input.runs, settings).save(snakemake.output.rom)
