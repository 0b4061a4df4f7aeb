"""Keep the QRS, which reaches into the SKNA bands, from passing for nerve activity."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats
from skna.nerve.envelopes import smooth

LEAKAGE_S = 0.05  # on each side of a beat
GATE_S = 0.07  # wider, since a beat is timed at one end of some complexes
# From a beat, in s: where the heart may still show after subtraction.
_QRS_S, _P_WAVE_S = (-0.08, 0.08), (-0.24, -0.08)
_CALM_S = (0.1, 0.26)  # the heart is slow here
_MOST_LEFT = 1.03  # with more, 35 beats a minute would move mobility by over 1 %
_STANDARD_ERRORS = 2.5  # a needless gate would hide short bursts
_MOST_OF_ONE_BEAT = 2.0  # or a few bursts would decide
_FEWEST_BEATS = 3
_LEAST_KEPT = 0.25


def near_beats(count: int, beats: Floats, fs: float, half_s: float) -> NDArray[np.bool]:
    """Which samples lie so near a beat. `beats` are in samples, and may lie outside."""
    return _beside_beats(count, beats, fs, (-half_s, half_s))


def gate_after_removal(magnitudes: Sequence[Floats], beats: Floats, doubtful: Floats, fs: float) -> NDArray[np.bool]:
    """The doubtful beats; and the QRS or the P wave of every beat, if that still stands out in one of the bands."""
    count = len(magnitudes[0])
    gate = _beside_beats(count, doubtful, fs, _QRS_S)
    whole = (beats + _P_WAVE_S[0] * fs >= 0) & (beats + _CALM_S[1] * fs < count)
    others = np.setdiff1d(beats[whole], doubtful)
    if any(_stands_out(magnitude, others, fs, _QRS_S) for magnitude in magnitudes):
        gate |= _beside_beats(count, beats, fs, _QRS_S)
    if any(_stands_out(magnitude, others, fs, _P_WAVE_S) for magnitude in magnitudes):
        wider = gate | _beside_beats(count, beats, fs, _P_WAVE_S)
        return wider if wider.mean() < 1 - _LEAST_KEPT else gate
    return gate


def _stands_out(magnitude: Floats, beats: Floats, fs: float, span_s: tuple[float, float]) -> bool:
    """Whether the first, middle or last half of the span is surely higher than the calm time after each beat."""
    if len(beats) < _FEWEST_BEATS:
        return False

    def means(from_s: float, to_s: float) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(magnitude, int((to_s - from_s) * fs))
        return windows[(beats + from_s * fs).astype(int)].mean(axis=1) + 1e-300

    calm, half_s = means(*_CALM_S), (span_s[1] - span_s[0]) / 2
    for from_s in span_s[0] + half_s * np.array([0, 0.5, 1]):
        logs = np.log(np.clip(means(from_s, from_s + half_s) / calm, 1 / _MOST_OF_ONE_BEAT, _MOST_OF_ONE_BEAT))
        if logs.mean() - _STANDARD_ERRORS * logs.std() / np.sqrt(len(logs)) > np.log(_MOST_LEFT):
            return True
    return False


def _beside_beats(count: int, beats: Floats, fs: float, span_s: tuple[float, float]) -> NDArray[np.bool]:
    edges = np.zeros(count + 1, np.int8)
    for shift_s, step in zip(span_s, (1, -1), strict=True):
        np.add.at(edges, np.clip(np.rint(beats + shift_s * fs), 0, count).astype(int), step)
    return edges[:-1].cumsum(dtype=np.int8) > 0


def gated(magnitude: Floats, gate: NDArray[np.bool], fs: float, smoothing: str = "mean") -> Floats:
    """The envelope with the gated samples cut out: its window reaches across a gate, and keeps its length.

    Within a gate it holds the value at the cut.
    """
    if gate.all():
        return np.full(len(magnitude), np.nan)
    return smooth(magnitude[~gate], fs, smoothing)[np.maximum(np.cumsum(~gate) - 1, 0)]
