# shiftrom's workflow. `snakemake --cores all` runs the configured studies and writes a report.

from snakemake.utils import min_version

min_version("9.10")


include: "workflow/rules/common.smk"
include: "workflow/rules/forks.smk"
include: "workflow/rules/slurm.smk"


# Every configured study, the paper's figures if its studies are among them, and the report.
rule all:
    default_target: True
    input:
        out("report.html"),


include: "workflow/rules/data.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/benchmark.smk"
include: "workflow/rules/suite.smk"
