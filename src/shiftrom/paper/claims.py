"""The paper's claims and tables, from the results of its studies.

Published numbers are those of Black, Schulze and Unger (2020). They are compared with, and never used.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..study.results import Outcome, Results

PAIRS = {"rk45": "4(5) pair", "rk23": "2(3) pair"}
METHODS = {"full": "full model", "pod": "POD", "shifted_pod": "shifted POD"}
STEPS = {"rk45": (202, 51, 15), "rk23": (189, 194, 16)}  # Table 7.1
BURGERS = {
    ("shifted_pod", 7): (4.4e-3, 3.8e-3),
    ("pod", 7): (7.2e-2, 2.1e-1),
    ("pod", 32): (1.7e-3, 3.5e-3),
}  # Table 7.2


class Claim(NamedTuple):
    claim: str
    published: float
    ours: float
    rule: str
    holds: bool


def at_most(claim: str, published: float, ours: float, factor: float = 1) -> Claim:
    rule = "at most published" if factor == 1 else f"at most {factor} times published"
    return Claim(claim, published, ours, rule, bool(ours <= factor * published))


def within(claim: str, published: float, ours: float, percent: float) -> Claim:
    return Claim(
        claim, published, ours, f"within {percent:g}%", bool(abs(ours / published - 1) <= percent / 100)
    )


def worst(claim: str, cases: dict[str, Claim]) -> Claim:
    """One row for a claim about many cases: it shows the case that is furthest from holding."""

    def badness(label: str) -> tuple[bool, float]:
        case = cases[label]
        ratio = case.ours / case.published
        return not case.holds, abs(ratio - 1) if case.rule.startswith("within") else ratio

    label = max(cases, key=badness)
    return cases[label]._replace(claim=f"{claim} (worst of {len(cases)}: {label})")


def advection_claims(results: Results) -> Iterator[Claim]:
    shared, own = (results.one(derivative="stencil", path_per_mode=split) for split in (None, True))
    yield at_most("Advection-diffusion: offline error, r = 2", 8.6e-3, shared.offline)
    yield within("Advection-diffusion: online error, one shared path", 4.3e-3, shared.online, 5)
    yield within("Advection-diffusion: online error, one path per mode", 3.6e-2, own.online, 10)
    second, times = shared.course["amplitude"].values[:, 1], shared.course["time"].values
    k = int(np.argmax(second[:-1] * second[1:] <= 0))
    crossing = float(times[k] + (times[k + 1] - times[k]) * second[k] / (second[k] - second[k + 1]))
    holds = bool(second[k] * second[k + 1] <= 0 and abs(crossing - 0.45) <= 0.02)
    yield Claim(
        "Advection-diffusion: time at which the second amplitude crosses zero",
        0.45,
        crossing,
        "within 0.02",
        holds,
    )


def sweep_claims(results: Results, published: pd.DataFrame) -> Iterator[Claim]:
    for method, rank, column in (
        ("shifted_pod", 2, "error_spod_2"),
        ("pod", 3, "error_pod_3"),
        ("pod", 11, "error_pod_11"),
    ):
        rows = results.one(method=method, rank=rank, integrator="rk45").rows
        ours = dict(zip(rows["c"].round(6), rows["online_error"]))
        cases = {
            f"c = {c:g}": within("", value, ours.get(round(c, 6), np.nan), 3)
            for c, value in zip(published["c"], published[column])
        }
        yield worst(f"Velocity sweep: online error of {METHODS[method]}, r = {rank}", cases)


def inflow_models(results: Results, method: str) -> list[Outcome]:
    """Those with the paper's numerics."""
    return results.where(method=method, integrator="trapezoidal")


def inflow_claims(meshes: Sequence[Results], published: pd.DataFrame) -> Iterator[Claim]:
    """`meshes` run from coarse to fine."""
    for index, (results, width) in enumerate(
        zip(meshes, sorted(set(published["mesh_width"]), reverse=True), strict=True)
    ):
        for method in ("pod", "shifted_pod"):
            rows = published[(published["mesh_width"] == width) & (published["method"] == method)]
            models = {model.rank: model for model in inflow_models(results, method)}
            for stage, factor in (("offline", 1.3), ("online", 1.4)):
                cases = {}
                for rank, value in zip(rows["rank"], rows[f"{stage}_error"]):
                    ours = getattr(models.get(rank), stage, np.nan)
                    cases[f"r = {rank}"] = (
                        within("", value, ours, 3 if index else 15)
                        if method == "pod"
                        else at_most("", value, ours, factor)
                    )
                yield worst(f"Inflow, mesh {width:g}: {stage} error of {METHODS[method]}", cases)


def step_table(wave: Results) -> pd.DataFrame:
    """Table 7.1. As in MATLAB, a count includes the initial time."""
    rows = []
    for pair, counts in STEPS.items():
        ours = [int(wave.one(method=method, integrator=pair).rows["steps"].iloc[0]) + 1 for method in METHODS]
        for label, count, published in zip(METHODS.values(), ours, counts):
            rows.append((PAIRS[pair], label, count, round(100 * count / ours[0]), published))
    return pd.DataFrame(rows, columns=["integrator", "model", "steps", "percent_of_full", "published_steps"])


def wave_claims(results: Results) -> Iterator[Claim]:
    shifted = results.one(method="shifted_pod", integrator="trapezoidal")
    yield Claim(
        "Wave: offline error, r = 2", 7e-16, shifted.offline, "at most 1e-14", shifted.offline <= 1e-14
    )
    yield at_most("Wave: online error", 3.2e-10, shifted.online)
    for pair, model, ours, _, published in step_table(results).to_numpy().tolist():
        claim = f"Wave: steps of the {pair}, {model}"
        if model == METHODS["shifted_pod"]:
            yield at_most(claim, published, ours)
        elif (pair, model) == (PAIRS["rk23"], METHODS["pod"]):
            yield Claim(claim, published, ours, "reported", ours > 1)
        else:
            yield within(claim, published, ours, 20)


def burgers_table(results: Results) -> pd.DataFrame:
    """Table 7.2. Its offline errors of POD are in the spectral norm, so both norms are given."""
    rows = []
    for (method, rank), (offline, online) in BURGERS.items():
        model = results.one(method=method, rank=rank)
        rows.append(
            (
                METHODS[method],
                rank,
                model.offline,
                model.about.attrs.get("spectral_error", np.nan),
                model.online,
                offline,
                online,
            )
        )
    names = [
        "model",
        "rank",
        "offline_error",
        "offline_error_spectral",
        "online_error",
        "published_offline",
        "published_online",
    ]
    return pd.DataFrame(rows, columns=names)


def burgers_claims(results: Results) -> Iterator[Claim]:
    for model, rank, offline, spectral, online, *published in burgers_table(results).to_numpy().tolist():
        name = f"Burgers: {model}, r = {rank}"
        if model == METHODS["pod"]:
            yield within(f"{name}, offline error in the spectral norm", published[0], spectral, 5)
            yield within(f"{name}, online error", published[1], online, 3)
        else:
            yield at_most(f"{name}, offline error", published[0], offline)
            yield at_most(f"{name}, online error", published[1], online)
