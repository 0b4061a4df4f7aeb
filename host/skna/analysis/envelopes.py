"""From a channel's clean stretches to its envelopes, a chunk at a time, so that memory does not grow with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from skna.analysis.settings import Settings
from skna.board import droop
from skna.core import Band, Floats
from skna.nerve import (
    GATE_S,
    LEAKAGE_S,
    VFCDM_REACH,
    band_pass,
    demodulate,
    gated,
    hum,
    near_beats,
    notch,
    rectify,
    smooth,
)

MAIN_ENVELOPES = ("iskna", "tvskna1")  # these get bursts and complexity, as in the papers, and gating
GATED = "_gated"
_CHUNK = 240_000
_MARGIN_S = 6  # a notch has rung down by 10^5
_DROOP_TAPS = 63


@dataclass(frozen=True)
class Stretch:
    start_s: float
    samples: Floats


@dataclass(frozen=True)
class Chunk:
    start_s: float
    follows: bool  # the last one, with no gap
    samples: Floats  # notched
    envelopes: dict[str, Floats]
    magnitudes: dict[str, Floats]  # before the 100 ms mean, of those that are also gated
    gate: NDArray[np.bool]
    qrs: NDArray[np.bool]  # within 50 ms of a beat


def chunks(
    stretches: Sequence[Stretch],
    rate_hz: float,
    bands: dict[str, Band],
    notches_hz: Sequence[float],
    beats_s: Floats,
    settings: Settings,
    drooped_at_hz: float | None,
) -> Iterator[Chunk]:
    """`drooped_at_hz` is the rate of an ADS1299 whose sinc³ is still in the samples."""
    beyond = reach(rate_hz, bands)
    margin = round(_MARGIN_S * rate_hz) + beyond
    for stretch in stretches:
        for first in range(0, len(stretch.samples), _CHUNK):
            low = max(first - margin, 0)
            low_s = stretch.start_s + low / rate_hz
            x = stretch.samples[low : first + _CHUNK + margin]
            x = notch(
                _undo_droop(x, rate_hz, drooped_at_hz) if drooped_at_hz else x, rate_hz, notches_hz, settings.notch_q
            )
            inner = slice(first - low, first - low + _CHUNK)
            beats = (
                beats_s[slice(*np.searchsorted(beats_s, [low_s - 1, low_s + len(x) / rate_hz + 1]))] - low_s
            ) * rate_hz
            gate, qrs = (near_beats(len(x), beats, rate_hz, half_s) for half_s in (GATE_S, LEAKAGE_S))
            envelopes, magnitudes, longer = {}, {}, _extended(x, rate_hz, beyond)
            for name, band in bands.items():
                magnitude = (
                    rectify(longer, rate_hz, band)
                    if name == "iskna"
                    else demodulate(longer, rate_hz, band, settings.method)[1]
                )[beyond:-beyond]
                smoothing = settings.smoothing if name == "iskna" else "mean"
                envelopes[name] = smooth(magnitude, rate_hz, smoothing)[inner]
                if name in MAIN_ENVELOPES and beats_s.size:
                    envelopes[name + GATED] = gated(magnitude, gate, rate_hz, smoothing)[inner]
                    magnitudes[name] = magnitude[inner]
            yield Chunk(
                stretch.start_s + first / rate_hz, first > 0, x[inner], envelopes, magnitudes, gate[inner], qrs[inner]
            )


def reach(rate_hz: float, bands: dict[str, Band]) -> int:
    """The samples that the longest filter takes on each side."""
    return max(VFCDM_REACH + 1, *(len(band_pass(rate_hz, band)) // 2 + 1 for band in bands.values()))


def _undo_droop(x: Floats, rate_hz: float, converter_hz: float) -> Floats:
    """As the board's own filters do. It is 9 dB at 450 Hz, at 1 kHz."""
    f_hz = np.linspace(0, rate_hz / 2, 257)
    taps = signal.firwin2(_DROOP_TAPS, f_hz, 1 / droop(f_hz, converter_hz), fs=rate_hz, window="boxcar")
    return signal.oaconvolve(_extended(x - x[0], rate_hz, _DROOP_TAPS // 2), taps, "valid")


def _extended(x: Floats, rate_hz: float, count: int) -> Floats:
    """With `count` more samples at each end: a reflection, through which the mains hum goes on as it was.

    Reflected too, 1 mV of hum would bend sharply enough to put several µV into the band beside every gap.
    """
    padded = np.pad(x, count, "reflect", reflect_type="odd")
    for inward, outward in ((x, padded[count - 1 :: -1]), (x[::-1], padded[-count:])):
        around = hum(inward, rate_hz, np.arange(-count, count + 1))
        outward += around[count - 1 :: -1] - (2 * around[count] - around[count + 1 :])
    return padded
