"""Figures beyond the paper's, from the same studies."""

from matplotlib.figure import Figure

from ..plots.style import COLOURS, panels
from .inputs import Given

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


FIGURES = {draw.__name__: draw for draw in (phase_conditions, error_bounds, shift_derivative)}
