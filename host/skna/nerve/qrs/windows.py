"""A window of samples around each beat, cut and put back at any fraction of a sample."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from skna.core import Floats
from skna.nerve.envelopes import filtered_by

Spectra = NDArray[np.complexfloating]

CORE_S = 0.065  # on each side of a beat: the QRS itself
TINY = 1e-20  # keeps a flat signal from dividing by zero

_HIGH_FROM_HZ, _HIGH_TRANSITION_HZ = 135, 30  # the skirt of the lowest default band begins at 136 Hz
# The QRS under the bands, less both mains frequencies. Nerve activity is not in it, so a fit to it cannot take any.
_GUIDE_EDGES_HZ, _GUIDE_TRANSITION_HZ = (6, 42, 68, 118), 10
_STOP_BAND_DB = 80
_HALF_S = (0.08, 0.128)  # the least and the most: half the usual interval lies between them, or is cut to them
_TAPER = 0.2  # the share of a window in which it fades in and out
_APART_S = 0.6  # no window, however shifted, reaches from one piece into the next


class Windows:
    """Of the high band, from which the heart is to go, and of the guide band below it.

    The pieces of a signal lie in one row. A place is a position in that row, in samples.
    """

    def __init__(self, pieces: Sequence[Floats], fs: float, interval_s: float) -> None:
        self.fs = fs
        self.size = 2 * fft.prev_fast_len(int(np.clip(interval_s / 2, *_HALF_S) * fs), real=True)
        self.times_s = (np.arange(self.size) - self.size // 2) / fs
        self.f_hz = fft.rfftfreq(self.size, 1 / fs)
        self._taper = signal.windows.tukey(self.size, _TAPER, sym=False).astype(np.float32)
        apart = round(_APART_S * fs)
        *starts, end = np.cumsum([apart, *(len(piece) + apart for piece in pieces)]).tolist()
        self.parts = [slice(start, start + len(piece)) for start, piece in zip(starts, pieces, strict=True)]
        self.taken, self._high, self._guide = (np.zeros(end, np.float32) for _ in range(3))
        for part, piece in zip(self.parts, pieces, strict=True):
            self._high[part] = high_band(piece, fs)
            self._guide[part] = filtered_by(piece, fs, _taps(fs, _GUIDE_EDGES_HZ, _GUIDE_TRANSITION_HZ))

    def high(self, places: Floats) -> Spectra:
        """What is still there, by beat and frequency."""
        return self._cut(self._high, places, len(self.f_hz))

    def guide(self, places: Floats) -> Spectra:
        return self._cut(self._guide, places, int(np.searchsorted(self.f_hz, _HIGH_FROM_HZ)))

    def take(self, places: Floats, waves: Floats) -> None:
        """Move each wave from the high band to `taken`."""
        whole = np.rint(places).astype(np.intp)
        moved = fft.irfft(fft.rfft(waves) * self._advances(whole - places, len(self.f_hz)))
        for first, wave in zip(whole - self.size // 2, moved, strict=True):
            self._high[first : first + self.size] -= wave
            self.taken[first : first + self.size] += wave

    def _cut(self, row: Floats, places: Floats, bins: int) -> Spectra:
        whole = np.rint(places).astype(np.intp)
        waves = np.lib.stride_tricks.sliding_window_view(row, self.size)[whole - self.size // 2]
        return fft.rfft(waves * self._taper)[:, :bins] * self._advances(places - whole, bins)

    def _advances(self, samples: Floats, bins: int) -> Spectra:
        """What moves each spectrum's wave earlier by so many samples."""
        angles = np.outer(samples, 2 * np.pi * np.arange(bins) / self.size).astype(np.float32)
        return np.cos(angles) + 1j * np.sin(angles)


def high_band(x: Floats, fs: float) -> Floats:
    """All from just under the SKNA bands up."""
    return filtered_by(x, fs, _taps(fs, (_HIGH_FROM_HZ - _HIGH_TRANSITION_HZ / 2,), _HIGH_TRANSITION_HZ))


def weights_by_power(power: Floats) -> Floats:
    """A beat with a glitch or a burst in it counts as little as it is loud."""
    return np.minimum((np.median(power) + TINY) / (power + TINY), 1)


@functools.lru_cache(maxsize=16)
def _taps(fs: float, edges_hz: tuple[float, ...], transition_hz: float) -> Floats:
    count, beta = signal.kaiserord(_STOP_BAND_DB, transition_hz / (fs / 2))
    return signal.firwin(count | 1, edges_hz, window=("kaiser", beta), pass_zero=False, fs=fs)
