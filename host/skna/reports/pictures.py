"""Figures that need no zoom, drawn by matplotlib."""

import base64
import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure


def as_address(figure: Figure) -> str:
    """An address that holds its own data."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0)
