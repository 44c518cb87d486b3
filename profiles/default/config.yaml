# Snakemake reads this by itself, and only from beside the Snakefile.
# A job that was cut off simply runs again.
rerun-incomplete: true
# Jobs are short, so solving for the best order would cost more than it gains.
scheduler: greedy
