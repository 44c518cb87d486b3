"""Studies: what a study file says, the jobs that follow from it, and their results.

From the ground up:

    settings/   the keys of a study file, and reading it
    workflow/   the plan of jobs, and what connects them to Snakemake
    loading     opening what was stored
    results/    a finished study, as tables and reports read it
    steps/      the work of each job

A rule runs again when any code that its script imports changes. So the steps keep to a file each.
"""
