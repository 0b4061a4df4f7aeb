"""Figures of the chain and its filters."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from skna.board import Validation, quantised_gains, wanted_gain
from skna.core import SknaError
from skna.io import check_writable, replacing
from skna.nerve import SyntheticBurst
from skna_coeffs import Profile

_NAMES = ("iSKNA", "TVSKNA")
_BOARD, _SECOND, _REFERENCE = "#0b62a4", "#d95f02", "#b0b0b0"
_FORMATS = (".png", ".svg", ".pdf")


def check_figure(path: Path, force: bool) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise SknaError(f"Cannot draw into {path}. Give a name that ends in {', '.join(_FORMATS)}.")
    check_writable(path, force)


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


def draw_comparison(path: Path, validation: Validation, bursts: Sequence[SyntheticBurst] = ()) -> None:
    """The input; the board against the published method; and its error against float64."""
    traces, profile, ecg = validation.traces, validation.profile, validation.traces.signal
    figure = Figure((11, 8), layout="constrained")
    top, *middle, bottom = axes = figure.subplots(4, sharex=True, height_ratios=(2, 3, 3, 2))
    title = f"Channel '{ecg.name}' through the modelled board at {profile.rate_hz} Hz"
    figure.suptitle(title + ("; true bursts are shaded" if bursts else ""), parse_math=False)
    top.plot(ecg.start_s + np.arange(len(ecg.samples)) / ecg.fs, ecg.samples / 1e3, color="0.2", lw=0.5)
    top.set_ylabel("Input (mV)")
    for feature, (low, high) in enumerate((profile.iskna_band_hz, profile.tvskna_band_hz)):
        board, panel = traces.board_uv[:, feature], middle[feature]
        published = np.where(np.isnan(board), np.nan, traces.published_uv[:, feature])
        panel.plot(traces.time_s, published, color=_REFERENCE, lw=2.5, label="published method, float")
        panel.plot(traces.time_s, board, color=(_BOARD, _SECOND)[feature], lw=0.8, label="board, fixed point")
        panel.set(ylabel=f"{_NAMES[feature]} (µV)\n{low}–{high} Hz", ylim=(0, 1.2 * panel.get_ylim()[1]))
        error_nv = 1e3 * (board - traces.float_uv[:, feature])
        bottom.plot(traces.time_s, error_nv, color=(_BOARD, _SECOND)[feature], lw=0.6, label=_NAMES[feature])
        for burst in bursts:
            panel.axvspan(burst.start_s, burst.end_s, color="#fff3c4", lw=0)
    bottom.set(ylabel="Board − same chain\nin float64 (nV)", xlabel="Time (s)")
    for panel in axes:
        panel.margins(x=0)
        panel.spines[["top", "right"]].set_visible(False)
        if panel is not top:
            panel.legend(loc="upper left", ncols=3, frameon=False, fontsize="small")
    _save(figure, path)


def draw_responses(path: Path, profiles: Sequence[Profile]) -> None:
    """For each profile, the gain from electrode to filter output: wanted, and with the integer taps."""
    figure = Figure((11, 0.6 + 3.8 * len(profiles)), layout="constrained")
    for profile, part in zip(profiles, figure.subfigures(len(profiles), squeeze=False).flat, strict=True):
        part.suptitle(f"Profile {profile.name}, {len(profile.iskna_taps)} taps", parse_math=False)
        axes = part.subplots(2, 2, sharex=True, height_ratios=(1, 2))
        f = np.union1d(np.linspace(1, profile.rate_hz / 2, 2000), [notch[0] / 1000 for notch in profile.notches])
        iskna, real, imag = quantised_gains(f, profile)
        curves = ({"quantised": iskna}, {"quantised I": real, "quantised Q": imag})
        for feature, (low, high) in enumerate((profile.iskna_band_hz, profile.tvskna_band_hz)):
            detail, whole = axes[:, feature]
            for panel in (detail, whole):
                panel.plot(
                    f,
                    _db(wanted_gain(f, profile.rate_hz, (low, high))),
                    color=_REFERENCE,
                    lw=2.5,
                    label="wanted",
                )
                for (label, gain), colour in zip(curves[feature].items(), (_BOARD, _SECOND), strict=False):
                    panel.plot(f, _db(gain), color=colour, lw=0.8, label=label)
                panel.grid(alpha=0.3)
            detail.set(title=f"{_NAMES[feature]}, {low}–{high} Hz", ylim=(-1.5, 1.5), ylabel="dB")
            whole.set(ylim=(-140, 8), xlim=(0, f[-1]), ylabel="dB", xlabel="Frequency (Hz)")
            whole.legend(loc="lower right", fontsize="small")
    _save(figure, path)


def _db(gain: np.ndarray) -> np.ndarray:
    return np.asarray(20 * np.log10(np.maximum(gain, 1e-12)))
