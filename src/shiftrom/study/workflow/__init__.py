"""The plan of a study's jobs, and what connects them to Snakemake. Nothing here computes."""
