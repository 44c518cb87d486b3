# Snakemake reads this by itself, and only from beside the Snakefile.
# A job that was cut off simply runs again.
rerun-incomplete: true
