"""Narrow lines of interference: find them, and notch them out. The papers do the first by eye."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage, signal, stats

from skna.core import Band, Floats, SknaError, as_series, check_rate, frame_spectra

NOTCH_WIDTH_HZ = 1.0
LOWEST_LINE_HZ = 100  # below it, the harmonics of a steady heartbeat are lines too
MIN_LINE_SECONDS = 2

_PADDING = 4
_FLOOR_HZ = 24  # the width of the running median
_FALSE_ALARMS = 0.002  # in a recording of plain noise
_LEAST_HEIGHT = 2  # 3 dB: a lower line adds less than its notch would take
_TWO_PASSES = math.sqrt(math.sqrt(2) - 1)  # a section this much narrower has the same width, once it has run twice
_LEAD_IN_S = 4.5  # nine time constants of a notch
_MAINS_HZ = (50, 60)
_HUM_FIT_S = 0.2  # whole periods of both


@dataclass(frozen=True)
class Line:
    frequency_hz: float
    height_db: float  # over the floor, at a resolution of 0.75 Hz
    amplitude_uv: float


class LineSpectrum:
    """A spectrum over its own floor. Loud frames count no more than quiet ones, so bursts do not hide a line."""

    def __init__(self, pieces: Sequence[Floats], fs: float) -> None:
        self._frame_s = 2 if max(map(len, pieces), default=0) >= 6 * fs else 1
        size = round(self._frame_s * fs)
        self.f_hz = fft.rfftfreq(size * _PADDING, 1 / fs)
        self._fs = fs
        total, squares, weights = np.zeros(len(self.f_hz)), np.zeros(len(self.f_hz)), [np.empty(0)]
        for spectra in frame_spectra(pieces, size, _PADDING):
            power = np.abs(spectra) ** 2 / fs
            # Each frame's level: the mean of its logarithm, which lines hardly move.
            levels = np.exp(np.log(power[:, self.f_hz > LOWEST_LINE_HZ] + 1e-300).mean(axis=1))
            weights.append(np.where(levels > 1e-200, 1 / levels, 0))
            shares = weights[-1][:, None] * power
            total += shares.sum(axis=0)
            squares += (shares**2).sum(axis=0)
        weight = np.concatenate(weights)
        self.frames = int(np.count_nonzero(weight))
        self._power = total / (weight.sum() or 1)
        coarse = ndimage.median_filter(self._power[::_PADDING], _FLOOR_HZ * self._frame_s + 1, mode="mirror")
        # Rounding errors are no floor to stand above.
        self._floor = np.interp(self.f_hz, self.f_hz[::_PADDING], coarse) + 1e-22 * self._power.max() + 1e-300
        self._height = self._power / self._floor
        # Where bursts fill only a part of the spectrum, a few frames make that part, and it is rougher.
        counted = ndimage.uniform_filter1d(2 * total**2 / (squares + 1e-300), _FLOOR_HZ * self._frame_s * _PADDING)
        counted = np.clip(counted - 1, 1, max(self.frames, 1))
        # Unequal frames also give longer tails than their number says.
        self._counted = np.maximum(counted * np.minimum(0.45 + 0.65 * counted / max(self.frames, 1), 1), 1)

    def lines(self, band: Band | None = None) -> list[Line]:
        if not self.frames:
            return []
        searched = (self.f_hz >= LOWEST_LINE_HZ - 1) & (self.f_hz < self._fs / 2 - 1)
        peaks = signal.find_peaks(self._power)[0]
        peaks = peaks[searched[peaks] & (self._height[peaks] > _LEAST_HEIGHT)]
        peaks = peaks[self._height[peaks] > self._thresholds(searched, self._counted[peaks])]
        kept: list[int] = []
        for peak in sorted(peaks, key=lambda index: -self._power[index]):
            if not any(self._is_skirt(peak, stronger) for stronger in kept):
                kept.append(peak)
        low_hz, high_hz = band or (0, math.inf)
        return [line for line in map(self._line, sorted(kept)) if low_hz <= line.frequency_hz <= high_hz]

    def shows(self, line: Line) -> bool:
        """Whether a line that is known from elsewhere is here too. That takes less than to find it."""
        near = np.abs(self.f_hz - line.frequency_hz) <= 0.25
        return bool(self.frames) and self._height[near].max() > self._quantile(0.01, self._counted[near].min())

    def _quantile(self, chance: float, frames: Any) -> Any:
        """The height that noise passes with this chance. The floor is uncertain too."""
        freedom = 2 + 1.9 * (frames - 1)
        median = stats.chi2.median(freedom) / freedom
        return stats.f.isf(chance, freedom, freedom * _FLOOR_HZ * self._frame_s / 3) / median

    def _thresholds(self, searched: Floats, frames: Floats) -> Floats:
        tries = 2 * np.count_nonzero(searched) / _PADDING
        # A real spectrum is rougher than that of noise, as where the QRS dominates.
        roughness = np.log(np.quantile(self._height[searched], 0.9) + 1e-300) / math.log(
            self._quantile(0.1, np.median(self._counted[searched]))
        )
        return self._quantile(_FALSE_ALARMS / tries, frames) ** min(max(roughness / 1.1, 1), 2)

    def _is_skirt(self, peak: int, stronger: int) -> bool:
        """Whether it lies within the main lobe, or under the side lobes, of the Hann window."""
        bins = abs(peak - stronger) / _PADDING
        return bins < 2 or self._power[peak] < 10 * self._power[stronger] / (math.pi * bins * (bins**2 - 1)) ** 2

    def _line(self, peak: int) -> Line:
        before, top, after = np.log(self._power[peak - 1 : peak + 2])
        shift = (before - after) / (2 * (before - 2 * top + after) or -1)
        power_uv2 = (self._power[peak] - self._floor[peak]) * 1.5 / self._frame_s  # Hann's noise bandwidth
        frequency_hz = float(self.f_hz[peak] + shift * self.f_hz[1])
        return Line(frequency_hz, 10 * math.log10(self._height[peak]), math.sqrt(2 * power_uv2))


def measure_lines(stretches: Sequence[Floats], fs: float, band: Band | None = None) -> list[Line]:
    return LineSpectrum(stretches, fs).lines(band)


def find_lines(x_uv: ArrayLike, fs: float) -> list[float]:
    """The frequencies, in Hz and rising, of the narrow lines from 100 Hz up.

    A line is a peak of the spectrum, in frames of 2 s, that stands at least 3 dB above the running median, and higher
    than noise would reach in 1 recording of 500. The papers find them by eye.
    """
    check_rate(fs)
    x = as_series(x_uv, fs=fs)
    if len(x) < MIN_LINE_SECONDS * fs:
        raise SknaError(
            f"The signal is too short to show lines: {len(x) / fs:.2f} s. Give at least {MIN_LINE_SECONDS} s."
        )
    return [line.frequency_hz for line in measure_lines([x], fs)]


def notch_sos(
    frequencies_hz: Sequence[float], fs: float, q: float | None = None, width_hz: float = NOTCH_WIDTH_HZ
) -> Floats:
    """A section for each frequency: 1 Hz wide, or of this Q. The papers' Q of 30 costs 6 % of aSKNA a notch."""
    return np.array([np.concatenate(signal.iirnotch(f, q or f / width_hz, fs)) for f in frequencies_hz])


def notch(x: Floats, fs: float, frequencies_hz: Sequence[float], q: float | None = None) -> Floats:
    """Forward and backward. The lines are carried on beyond both ends, so the filters have settled there."""
    if not frequencies_hz:
        return x
    before, after = (_lead_in(end, fs, frequencies_hz) for end in (x, x[::-1]))
    padded = np.concatenate([before, x, after[::-1]])
    sections = notch_sos(frequencies_hz, fs, q, _TWO_PASSES * NOTCH_WIDTH_HZ)
    return signal.sosfiltfilt(sections, padded, padlen=0)[len(before) : -len(after)]


def hum(x: Floats, fs: float, at: NDArray[np.integer]) -> Floats:
    """The mains hum with which `x` starts, carried on to the samples `at`."""

    def waves(samples: NDArray[np.integer]) -> Floats:
        phases = 2 * np.pi * np.outer(samples / fs, _MAINS_HZ)
        return np.hstack([np.cos(phases), np.sin(phases)])

    start = x[: round(_HUM_FIT_S * fs) + 1]
    return waves(at) @ np.linalg.lstsq(np.diff(waves(np.arange(len(start))), axis=0), np.diff(start))[0]


def _lead_in(x: Floats, fs: float, frequencies_hz: Sequence[float]) -> Floats:
    """What would come before `x`: its lines, fitted to its first second, and its hum, on its first value."""
    count, lead = min(len(x), round(fs)), round(_LEAD_IN_S * fs)
    phases = 2 * np.pi * np.outer(np.arange(-lead, count) / fs, frequencies_hz)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    # Differences, under a window, keep the ECG out of the fit.
    root = np.sqrt(signal.windows.hann(count - 2))
    amounts = np.linalg.lstsq(np.diff(waves[lead:], 2, axis=0) * root[:, None], np.diff(x[:count], 2) * root)[0]
    lines = waves[: lead + 1] @ amounts + hum(x, fs, np.arange(-lead, 1))
    return lines[:-1] + x[0] - lines[-1]
