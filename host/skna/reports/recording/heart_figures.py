"""The heart's pictures."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skna.analysis import Analysis, HeartResult
from skna.heart import HF_HZ, LF_HZ, PrsaCurve, rr_spectrum
from skna.reports.recording.figures import ACCENT, INK, PALE, as_address, mark_segments, tachogram, tidy

_SYSTEMS = {"frank": "Frank leads", "kors": "12 leads, by Kors", "wilson": "Wilson tetrahedron"}
_COLUMNS = 3


def in_time(analysis: Analysis, heart: HeartResult) -> str:
    count = 1 + (heart.angles_deg is not None) + bool(heart.windows)
    figure = Figure(figsize=(10.5, 0.6 + 1.4 * count), layout="constrained")
    rows = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    tachogram(rows[0], heart)
    intervals = heart.beats.intervals
    if heart.angles_deg is not None:
        rows[1].plot(intervals.end_s, np.where(intervals.normal, heart.angles_deg, np.nan), color=INK, linewidth=0.8)
        rows[1].set_ylabel("T-wave angle\ndegrees")
    if heart.windows:
        middles_s = [(window.start_s + window.end_s) / 2 for window in heart.windows]
        for label, colour in (("PNS", INK), ("SNS", ACCENT)):
            sums_ms = [abs(getattr(window.features, f"{label.lower()}_eigenvalues_ms")) for window in heart.windows]
            rows[-1].plot(middles_s, sums_ms, ".", color=colour, label=label)
        rows[-1].set_ylabel("Modes, |Σλ|\nms")
        rows[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    for axes in rows:
        tidy(axes)
    mark_segments(analysis, rows)
    return as_address(figure)


def panels(heart: HeartResult) -> str:
    """Of the whole recording: those that it supports."""
    drawings: list[Callable[[Axes], None]] = []
    f_hz, power = rr_spectrum(heart.beats.intervals)

    def spectrum(axes: Axes) -> None:
        shown = f_hz <= 0.5
        axes.axvspan(*LF_HZ, color=PALE, linewidth=0, label="LF")
        axes.axvspan(*HF_HZ, color=PALE, alpha=0.45, linewidth=0, label="HF")
        axes.plot(f_hz[shown], power[shown], color=INK)
        top = 1.5 * power[f_hz >= LF_HZ[0]].max() + 1e-9
        axes.set(title="Spectrum of the intervals", xlabel="Hz", ylabel="ms²/Hz", ylim=(0, top))
        axes.legend(frameon=False)

    def curve(values: PrsaCurve, title: str, unit: str) -> Callable[[Axes], None]:
        def draw(axes: Axes) -> None:
            axes.plot(np.arange(len(values.values)) - len(values.values) // 2, values.values, ".-", color=INK)
            axes.set(title=f"{title}: {values.anchors} anchors", xlabel="Beats from the anchor", ylabel=unit)

        return draw

    def loop(axes: Axes) -> None:
        assert heart.loop_uv is not None
        x, y, z = heart.loop_uv
        axes.plot(x, y, color=INK, label="frontal: X, Y")
        axes.plot(x, z, color=ACCENT, label="transverse: X, Z")
        axes.set(title=f"Median loop: {_SYSTEMS[heart.vcg_system]}", xlabel="X, µV", ylabel="µV")
        axes.set_aspect("equal", "datalim")
        axes.legend(frameon=False, fontsize=8)

    def eigenvalues(axes: Axes) -> None:
        values_ms = heart.windows[0].eigenvalues_ms
        axes.bar(np.arange(len(values_ms)) + 1, values_ms, color=[INK if value > 0 else ACCENT for value in values_ms])
        axes.set(title="Eigenvalues, first window", xlabel="Mode (PNS above 0, SNS below)", ylabel="ms")

    def modes(axes: Axes) -> None:
        window = heart.windows[0]
        times_s = window.end_s - len(window.pns_ms) + np.arange(len(window.pns_ms))
        axes.plot(times_s, window.pns_ms, color=INK, linewidth=0.8)
        axes.plot(times_s, window.sns_ms, color=ACCENT, linewidth=0.8)
        axes.set(title="PNS and SNS signals, first window", xlabel="Time, s", ylabel="ms")

    drawings += [spectrum] if np.isfinite(power).all() else []
    for name, title, unit in (("dc", "PRSA for DC", "RR, ms"), ("prd", "PRSA for PRD", "T-wave angle, degrees")):
        drawings += (
            [curve(heart.curves[name], title, unit)] if name in heart.curves and heart.curves[name].anchors else []
        )
    drawings += ([loop] if heart.loop_uv is not None else []) + ([eigenvalues, modes] if heart.windows else [])
    if not drawings:
        return ""
    rows = -(-len(drawings) // _COLUMNS)
    figure = Figure(figsize=(10.5, 2.7 * rows), layout="constrained")
    for place, draw in enumerate(drawings, 1):
        draw(axes := figure.add_subplot(rows, _COLUMNS, place))
        axes.title.set_fontsize(10)
        axes.spines[["top", "right"]].set_visible(False)
    return as_address(figure)
