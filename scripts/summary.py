"""Draw a study's errors, and the frames of its best model."""

from shiftrom.plots.style import save
from shiftrom.plots.summary import frames, summary
from shiftrom.study.results.stored import Results
from shiftrom.study.workflow.job import job

with job(snakemake) as places:
    results = Results(snakemake.input.errors, *snakemake.input.speed)
    files = {name: snakemake.input.models[index] for name, index in places.items()}
    save(summary(results), snakemake.output.png)
    save(frames(results, files), snakemake.output.frames)
