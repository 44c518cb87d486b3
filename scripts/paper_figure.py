"""Draw one of the paper's figures, or one of the further ones."""

from shiftrom.paper.claims import read_roles
from shiftrom.paper.figures import FIGURES
from shiftrom.plots.style import save
from shiftrom.study.workflow.job import job

with job(snakemake):
    draw = FIGURES[snakemake.wildcards.figure]
    save(draw(read_roles(snakemake.input)), *snakemake.output)
