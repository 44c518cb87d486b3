"""Fail unless every claim of a table holds. A row that is only reported is no claim."""

import sys

import pandas as pd

from shiftrom.paper.claims import failures

claims = pd.read_csv(sys.argv[1]).dropna(subset="holds")
failed = failures(claims)
print(f"{len(claims) - len(failed)} of {len(claims)} claims hold")
if len(failed) or claims.empty:
    sys.exit(failed.to_string())
