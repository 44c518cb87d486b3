"""Draw each problem of config/suite at its default parameters, into docs/gallery."""

from pathlib import Path

import yaml

import shiftrom as sr
from shiftrom.plots.style import panels, picture

DOCS = Path(__file__).resolve().parent
SUITE = DOCS.parent / "config" / "suite"
WIDTH, HEIGHT = 3.2, 2.3  # inches
DOTS_PER_INCH = 110
TOLERANCE = 1e-6  # of the time integration: far finer than a picture shows


def draw(study: Path) -> None:
    """The first field over x and time; in two dimensions, at the last time."""
    problem = sr.Problem(**yaml.safe_load(study.read_text())["problem"])
    values = problem.simulate(rtol=TOLERANCE).isel(field=0)
    title = str(values.field.item())
    if "y" in values.dims:
        values = values.isel(time=-1)
        title += f" at t = {values.time.item():g}"
    figure, (axes,) = panels(width=WIDTH, height=HEIGHT)
    picture(axes, values, title)
    figure.savefig(DOCS / "gallery" / f"{study.stem}.png", dpi=DOTS_PER_INCH)


if __name__ == "__main__":
    for study in sorted(SUITE.glob("*.yaml")):
        draw(study)
