"""Compare the results with the published ones."""

import pandas as pd

from shiftrom.paper import claims
from shiftrom.study.job import job, tell
from shiftrom.study.results import read_roles, write_csv

with job(snakemake):
    given = read_roles(snakemake.input)
    rows = [
        *claims.advection_claims(*given["advection"]),
        *claims.sweep_claims(*given["sweep"], given["velocity_sweep"]),
        *claims.inflow_claims(given["inflow"], given["inflow_error_decay"]),
        *claims.wave_claims(*given["wave"]),
        *claims.burgers_claims(*given["burgers"]),
    ]
    tell(f"this claim does not hold: {row.claim}" for row in rows if not row.holds)
    write_csv(pd.DataFrame(rows), snakemake.output.claims)
    write_csv(claims.step_table(*given["wave"]), snakemake.output.steps)
    write_csv(claims.burgers_table(*given["burgers"]), snakemake.output.burgers)
