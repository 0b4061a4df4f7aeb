"""The heart's pictures: the curves behind its indices."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skna.analysis import HeartResult
from skna.core import Floats
from skna.heart import Measures, Pdm
from skna.reports.palette import ACCENT, INK, PALE
from skna.reports.pictures import as_address
from skna.reports.recording import pdm_panels

_SYSTEMS = {"frank": "Frank leads", "kors": "12 leads, by Kors", "wilson": "Wilson tetrahedron"}
_COLUMNS = 3


def panels(heart: HeartResult) -> str:
    """Of the whole recording: those that it supports."""
    whole = heart.whole
    drawings: list[Callable[[Axes], None]] = []
    if whole.spectrum.covered_s:
        drawings.append(functools.partial(_spectrum, whole))
    if anchors := whole.dc_curve.anchors:
        drawings.append(functools.partial(_curve, whole.dc_curve.values, f"DC: {anchors} anchors", "RR, ms"))
    if whole.prd and (anchors := whole.prd.anchors):
        drawings.append(functools.partial(_curve, whole.prd.curve_deg, f"PRD: {anchors} anchors", "dT, degrees"))
    if heart.loop_uv is not None:
        drawings.append(functools.partial(_loop, heart.loop_uv, _SYSTEMS[heart.vcg_system]))
    return _grid(drawings) if drawings else ""


def modes(pdm: Pdm) -> str:
    return _grid([functools.partial(draw, pdm) for draw in pdm_panels.ALL], "Principal dynamic modes (experimental)")


def _grid(drawings: Sequence[Callable[[Axes], None]], title: str = "") -> str:
    rows = -(-len(drawings) // _COLUMNS)
    figure = Figure(figsize=(10.5, 2.7 * rows), layout="constrained")
    if title:
        figure.suptitle(title, fontsize=11)
    for place, draw in enumerate(drawings, 1):
        draw(axes := figure.add_subplot(rows, _COLUMNS, place))
        axes.title.set_fontsize(10)
        axes.spines[["top", "right"]].set_visible(False)
    return as_address(figure)


def _spectrum(whole: Measures, axes: Axes) -> None:
    spectrum = whole.spectrum
    shown = spectrum.f_hz <= 0.5
    for (name, band_hz), alpha in zip(spectrum.BANDS_HZ.items(), (1, 0.45), strict=True):
        axes.axvspan(*band_hz, color=PALE, alpha=alpha, linewidth=0, label=name)
    axes.plot(spectrum.f_hz[shown], spectrum.power[shown], color=INK)
    top = 1.5 * spectrum.power[spectrum.f_hz >= spectrum.BANDS_HZ["LF"][0]].max() + 1e-9
    axes.set(title="Spectrum of the intervals", xlabel="Hz", ylabel="ms²/Hz", ylim=(0, top))
    axes.legend(frameon=False)


def _curve(values: Floats, title: str, unit: str, axes: Axes) -> None:
    axes.plot(np.arange(len(values)) - len(values) // 2, values, ".-", color=INK)
    axes.set(title=f"PRSA for {title}", xlabel="Beats from the anchor", ylabel=unit)


def _loop(loop_uv: Floats, system: str, axes: Axes) -> None:
    x, y, z = loop_uv
    axes.plot(x, y, color=INK, label="frontal: X, Y")
    axes.plot(x, z, color=ACCENT, label="transverse: X, Z")
    axes.set(title=f"Median loop: {system}", xlabel="X, µV", ylabel="µV")
    axes.set_aspect("equal", "datalim")
    axes.legend(frameon=False, fontsize=8)
