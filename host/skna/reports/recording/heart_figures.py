"""The heart's pictures: its course in time, and the curves behind its indices."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skna.analysis import Analysis, HeartResult
from skna.core import Floats
from skna.heart import Measures, Pdm
from skna.reports.recording import pdm_panels
from skna.reports.recording.figures import ACCENT, INK, PALE, as_address, mark_segments, tachogram, tidy

_SYSTEMS = {"frank": "Frank leads", "kors": "12 leads, by Kors", "wilson": "Wilson tetrahedron"}
_COLUMNS = 3


def in_time(analysis: Analysis, heart: HeartResult) -> str:
    drawings: list[Callable[[Axes], None]] = [functools.partial(tachogram, heart=heart)]
    if heart.angles_deg is not None:
        drawings.append(functools.partial(_angles, heart, heart.angles_deg))
    if heart.whole.pdm.windows:
        drawings.append(functools.partial(pdm_panels.in_time, heart.whole.pdm))
    figure = Figure(figsize=(10.5, 0.6 + 1.4 * len(drawings)), layout="constrained")
    rows = list(figure.subplots(len(drawings), sharex=True, squeeze=False)[:, 0])
    for draw, axes in zip(drawings, rows, strict=True):
        draw(axes)
        tidy(axes)
    mark_segments(analysis, rows)
    return as_address(figure)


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


def _angles(heart: HeartResult, angles_deg: Floats, axes: Axes) -> None:
    intervals = heart.beats.intervals
    axes.plot(intervals.end_s, np.where(intervals.normal, angles_deg, np.nan), color=INK, linewidth=0.8)
    axes.set_ylabel("T-wave angle\ndegrees")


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
