"""The paper's claims and tables, from the results of its studies.

Published numbers are those of Black, Schulze and Unger (2020). They are compared with, and never used.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.grids import Array
from ..study.results.stored import Outcome, Results
from .catalogue import PUBLISHED, ROLES

Given = Mapping[str, Any]  # a list of Results for each role, and a table for each published curve


def read_roles(files: Mapping[str, Any]) -> Given:
    """`files` has the `errors.nc` of each study of some roles, and a CSV file for each published curve."""
    curves = {name: pd.read_csv(files[name]) for name in PUBLISHED}
    results = {role: list(map(Results, paths)) for role, paths in files.items() if role in ROLES}
    return {**curves, **results}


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
    """The rows of a table of claims that do not hold. A row that is only reported is not among them."""
    return claims[claims["holds"].eq(False)]


PAIRS = {"rk45": "4(5) pair", "rk23": "2(3) pair"}
METHODS = {"full": "full model", "pod": "POD", "shifted_pod": "shifted POD"}
STEPS = {"rk45": (202, 51, 15), "rk23": (189, 194, 16)}  # Table 7.1
BURGERS = {
    ("shifted_pod", 7): (4.4e-3, 3.8e-3),
    ("pod", 7): (7.2e-2, 2.1e-1),
    ("pod", 32): (1.7e-3, 3.5e-3),
}  # Table 7.2


def tables(given: Given) -> dict[str, pd.DataFrame]:
    """Every claim, and the paper's two tables, by the names in the catalogue."""
    claims = [
        *advection_claims(*given["advection"]),
        *sweep_claims(given["sweep"][0], given["velocity_sweep"]),
        *inflow_claims(given["inflow"], given["inflow_error_decay"]),
        *wave_claims(*given["wave"]),
        *burgers_claims(*given["burgers"]),
    ]
    return {
        "claims": pd.DataFrame(claims),
        "table_7_1": step_table(*given["wave"]),
        "table_7_2": burgers_table(*given["burgers"]),
    }


def advection_claims(results: Results) -> Iterator[Claim]:
    shared = results.one(derivative="stencil", path_per_mode=None)
    own = results.one(derivative="stencil", path_per_mode=True)
    name = "Advection-diffusion"
    yield at_most(f"{name}: offline error, r = 2", 8.6e-3, shared.offline).resting_on(shared)
    yield within(f"{name}: online error, one shared path", 4.3e-3, shared.online, 5).resting_on(shared)
    yield within(f"{name}: online error, one path per mode", 3.6e-2, own.online, 10).resting_on(own)
    crossing = first_zero(shared.course["time"].values, shared.course["amplitude"].values[:, 1])
    claim = f"{name}: time at which the second amplitude crosses zero"
    yield Claim(claim, 0.45, crossing, "within 0.02", abs(crossing - 0.45) <= 0.02).resting_on(shared)


def first_zero(times: Array, values: Array) -> float:
    """Where the line through `values` first meets zero, or NaN if it never does."""
    changes = np.flatnonzero(values[:-1] * values[1:] <= 0)
    if len(changes) == 0:
        return np.nan
    k = changes[0]
    return float(times[k] + (times[k + 1] - times[k]) * values[k] / (values[k] - values[k + 1]))


def sweep_claims(results: Results, published: pd.DataFrame) -> Iterator[Claim]:
    for method, rank, column in (
        ("shifted_pod", 2, "error_spod_2"),
        ("pod", 3, "error_pod_3"),
        ("pod", 11, "error_pod_11"),
    ):
        model = results.one(method=method, rank=rank, integrator="rk45")
        ours = dict(zip(model.rows["c"].round(6), model.rows["online_error"]))
        cases = {
            f"c = {c:g}": within("", value, ours.get(round(c, 6), np.nan), 3)
            for c, value in zip(published["c"], published[column])
        }
        yield worst(f"Velocity sweep: online error of {METHODS[method]}, r = {rank}", cases).resting_on(model)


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
                    if method == "pod":
                        case = within("", value, ours, 3 if index else 15)
                    else:
                        case = at_most("", value, ours, factor)
                    if rank in models:
                        case = case.resting_on(models[rank])
                    cases[f"r = {rank}"] = case
                yield worst(f"Inflow, mesh {width:g}: {stage} error of {METHODS[method]}", cases)


def time_points(model: Outcome) -> int:
    """As in MATLAB, a count of steps includes the initial time."""
    return int(model.rows["steps"].iloc[0]) + 1


def step_table(wave: Results) -> pd.DataFrame:
    """Table 7.1."""
    rows = []
    for pair, counts in STEPS.items():
        ours = [time_points(wave.one(method=method, integrator=pair)) for method in METHODS]
        for label, count, published in zip(METHODS.values(), ours, counts):
            rows.append((PAIRS[pair], label, count, round(100 * count / ours[0]), published))
    return pd.DataFrame(rows, columns=["integrator", "model", "steps", "percent_of_full", "published_steps"])


def wave_claims(results: Results) -> Iterator[Claim]:
    shifted = results.one(method="shifted_pod", integrator="trapezoidal")
    exact = Claim(
        "Wave: offline error, r = 2", 7e-16, shifted.offline, "at most 1e-14", shifted.offline <= 1e-14
    )
    yield exact.resting_on(shifted)
    yield at_most("Wave: online error", 3.2e-10, shifted.online).resting_on(shifted)
    for pair, counts in STEPS.items():
        for method, published in zip(METHODS, counts):
            model = results.one(method=method, integrator=pair)
            name = f"Wave: steps of the {PAIRS[pair]}, {METHODS[method]}"
            if method == "shifted_pod":
                claim = at_most(name, published, time_points(model))
            elif (pair, method) == ("rk23", "pod"):
                claim = reported(name, published, time_points(model))
            else:
                claim = within(name, published, time_points(model), 20)
            yield claim.resting_on(model)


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
    for (method, rank), (offline, online) in BURGERS.items():
        model = results.one(method=method, rank=rank)
        name = f"Burgers: {METHODS[method]}, r = {rank}"
        if method == "pod":
            spectral = float(model.about.attrs.get("spectral_error", np.nan))
            yield within(f"{name}, offline error in the spectral norm", offline, spectral, 5).resting_on(
                model
            )
            yield within(f"{name}, online error", online, model.online, 3).resting_on(model)
        else:
            yield at_most(f"{name}, offline error", offline, model.offline).resting_on(model)
            yield at_most(f"{name}, online error", online, model.online).resting_on(model)
