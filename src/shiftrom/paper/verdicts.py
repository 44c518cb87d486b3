"""The rules by which a claim holds or fails."""

from typing import NamedTuple

import pandas as pd

from ..study.results import Outcome


class Claim(NamedTuple):
    claim: str
    published: float
    ours: float
    rule: str
    holds: bool | None  # None for a number that is only reported

    def resting_on(self, model: Outcome) -> "Claim":
        """This claim, or its failure if a solve of `model` failed: one that stalls takes few steps."""
        failed = sorted(set(model.rows["status"]) - {"ok"})
        if not failed:
            return self
        return self._replace(rule=f"{self.rule}; but a solve has the status {', '.join(failed)}", holds=False)


def at_most(claim: str, published: float, ours: float, factor: float = 1) -> Claim:
    rule = "at most published" if factor == 1 else f"at most {factor} times published"
    return Claim(claim, published, ours, rule, bool(ours <= factor * published))


def within(claim: str, published: float, ours: float, percent: float) -> Claim:
    return Claim(
        claim, published, ours, f"within {percent:g}%", bool(abs(ours / published - 1) <= percent / 100)
    )


def reported(claim: str, published: float, ours: float) -> Claim:
    return Claim(claim, published, ours, "reported", None)


def worst(claim: str, cases: dict[str, Claim]) -> Claim:
    """One row for a claim about many cases: it shows the case that is furthest from holding."""

    def badness(label: str) -> tuple[bool, float]:
        case = cases[label]
        ratio = case.ours / case.published
        return not case.holds, abs(ratio - 1) if case.rule.startswith("within") else ratio

    label = max(cases, key=badness)
    return cases[label]._replace(claim=f"{claim} (worst of {len(cases)}: {label})")


def failures(claims: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of claims that do not hold. A row with no verdict is not among them."""
    return claims[claims["holds"].eq(False)]
