# Runs the workflow on Slurm:  snakemake --profile workflow/profiles/slurm
# An installed package has it too:  shiftrom run STUDY.yaml --profile slurm
executor: slurm
retries: 2  # memory and run time double with each attempt
latency-wait: 60
local-cores: 2

# ---- Site settings. Copy this folder, and change what is below. ----
jobs: 100
default-resources:
  mem_mb: 2000
  runtime: 30
  # slurm_partition: compute
  # slurm_account: my-project  # only on a site with accounting

# A site without accounting (where `sacct` fails) is detected, and its jobs get no account.
# These two say so in advance:
# slurm-status-command: squeue
# slurm-no-account: true
