"""Find the parameters that explain a study's measurements."""

from shiftrom.core.errors import within
from shiftrom.study.loading import load_member
from shiftrom.study.results.stored import write_csv
from shiftrom.study.steps.calibrating import calibrated
from shiftrom.study.workflow.job import job

with job(snakemake) as settings, within("calibration"):
    fit = calibrated(load_member(snakemake.input.rom, settings["model"]), settings)
    fit.save(snakemake.output.fit)
    write_csv(fit.table(), snakemake.output.table)
