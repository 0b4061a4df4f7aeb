"""Mains hum: whether it is strong, how it goes on beyond a stretch of signal, and its harmonics in a narrowed lead."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from skna.core import Floats

Phasors = NDArray[np.complex128]

_MAINS_HZ = (49, 61)
_STRONG_UV = 30
_FRAMES, _BINS_PER_HZ = 12, 8
_HARMONICS = np.arange(1, 12)
_LOCKED, _LEAST_FOLDED_UV = 0.9, 2
_BETWEEN_BEATS = 3  # times the median size of a lead
_STEADY_S = 8  # a harmonic keeps its size, and its phase against the mains, for at least so long


@dataclass(frozen=True)
class Hum:
    fs: float
    mains_hz: float  # 0 if there is no strong hum
    band_hz: float  # the top of the band that the detector keeps

    @classmethod
    def of(cls, x: Floats, fs: float, band_hz: float) -> "Hum":
        """From a second here and there."""
        size, length = int(fs), fft.next_fast_len(int(_BINS_PER_HZ * fs))
        starts = np.linspace(0, len(x) - size, min(len(x) // size, _FRAMES)).astype(int)
        frames, window = x[starts[:, None] + np.arange(size)], signal.windows.hann(size)
        frames = (frames - frames.mean(axis=1, keepdims=True)) * window * 2 / window.sum()
        near = np.arange(*(round(f_hz * length / fs) for f_hz in _MAINS_HZ))
        sizes_uv = np.abs(fft.rfft(frames, length)[:, np.minimum(near, length - near)])
        usual_uv = np.sort(sizes_uv, axis=0)[3 * len(frames) // 4]
        is_a_line = usual_uv.max() > max(_STRONG_UV, 4 * np.median(usual_uv))
        return cls(fs, float(near[usual_uv.argmax()] * fs / length) if is_a_line else 0.0, band_hz)

    def harmonics(self, in_band: bool) -> NDArray[np.intp]:
        """Those that the sample rate folds into the band, where no low-pass can reach them; or those above it."""
        seen_hz = np.abs((_HARMONICS * self.mains_hz + self.fs / 2) % self.fs - self.fs / 2)
        return _HARMONICS[(seen_hz > 2) & ((seen_hz < self.band_hz) == in_band)]

    def continued(self, places: NDArray[np.intp], values: Floats, wanted: NDArray[np.intp]) -> Floats:
        """The hum above the band at the `wanted` samples, from the `values` at other places."""
        if not self.mains_hz:
            return np.zeros(len(wanted))

        def waves(samples: NDArray[np.intp]) -> Floats:
            turns = 2 * np.pi * self.mains_hz / self.fs * np.outer(samples, self.harmonics(in_band=False))
            return np.hstack([np.cos(turns), np.sin(turns)])

        slow = np.polynomial.legendre.legvander((places - places.mean()) / np.ptp(places) * 2, 5)
        sizes = np.linalg.lstsq(np.hstack([slow, waves(places)]), values, rcond=0.02)[0]
        return waves(wanted) @ sizes[slow.shape[1] :]

    def folded_into(self, lead: Floats, mains: Phasors, rate_hz: float) -> Floats:
        """The harmonics in a narrowed lead. `mains` is the fundamental at each of its samples; it may drift."""
        steady = np.exp(2j * np.pi * self.mains_hz / rate_hz * np.arange(len(lead)))
        drift = _smooth(mains / steady, round(rate_hz / 4))
        turn, size = steady * drift / (np.abs(drift) + 1e-30), round(_STEADY_S * rate_hz)
        varying, total = lead - ndimage.uniform_filter1d(lead, round(rate_hz)), np.zeros(len(lead))
        limit = _BETWEEN_BEATS * np.median(np.abs(varying))
        for number in self.harmonics(in_band=True):
            wave = turn**number
            sizes = _smooth((varying - total) * wave.conj(), size)
            mean, between = abs(sizes.mean()), abs(np.mean(np.clip(varying - total, -limit, limit) * wave.conj()))
            # The heart has a part at this frequency too. That turns against the mains, or lies only in its beats.
            if mean > max(_LOCKED * np.abs(sizes).mean(), _LEAST_FOLDED_UV) and between > mean / 2:
                total += 2 * (sizes * wave).real
        return total


def _smooth(values: Phasors, size: int) -> Phasors:
    """By a triangle, which near the ends weighs only what there is."""

    def triangle(series: NDArray[np.inexact]) -> Phasors:
        once = ndimage.uniform_filter1d(series, size | 1, mode="constant")
        return ndimage.uniform_filter1d(once, size | 1, mode="constant")

    return triangle(values) / triangle(np.ones(len(values)))
