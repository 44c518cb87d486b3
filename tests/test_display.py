"""Summaries and figures show what the objects hold."""

import numpy as np
import pytest

import shiftrom as sr


def test_summaries_and_figures_of_a_travelling_wave():
    problem = sr.Problem(
        equations={"u": "-c*dx(u)"},
        parameters={"c": 1.0},
        domain={"x": {"start": 0, "stop": 1, "points": 64}},
        boundary="periodic",
        time=np.linspace(0, 0.2, 11),
        initial={"u": "exp(-100*(x - 0.4)**2)"},
    )
    assert "-c*dx(u)" in str(problem) and "-c*dx(u)" in problem._repr_html_()
    runs = problem.simulate({"c": [0.8, 0.9, 1.0, 1.1, 1.2]})
    model = sr.interpolate(runs)
    assert "0.8 to 1.2" in str(model)
    assert f"{model.basis.error:.3g}" in model.basis._repr_html_()
    modes = model.basis.plot().axes[0]
    np.testing.assert_allclose(modes.lines[0].get_ydata(), model.basis.frames[0].modes[0, 0])

    figure = model.plot(model.solve({"c": 1.0}))
    np.testing.assert_allclose(figure.axes[1].lines[-1].get_ydata(), runs[2, -1, 0], atol=0.02)
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(sr.InputError, match="one point"):
        model.plot(model.solve({"c": [0.9, 1.0]}))
