"""Fail unless every row of a claims table holds."""

import sys

import pandas as pd

claims = pd.read_csv(sys.argv[1])
failed = claims[~claims["holds"]]
print(f"{len(claims) - len(failed)} of {len(claims)} claims hold")
if len(failed) or claims.empty:
    sys.exit(failed.to_string())
