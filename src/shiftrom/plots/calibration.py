"""The figure of a calibration."""

from matplotlib.figure import Figure

from ..training.calibration.fit import Fit
from .style import COLOURS, panels, plain


def draw(fit: Fit) -> Figure:
    """The measurements against the model, and the misfit over each parameter's range."""
    figure, (agreement, *searches) = panels(1, 1 + len(fit.parameters))
    agreement.plot(fit.predicted.values.ravel(), fit.measured.values.ravel(), ".")
    agreement.axline((float(fit.predicted.mean()),) * 2, slope=1, color="0.25")
    agreement.set(title="At the best point", xlabel="model", ylabel="measured")
    for axes, (name, value) in zip(searches, fit.parameters.items()):
        axes.plot(fit.misfit[name], fit.misfit, ".")
        axes.axvline(value, color=COLOURS[1])
        title = f"{plain(name)} = {value:.5g} ± {fit.standard_errors[name]:.2g}"
        axes.set(title=title, xlabel=plain(name), ylabel="misfit")
    return figure
