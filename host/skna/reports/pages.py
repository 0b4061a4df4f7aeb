"""Fill a page's template, with users' text escaped, and write it."""

import warnings
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2

from skna.io import replacing
from skna.reports.plots import Plots


def versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in ("skna-wearable", "numpy", "scipy")}


def write_page(template: str, path: Path, **values: Any) -> None:
    """A template extends "frame.html", and shows a figure with ``plots.add(figure, description)``."""
    loader = jinja2.PackageLoader("skna.reports", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.globals["plots"] = Plots()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks is whole in the tables
        html = environment.get_template(template).render(**values)
    with replacing(path) as scratch:
        scratch.write_text(html, "utf-8", "replace")
