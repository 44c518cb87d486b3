"""Fail unless `auto` and `shifted_pod` meet their accuracy on every problem of the suite's table."""

import sys

import pandas as pd

table = pd.read_csv(sys.argv[1])
print(table.drop(columns="reason").to_string())
required = table[table["method"].isin(["auto", "shifted_pod"])]
missed = required[~required["met"]]
if len(missed) or required.empty:
    sys.exit(f"These miss their accuracy:\n{missed.to_string()}")
