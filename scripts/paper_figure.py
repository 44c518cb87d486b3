"""Draw one of the paper's figures, or one of the further ones."""

from shiftrom.paper import figures as paper
from shiftrom.paper import further_figures as further
from shiftrom.paper.inputs import read_roles
from shiftrom.plots.style import save
from shiftrom.study.job import job

with job(snakemake):
    draw = {**paper.FIGURES, **further.FIGURES}[snakemake.wildcards.figure]
    save(draw(read_roles(snakemake.input)), *snakemake.output)
