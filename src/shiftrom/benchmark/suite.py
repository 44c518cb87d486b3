"""All measurements, on the shipped studies."""

from itertools import chain

import pandas as pd

from ..problem.model import Problem
from ..study.schema import Study
from . import full, offline, online


def measure(*studies: Study) -> pd.DataFrame:
    """The studies are advection-diffusion, Burgers, the wave, inflow, two dimensions and the fire."""
    problems = [Problem(**study.model_dump(exclude_none=True)["problem"]) for study in studies]
    advection, burgers, wave, inflow, planar, fire = problems
    rows = []
    for row in chain(
        full.rows(),
        online.advection(advection),
        online.burgers(burgers),
        online.inflow(inflow),
        online.planar(planar),
        online.fire(fire, studies[-1].training or {}, *studies[-1].models.values()),
        online.finer_grid("Advection-diffusion", advection, [2], [1]),
        online.finer_grid("Wave", wave, [1, 1], [1, -1]),
        online.finer_grid("Burgers", burgers, [7], None),
        online.finer_grid("Inflow", inflow, [4], [1]),
        offline.decomposition(),
    ):
        print(row, flush=True)
        rows.append(row)
    return pd.DataFrame(rows)
