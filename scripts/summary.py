"""Draw a study's errors, and the frames of its best model."""

from shiftrom.plots.style import save
from shiftrom.plots.summary import frames, summary
from shiftrom.study.job import job
from shiftrom.study.results import Results

with job(snakemake) as places:
    results = Results(snakemake.input.errors, *snakemake.input.speed)
    files = {name: snakemake.input.models[index] for name, index in places.items()}
    save(summary(results), snakemake.output.png)
    save(frames(results, files), snakemake.output.frames)
