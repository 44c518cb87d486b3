"""Reading what the claims and the figures draw on."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..study.results import Results
from .catalogue import PUBLISHED, ROLES

Given = Mapping[str, Any]  # a list of Results for each role, and a table for each published curve


def read_roles(files: Mapping[str, Any]) -> Given:
    """`files` has the `errors.nc` of each study of some roles, and a CSV file for each published curve."""
    curves = {name: pd.read_csv(files[name]) for name in PUBLISHED}
    results = {role: list(map(Results, paths)) for role, paths in files.items() if role in ROLES}
    return {**curves, **results}
