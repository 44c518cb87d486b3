"""The paper's figures, and three further ones."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..plots.style import COLOURS, METHODS, panels, picture
from .claims import PAIRS, Given, inflow_models

PUBLISHED: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "markerfacecolor": "none",
    "markeredgewidth": 0.6,
}


def shared_and_own_paths(given: Given) -> Figure:
    figure, (left, middle, right) = panels(1, 3, 2.4)
    for split, label, style in ((None, "one shared path", "-"), (True, "one path per mode", "--")):
        course = given["advection"][0].one(derivative="stencil", path_per_mode=split).course
        left.semilogy(course["time"], course["error"] / course["norm"], style, label=label)
        middle.plot(course["time"], course["amplitude"][:, 1], style)
        right.plot(course["time"], course["path"][:, -1, 0], style)
    middle.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    left.set(title="(a) Relative error", xlabel="$t$")
    middle.set(title="(b) Second amplitude", xlabel="$t$")
    right.set(title="(c) Second path", xlabel="$t$")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def velocity_sweep(given: Given) -> Figure:
    figure, (left, right) = panels(1, 2, 3.0)
    results, published = given["sweep"][0], given["velocity_sweep"]
    cases = [
        (results.one(method="full"), "fom", "full model", "0.25"),
        (results.one(derivative="stencil"), "spod_2", "shifted POD, $r = 2$", COLOURS[0]),
        (results.one(method="pod", rank=3), "pod_3", "POD, $r = 3$", COLOURS[1]),
        (results.one(method="pod", rank=11), "pod_11", "POD, $r = 11$", COLOURS[2]),
    ]
    for model, key, label, colour in cases:
        right.semilogy(model.rows["c"], model.rows["seconds"], color=colour, label=label)
        right.semilogy(published["c"], published[f"seconds_{key}"], color=colour, **PUBLISHED)
        if key != "fom":
            left.semilogy(model.rows["c"], model.rows["online_error"], color=colour)
            left.semilogy(published["c"], published[f"error_{key}"], color=colour, **PUBLISHED)
    right.plot([], [], color="0.4", label="published", **PUBLISHED)
    for axes, title in ((left, "(a) Relative error"), (right, "(b) Time of one solve, in seconds")):
        axes.axvline(1, color="0.6", linestyle="--", linewidth=0.7, zorder=0)
        axes.set(title=title, xlabel="velocity $c$")
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def inflow_solution(given: Given) -> Figure:
    figure, (left, right) = panels(1, 2, 2.9)
    results = given["inflow"][2]
    picture(left, results.truth[:, 0], "(a) Full model")
    picture(
        right,
        results.one(method="shifted_pod", rank=4).course["difference"][:, 0],
        "(b) Error of shifted POD, $r = 4$",
        True,
    )
    return figure


def inflow_decay(given: Given) -> Figure:
    figure, both = panels(1, 2, 3.3, sharey=True)
    published = given["inflow_error_decay"]
    widths = sorted(set(published["mesh_width"]), reverse=True)
    for axes, method, letter in zip(both, ("shifted_pod", "pod"), "ab"):
        for results, width, colour in zip(given["inflow"], widths, COLOURS):
            models = inflow_models(results, method)
            rows = published[(published["method"] == method) & (published["mesh_width"] == width)]
            for stage, style, marker in (("online", "-", "o"), ("offline", "--", "s")):
                axes.semilogy(
                    [m.rank for m in models], [getattr(m, stage) for m in models], style, color=colour
                )
                axes.semilogy(
                    rows["rank"], rows[f"{stage}_error"], color=colour, **{**PUBLISHED, "marker": marker}
                )
        axes.set(title=f"({letter}) {METHODS[method][0].replace('shifted', 'Shifted')}", xlabel="rank $r$")
        axes.xaxis.get_major_locator().set_params(integer=True)
    both[0].set_ylabel("relative error")
    keys = [
        Line2D([], [], color=colour, label=f"mesh width {width:g}") for width, colour in zip(widths, COLOURS)
    ]
    keys += [
        Line2D([], [], color="0.4", dashes=style, label=stage)
        for stage, style in (("online", (1, 0)), ("offline", (3.7, 1.6)))
    ]
    keys += [
        Line2D([], [], color="0.4", label=f"published {stage}", **{**PUBLISHED, "marker": m})
        for stage, m in (("online", "o"), ("offline", "s"))
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
    return figure


def wave_steps(given: Given) -> Figure:
    figure, both = panels(1, 2, 2.8, sharey=True)
    for axes, (pair, name), letter in zip(both, PAIRS.items(), "ab"):
        for method, (label, colour) in METHODS.items():
            times = np.append(0, given["wave"][0].one(method=method, integrator=pair).course["step_time"])
            axes.plot(
                times,
                np.arange(1, len(times) + 1),
                ".-",
                color=colour,
                linewidth=0.7,
                label=f"{label} ({len(times)})",
            )
        axes.set(title=f"({letter}) Runge-Kutta {name}", xlabel="$t$")
        axes.legend(loc="upper left")
    both[0].set_ylabel("time points used")
    return figure


def burgers_solution(given: Given) -> Figure:
    figure, axes = panels(2, 2, 2.6)
    results = given["burgers"][0]
    picture(axes[0], results.truth[:, 0], "(a) Full model")
    for panel, letter, (method, rank) in zip(axes[1:], "bcd", (("shifted_pod", 7), ("pod", 7), ("pod", 32))):
        title = f"({letter}) Error of {METHODS[method][0]}, $r = {rank}$"
        picture(panel, results.one(method=method, rank=rank).course["difference"][:, 0], title, True)
    return figure


def burgers_path(given: Given) -> Figure:
    figure, (axes,) = panels(width=4.0)
    model = given["burgers"][0].one(method="shifted_pod")
    axes.plot(model.course["time"], model.course["path"][:, 0, 0], label="online")
    axes.plot(model.about["time"], model.about["training_path"][:, 0, 0], "--", label="offline, by alignment")
    axes.set(xlabel="$t$", ylabel="path $p$")
    axes.legend()
    return figure


PHASES = {None: "least residual", "freeze": "freezing", "reduced_freeze": "reduced freezing"}


def phase_conditions(given: Given) -> Figure:
    figure, axes = panels(2, 2, 2.4, sharex=True)
    cases = (("Advection-diffusion", given["advection"][0], 2), ("Burgers", given["converged"][0], 7))
    for column, (title, results, rank) in enumerate(cases):
        top, bottom = axes[column], axes[2 + column]
        for (phase, label), style in zip(PHASES.items(), ("-", "--", "-.")):
            model = results.one(phase=phase, derivative=None, rank=rank)
            course, status = model.course, model.rows["status"].iloc[0]
            label += "" if status == "ok" else f" ({status.replace('_', '-')})"
            top.plot(course["time"], course["path"][:, 0, 0], style, label=label)
            bottom.semilogy(course["time"], course["error"] / course["norm"], style)
        top.set(title=f"({'ab'[column]}) {title}, $r = {rank}$", ylabel="path $p$")
        bottom.set(xlabel="$t$", ylabel="relative error")
        top.legend(loc="upper left")
    return figure


def error_bounds(given: Given) -> Figure:
    figure, (left, right) = panels(1, 2, 3.0)
    model = given["sweep"][0].one(method="shifted_pod", derivative=None)
    kinds = {
        "error_bound_paper": "the paper's bound",
        "error_bound": "integrated residual",
        "error_bound_two_level": "two-level bound",
    }
    for key, label in kinds.items():
        left.semilogy(model.course["time"], model.course[key], label=label)
        right.plot(model.rows["c"], model.rows[key] / model.rows["final_error"])
    left.semilogy(model.course["time"], model.course["error"], ":", color="black", label="true error")
    right.axhline(1, color="black", linestyle=":")
    left.set(title="(a) Error and its bounds at $c = 1$", xlabel="$t$", ylabel="$L^2$ norm")
    right.set(title="(b) Bound / true error at the final time", xlabel="velocity $c$", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def shift_derivative(given: Given) -> Figure:
    figure, all_axes = panels(1, 3, 2.7)
    cases = zip(
        ("(a) Burgers", "(b) Inflow, mesh 0.005", "(c) Inflow, mesh 0.0025"),
        [*given["converged"], *given["inflow"]],
    )
    for axes, (title, results) in zip(all_axes, cases):
        for derivative, label, colour in (
            ("stencil", "stencil derivative", COLOURS[1]),
            (None, "exact derivative", COLOURS[0]),
        ):
            models = results.where(method="shifted_pod", derivative=derivative, phase=None)
            axes.semilogy(
                [m.rank for m in models], [m.online for m in models], "o-", color=colour, label=label
            )
        axes.semilogy(
            [m.rank for m in models], [m.offline for m in models], ":", color="black", label="offline error"
        )
        axes.set(title=title, xlabel="rank $r$")
        axes.xaxis.get_major_locator().set_params(integer=True)
    all_axes[0].set_ylabel("relative error")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


FIGURES = {
    "figure_7_1": shared_and_own_paths,
    "figure_7_2": velocity_sweep,
    "figure_7_3": inflow_solution,
    "figure_7_4": inflow_decay,
    "figure_7_5": wave_steps,
    "figure_7_6": burgers_solution,
    "figure_7_7": burgers_path,
    "phase_conditions": phase_conditions,
    "error_bounds": error_bounds,
    "shift_derivative": shift_derivative,
}
