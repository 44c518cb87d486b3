"""What a report opens with: which model to use, how good and fast it is, and where not to trust it."""

import math

import pandas as pd

from ..study.results import Outcome, Results

ERRORS = ("worst_field_error", "online_error", "offline_error")  # the first that was measured counts


def failed(rows: pd.DataFrame) -> pd.Series:
    return ~rows["status"].isin(["ok", "skipped"])


def recommended(results: Results) -> Outcome | None:
    """The most accurate reduced model among those that failed least often. Solved models come first."""

    def order(model: Outcome) -> tuple[bool, int, float]:
        measure, error = _worst_error(model)
        return measure == "offline_error", int(failed(model.rows).sum()), error

    judged = [model for model in results.models if model.rank and math.isfinite(_worst_error(model)[1])]
    return min(judged, key=order, default=None)


def verdict(results: Results) -> dict[str, str]:
    """Short statements, by heading."""
    model = recommended(results)
    if model is None:
        return {"Most accurate model": "None: no reduced model has a finite error at every compared point."}
    measure, error = _worst_error(model)
    choice = f"{model.name}, of rank {model.rank}"
    if measure == "offline_error":
        return {
            "Closest fit": choice,
            "Offline error": f"{error:.2e}",
            "Do not trust it": "As a prediction: no solve was compared with the full model.",
        }
    return {
        "Most accurate model": choice,
        "Worst error": f"{error:.2e}, over {model.rows[measure].count()} compared point(s)",
        "Speed-up": _speed_up(results, model),
        "Do not trust it": " ".join(_warnings(results, model, measure)),
    }


def ranges(rows: pd.DataFrame, names: list[str]) -> str:
    """The span of each parameter in these rows."""
    spans = [(name, rows[name].min(), rows[name].max()) for name in names]
    return ", ".join(
        f"{name} = {low:.4g}" if low == high else f"{low:.4g} ≤ {name} ≤ {high:.4g}"
        for name, low, high in spans
    )


def _worst_error(model: Outcome) -> tuple[str, float]:
    for measure in ERRORS:
        if measure in model.rows and model.rows[measure].notna().any():
            return measure, float(model.rows[measure].max())
    return ERRORS[-1], math.inf


def _speed_up(results: Results, model: Outcome) -> str:
    own = _median_seconds(model)
    full = min(map(_median_seconds, results.where(method="full")), default=math.nan)
    if not full / own > 0:
        return f"Not measured: add a model with 'method: full'. A solve takes {own:.2g} s."
    return f"{full / own:.3g} times: {own:.2g} s a solve, against {full:.2g} s for the full model"


def _median_seconds(model: Outcome) -> float:
    return model.rows["seconds"].where(model.rows["status"] == "ok").median()


def _warnings(results: Results, model: Outcome, measure: str) -> list[str]:
    rows, warnings = model.rows, []
    varied = [name for name in results.parameters if rows[name].nunique() > 1]
    flags = {"failed": failed(rows)}
    if "doubtful" in rows:
        flags["is doubtful"] = rows["doubtful"]
    if model.validation is not None:
        accuracy = model.validation.attrs["accuracy"]
        flags[f"misses the accuracy {accuracy:g}"] = rows[measure] > accuracy
        if not model.validation.attrs["met"]:
            warnings.append("It missed its accuracy in validation.")
    for label, flagged in flags.items():
        if flagged.any():
            place = f" ({ranges(rows[flagged], varied)})" if varied else ""
            warnings.append(f"It {label} at {flagged.sum()} of {len(rows)} points{place}.")
    compared = rows.dropna(subset=measure)
    if results.parameters:
        warnings.append(f"It is untested beyond {ranges(compared, results.parameters)}.")
    return warnings or ["Beyond the one run that it was compared with."]
