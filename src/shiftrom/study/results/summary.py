"""The short table that a command ends with, and that a report opens with."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
import xarray as xr

from . import wording
from .stored import Outcome, Results
from .wording import NOTHING

MOST_MODELS = 6  # of a study; beyond that, each entry of its `models` is shown by its best member
USELESS = 0.5  # an online error at which a model is neither timed nor advised: that of a constant is 1

ONLINE, LEFT_OUT, OFFLINE = "online", "left out", "offline"  # how an error was measured, the best way first


class MeasuredError(NamedTuple):
    value: float
    measure: str


class SummaryRow(NamedTuple):
    """One row. Of its `points`, so many are `doubtful`, and so many of those `failed`."""

    model: str
    ranks: list[int]
    error: MeasuredError
    speed_up: float | None = None
    points: int = 0
    doubtful: int = 0
    failed: int = 0

    @classmethod
    def of(cls, model: Outcome) -> "SummaryRow":
        rows, speed_up = model.rows, model.speed["speed_up"] if model.speed else None
        name = model.name
        if model.validation is not None and name != model.settings["method"]:  # a build may have chosen it
            name += f" ({wording.KINDS[model.settings['method']]})"
        if "doubtful" not in rows:
            return cls(name, model.ranks, worst_error(model))
        counts = len(rows), int(rows["doubtful"].sum()), int(model.failed.sum())
        return cls(name, model.ranks, worst_error(model), speed_up, *counts)

    def cells(self) -> dict[str, str]:
        error = wording.scientific(self.error.value) if math.isfinite(self.error.value) else NOTHING
        if self.error.measure != ONLINE:
            error += f" ({self.error.measure})"
        doubtful = f"{self.doubtful} of {self.points}" if self.points else NOTHING
        speed_up = wording.two_digits(self.speed_up) if self.speed_up else NOTHING
        if self.speed_up and self.speed_up < 1:
            speed_up += " (slower than the full model)"
        return {
            "model": self.model,
            "size": wording.sizes(self.ranks),
            "worst error": f"{self.failed} failed" if self.failed else error,
            "speed-up": speed_up,
            "doubtful": doubtful,
        }


def summary_table(rows: Iterable[SummaryRow]) -> pd.DataFrame:
    return pd.DataFrame([row.cells() for row in rows])


def worst_error(model: Outcome) -> MeasuredError:
    """In the sense of an accuracy, unless it is offline. It is infinite if a compared solve failed."""
    rows = model.rows
    if "worst_field_error" in rows and rows["worst_field_error"].notna().any():
        return MeasuredError(float(rows["worst_field_error"].max()), ONLINE)
    if model.validation is not None and "extrapolated" in model.validation:
        return left_out_error(model.validation)
    return MeasuredError(model.offline, OFFLINE)


def left_out_error(validation: xr.Dataset) -> MeasuredError:
    """The worst of the runs that lie between others, or of all if none does."""
    errors = validation["error"].max("field").values
    inner = ~validation["extrapolated"].values.astype(bool)
    return MeasuredError(float(errors[inner].max() if inner.any() else errors.max()), LEFT_OUT)


def by_accuracy(model: Outcome) -> tuple[int, int, float]:
    """A key for sorting: the better measure first, then fewer failures, then the smaller error."""
    error = worst_error(model)
    value = math.inf if math.isnan(error.value) else error.value
    return (ONLINE, LEFT_OUT, OFFLINE).index(error.measure), int(model.failed.sum()), value


def shortlist(results: Results) -> list[Outcome]:
    """The reduced models that are timed and shown, in the study's order."""
    reduced = [model for model in results.models if model.rank]
    if len(reduced) <= MOST_MODELS:
        return reduced
    families: dict[str, list[Outcome]] = {}
    for model in reduced:
        is_built = model.validation is not None  # each was asked for by its accuracy
        families.setdefault(model.name if is_built else model.family, []).append(model)
    return [min(members, key=by_accuracy) for members in families.values()]
