"""A lead as the detector sees it: at about 120 Hz, and with nothing above 48 Hz, so that hum cannot move a beat."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from skna.core import Floats
from skna.heart.hum import Hum

Indices = NDArray[np.intp]

_WORKING_HZ = 120
_PASS_HZ, _STOP_HZ, _STOP_DB = 32, 48, 60
_OUTPUTS_AT_ONCE = 16
_EDGE_S, _UNSETTLED_S = 0.25, 0.07


@dataclass(frozen=True, eq=False)
class Lead:
    samples: Floats
    rate_hz: float
    factor: int  # its sample n lies at sample n × factor of the recording
    hum: Hum

    def count(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def filtered(self, taps: Floats) -> Floats:
        """Without delay, by taps that are symmetric."""
        padded = np.pad(self.samples, (len(taps) // 2, len(taps) + 2 * _OUTPUTS_AT_ONCE), mode="reflect")
        return _decimate(padded, taps, 1, len(self.samples))

    @functools.cached_property
    def whitened(self) -> Floats:
        """Against the noise of motion, whose power falls a little faster than with the square of the frequency."""
        return np.convolve(self.samples, [1, -1.4, 0.4], "same")


def narrow(x: Floats, fs: float) -> Lead:
    """`x` lasts a second or more."""
    factor, taps, hum = max(int(fs // _WORKING_HZ), 1), _low_pass(fs), Hum.of(x, fs, _STOP_HZ)
    padded = _extended(x, hum, len(taps) // 2, len(taps) + 2 * _OUTPUTS_AT_ONCE * factor)
    count = -(-len(x) // factor)
    samples = _decimate(padded, taps, factor, count)
    if hum.harmonics(in_band=True).size:
        turns = 2 * np.pi * hum.mains_hz / fs * (np.arange(len(taps)) - len(taps) // 2)
        window = signal.windows.blackman(len(taps))
        real, imaginary = (_decimate(padded, window * wave(turns), factor, count) for wave in (np.cos, np.sin))
        if (folded := hum.folded_into(samples, real - 1j * imaginary, fs / factor)).any():
            edge = round(_UNSETTLED_S * fs / factor)  # where the filter reaches beyond the harmonics' end
            samples = np.pad((samples - folded)[edge:-edge], edge, mode="edge")
    return Lead(samples, fs / factor, factor, hum)


def around(values: Floats, places: Indices, half: int) -> Floats:
    """As (place, sample)."""
    return values.take(places[:, None] + np.arange(-half, half + 1), mode="clip")


@functools.lru_cache(16)
def _low_pass(fs: float) -> Floats:
    count, beta = signal.kaiserord(_STOP_DB, (_STOP_HZ - _PASS_HZ) / (fs / 2))
    return signal.firwin(count | 1, (_PASS_HZ + _STOP_HZ) / 2, window=("kaiser", beta), fs=fs)


def _extended(x: Floats, hum: Hum, before: int, after: int) -> Floats:
    """From 0, and with the level and the hum of each end kept up. Hum that stopped would look like a beat."""
    padded, edge = np.empty(before + len(x) + after), np.arange(round(_EDGE_S * hum.fs))
    inner = np.subtract(x, x[0], out=padded[before:-after])
    for inwards, outwards in ((inner, padded[before - 1 :: -1]), (inner[::-1], padded[-after:])):
        beyond = hum.continued(edge, inwards[edge], -np.arange(len(outwards) + 1))
        outwards[:] = inwards[0] - beyond[0] + beyond[1:]
    return padded


def _decimate(padded: Floats, taps: Floats, factor: int, count: int) -> Floats:
    """Every `factor`th value of the correlation with `taps`. As products of matrices it is five times as fast."""
    size = _OUTPUTS_AT_ONCE * factor
    parts, rows = -(-(len(taps) - factor) // size) + 1, -(-count // _OUTPUTS_AT_ONCE)
    matrix = np.zeros((parts * size, _OUTPUTS_AT_ONCE))
    for output in range(_OUTPUTS_AT_ONCE):
        matrix[output * factor :][: len(taps), output] = taps
    blocks = padded[: (rows + parts - 1) * size].reshape(-1, size)
    total = blocks[:rows] @ matrix[:size]
    for part in range(1, parts):
        total += blocks[part : part + rows] @ matrix[part * size :][:size]
    return total.ravel()[:count]
