"""A report as one HTML file that holds its own figures."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from PIL import Image

from ..core.storage.atomic import PathLike, atomic
from ..core.version import __version__
from ..study.results.wording import scientific
from ..study.settings.yaml_files import read_yaml

TEMPLATE, CAPTIONS = "report.html.j2", "captions.yaml"  # in the workflow's folder `report`
PIXELS_AN_INCH = 110  # on the page, where all figures thus have letters of one size


class Picture(NamedTuple):
    file: PathLike
    caption: str  # a key of the captions


class ReportTable(NamedTuple):
    rows: pd.DataFrame
    caption: str  # a key of the captions, or the text
    folded: bool = True  # if it is long


class Subsection(NamedTuple):
    """What stands under one heading of a section."""

    heading: str
    items: Sequence[Picture | ReportTable] = ()
    facts: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    equations: Sequence[str] = ()  # MathML


@dataclass
class ReportSection:
    """`summary` is its row in the contents, by column."""

    title: str
    recommendation: Mapping[str, str]
    parts: list[Subsection]
    summary: Mapping[str, str] = field(default_factory=dict)


def write_page(path: PathLike, folder: Path, sections: Sequence[ReportSection]) -> None:
    """`folder` holds the template and the captions."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"cell": _cell, "embedded": _embedded, "width": _width}
    template = environment.from_string((folder / TEMPLATE).read_text(encoding="utf-8"))
    page = template.render(version=__version__, captions=read_yaml(folder / CAPTIONS), sections=sections)
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _embedded(file: PathLike) -> str:
    return f"data:image/{Path(file).suffix[1:]};base64,{base64.b64encode(Path(file).read_bytes()).decode()}"


def _width(file: PathLike) -> int:
    with Image.open(file) as image:
        dots, _ = image.info.get("dpi", (PIXELS_AN_INCH, None))
        return round(image.width * PIXELS_AN_INCH / dots)


def _cell(value: Any, column: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if value and ("error" in column or "seconds" in column):
        return scientific(value, 2)
    return f"{value:.6g}" if column == "value" else f"{value:.4g}"
