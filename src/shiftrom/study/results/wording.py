"""Numbers, points and ranges as the report and the terminal print them."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

NOTHING = "-"
KINDS = {"shifted_pod": "shifted POD", "pod": "POD", "interpolated": "interpolation"}


def two_digits(value: float) -> str:
    """Which is all that a timing has."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"


def scientific(value: float, decimals: int = 1) -> str:
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.{decimals}e}").removesuffix("e0")


def duration(seconds: float) -> str:
    seconds = float(f"{seconds:.2g}")  # so that 999 µs become 1 ms
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{two_digits(seconds / size)} {unit}"
    return f"{two_digits(seconds / 1e-6)} µs"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def sizes(ranks: Sequence[int]) -> str:
    """The ranks of the frames, such as 9+1."""
    return "+".join(map(str, ranks))


def point(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in values.items())


def spans(rows: pd.DataFrame, names: Sequence[str]) -> str:
    """The range of each parameter in these rows."""
    ends = [(name, rows[name].min(), rows[name].max()) for name in names]
    return ", ".join(
        f"{name} = {low:.4g}" if low == high else f"{low:.4g} ≤ {name} ≤ {high:.4g}"
        for name, low, high in ends
    )


def described(method: str, ranks: Sequence[int]) -> str:
    """Such as: shifted POD with 9+1 modes."""
    return f"{KINDS[method]} with {sizes(ranks)} {'mode' if sum(ranks) == 1 else 'modes'}"
