"""Build a model of one problem of the suite by one method, and measure it."""

import json
from pathlib import Path

from shiftrom.benchmark.accuracy import built_row, plain_row
from shiftrom.benchmark.cases import Case, SharedRuns
from shiftrom.core.storage.atomic import atomic
from shiftrom.study.workflow.job import job

with job(snakemake) as settings:
    case = Case.read(snakemake.input.study)
    shared = SharedRuns.load(snakemake.input.truth)
    if snakemake.input.auto:
        row = plain_row(case, shared, json.loads(Path(snakemake.input.auto[0]).read_text()))
    else:
        row = built_row(case, shared, snakemake.wildcards.method, settings["seconds"], settings["trust"])
    with atomic(snakemake.output.row) as scratch:
        scratch.write_text(json.dumps(row))
