"""Predict the fields at a study's sweep from its runs alone, and show how far that can be trusted."""

from shiftrom.core.errors import within
from shiftrom.core.storage import netcdf
from shiftrom.plots.prediction import prediction_figure
from shiftrom.plots.style import save
from shiftrom.study.loading import load
from shiftrom.study.results.stored import write_csv
from shiftrom.study.steps.prediction import Prediction, asked_points, check_runs
from shiftrom.study.workflow.job import job, tell

with job(snakemake) as settings:
    columns = {}
    if settings:
        runs = netcdf.read(snakemake.input.snapshots)[""]["snapshots"]
        with within("snapshots"):
            check_runs(runs)
        with within("sweep"):
            columns = asked_points(runs, settings["sweep"], settings["sampling"])
    prediction = Prediction.of(load(snakemake.input.rom), columns)
    tell(prediction.doubts)
    if columns:
        prediction.save(snakemake.output.fields, snakemake.output.points)
    write_csv(prediction.leave_one_out, snakemake.output.errors)
    save(prediction_figure(prediction), snakemake.output.png)
