"""Gather a study's chunks, and compare every model with the full one."""

from shiftrom.core.storage import families, netcdf
from shiftrom.study.loading import load
from shiftrom.study.results.stored import write_csv
from shiftrom.study.steps.comparison import Comparison
from shiftrom.study.steps.snapshots import load_problem
from shiftrom.study.workflow.job import job

with job(snakemake) as settings:
    files = {key: iter(snakemake.input[key]) for key in ("bases", "runs", "truths")}
    problem, training = load_problem(snakemake.input.problem[0]) if snakemake.input.problem else (None, None)
    comparison = Comparison(problem, training, netcdf.read(snakemake.input.snapshots)[""]["snapshots"])
    for family in settings["families"].values():
        if family["method"] == "built":
            ((name, keys),) = family["online"].items()
            comparison.add_built(name, family["name"], keys, load(next(files["bases"])))
            continue
        bases = families.read(next(files["bases"])) if family["offline"] else {}
        for name, keys in family["online"].items():
            comparison.add_model(
                name, family["name"], family["offline"].get(name, {}) | keys, bases.get(name)
            )
    for chunk in settings["chunks"].values():
        runs = {
            name: run
            for _ in settings["families"]
            for name, run in families.read(next(files["runs"])).items()
        }
        truth = netcdf.read(next(files["truths"]))[""]["snapshots"] if chunk.get("compared") else None
        comparison.add_chunk(runs, chunk.get("compared"), truth)
    comparison.save(snakemake.output.errors, settings["title"])
    write_csv(comparison.table(), snakemake.output.table)
