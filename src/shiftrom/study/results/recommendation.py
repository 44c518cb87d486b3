"""Which model to use, how good and how fast it is, and where not to trust it."""

import math

import pandas as pd

from . import wording
from .stored import Outcome, Results
from .summary import LEFT_OUT, OFFLINE, ONLINE, USELESS, MeasuredError, by_accuracy, shortlist, worst_error
from .wording import counted, duration, scientific, spans, two_digits

USE, ERROR, SPEED, DISTRUST = "Use", "Worst error", "Speed-up", "Do not trust it"
AS_GOOD = 1.25  # an error within this factor of the least
OFFLINE_ONLY = "As a prediction: it is a fit to these snapshots, and was tried on no others."


def recommended(results: Results) -> Outcome | None:
    """The fastest of the models that meet their accuracy, or else of about the most accurate ones."""
    models = sorted(shortlist(results), key=by_accuracy)
    candidates = [model for model in models if _meets_its_accuracy(model)]
    candidates = candidates or [model for model in models if _is_as_good(model, models[0])]
    return max(candidates, key=lambda model: model.speed["speed_up"] if model.speed else 0.0, default=None)


def recommendation(results: Results) -> dict[str, str]:
    """Short statements, by heading."""
    model = recommended(results)
    if model is None:
        return {USE: "The full model: this study has no other."}
    error = worst_error(model)
    if not math.isfinite(error.value):
        return {USE: "The full model: no reduced model was solved to the end at every compared point."}
    if error.measure == ONLINE and error.value >= USELESS:
        return {USE: f"The full model: even the best reduced one errs by {scientific(error.value)}."}
    if error.measure == LEFT_OUT:
        assert model.validation is not None
        runs = model.validation.coords.to_dataset().to_dataframe()
        return recommendation_for_runs(_described(model), error, runs)
    if error.measure == OFFLINE:
        return recommendation_for_fit(_described(model), error)
    compared = model.rows.dropna(subset="worst_field_error")
    new = int((compared["set"] == "test").sum())
    where = f"over {counted(len(compared), 'point')}, {new} of them new" if new else "where it was trained"
    return {
        USE: _advice(results, model),
        ERROR: f"{scientific(error.value)}, {where}.",
        SPEED: _speed_up(model),
        DISTRUST: " ".join(_doubts(results, model, compared)),
    }


def recommendation_for_fit(model: str, error: MeasuredError) -> dict[str, str]:
    """For a decomposition, which is not solved."""
    return {USE: model, ERROR: f"{scientific(error.value)}, offline", DISTRUST: OFFLINE_ONLY}


def recommendation_for_runs(model: str, error: MeasuredError, runs: pd.DataFrame) -> dict[str, str]:
    """For a model that interpolates `runs`, whose columns are their parameters, with no equation."""
    return {
        USE: model,
        ERROR: f"{scientific(error.value)}, when a run is left out and the others predict it",
        DISTRUST: f"Beyond its runs: {spans(runs, list(runs.select_dtypes('number')))}.",
    }


def _is_as_good(model: Outcome, best: Outcome) -> bool:
    (*kind, error), (*best_kind, least) = by_accuracy(model), by_accuracy(best)
    return kind == best_kind and error <= AS_GOOD * least


def _described(model: Outcome) -> str:
    return f"{model.name}: {wording.described(model.settings['method'], model.ranks)}"


def _meets_its_accuracy(model: Outcome) -> bool:
    if model.validation is None or "accuracy" not in model.settings or model.failed.any():
        return False
    error = worst_error(model)
    is_within = error.measure != ONLINE or error.value <= model.settings["accuracy"]
    return bool(model.validation.attrs["met"]) and is_within


def _advice(results: Results, model: Outcome) -> str:
    advice = f"{_described(model)}."
    if _meets_its_accuracy(model):
        advice += f" It meets the accuracy {scientific(model.settings['accuracy'], 0)}."
    elif len(shortlist(results)) > 1:
        advice += " No model here is much more accurate."
    if model.speed and model.speed["speed_up"] < 1:
        return f"The full model, which is faster at equal accuracy. Of the reduced ones, {advice}"
    return advice


def _speed_up(model: Outcome) -> str:
    if model.speed is None:
        return "Not measured."
    speed = model.speed
    ours, theirs = duration(speed["solve_seconds"]), duration(speed["full_seconds"])
    return (
        f"{two_digits(speed['speed_up'])} times. A solve takes {ours}, "
        f"and the full model {theirs} at equal accuracy "
        f"({speed['full_integrator']}, rtol {scientific(speed['full_rtol'], 0)}). "
        "Reconstructing whole fields takes further time."
    )


def _doubts(results: Results, model: Outcome, compared: pd.DataFrame) -> list[str]:
    rows, doubts = model.rows, []
    flags = {"it fails": model.failed, "it is doubtful": rows["doubtful"] & ~model.failed}
    if model.validation is not None and "accuracy" in model.settings:
        flags["it misses its accuracy"] = rows["worst_field_error"] > model.settings["accuracy"]
        if not model.validation.attrs["met"]:
            doubts.append("It missed its accuracy in validation.")
    for what, flagged in flags.items():
        if flagged.any():
            place = f" ({spans(rows[flagged], results.varied)})" if results.varied else ""
            doubts.append(f"At {flagged.sum()} of {counted(len(rows), 'point')}{place}, where {what}.")
    if results.parameters:
        doubts.append(f"Beyond {spans(compared, results.parameters)}: it was not compared there.")
    doubts = doubts or ["For another initial value or input: it was compared with one run."]
    if "grid_error" in rows and (own := rows["grid_error"].max()) > compared["online_error"].max():
        doubts.append(f"As the equation's exact solution: the grid itself errs by about {scientific(own)}.")
    return doubts
