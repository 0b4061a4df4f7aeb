"""The peaks of a lead's energy in the band of the QRS, and the levels that they are judged by."""

import functools

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from skna.core import Floats
from skna.heart.beat_choice import Peaks
from skna.heart.lead import Indices, Lead, around

REFRACTORY_S = 0.2
_BAND_HZ = (6, 30)  # above most of the T wave, and low enough for a wide ventricular beat
_RINGS_S = 0.3  # by then its response is under a thousandth
_ENERGY_S = 0.085
_BLOCK_S = 2.0  # holds a beat at any rate from 30 a minute
_CONTRAST = 4  # of a block's peak over its floor, where there are beats; noise has about 2.7
LEAST_UV = 5
_ARTEFACT, _POSSIBLE = 12, 0.07  # of the local beats' height


class Energy:
    """The RMS in the band, at each sample of a lead and in blocks of 2 s."""

    def __init__(self, lead: Lead) -> None:
        self.band = lead.filtered(_band_taps(lead.rate_hz))
        power = ndimage.uniform_filter1d(self.band * self.band, lead.count(_ENERGY_S) | 1)
        self.envelope = np.sqrt(np.maximum(power, 0, out=power), out=power)
        self._size = min(lead.count(_BLOCK_S), len(power))
        self.blocks = self.envelope[: len(power) // self._size * self._size].reshape(-1, self._size)
        some = np.sort(self.blocks[:, ::3], axis=1)
        self.floors = some[:, some.shape[1] // 5]  # of each block: the energy between its beats
        self.middles = some[:, some.shape[1] // 2]

    def block_of(self, places: Indices) -> Indices:
        return np.minimum(places // self._size, len(self.blocks) - 1)

    def places_in(self, blocks: NDArray[np.bool]) -> Indices:
        """What is left after the last block belongs to it."""
        return np.flatnonzero(np.pad(blocks.repeat(self._size), (0, len(self.envelope) % self._size), mode="edge"))


def find_peaks(lead: Lead, energy: Energy) -> Peaks:
    """Those that could be beats."""
    places = signal.find_peaks(energy.envelope, distance=lead.count(REFRACTORY_S))[0]
    levels, floors = (values[energy.block_of(places)] for values in _local_levels(energy))
    heights = energy.envelope[places]
    least = np.maximum(np.maximum(_POSSIBLE * levels, 2.5 * floors), LEAST_UV / 2)
    possible = (heights > least) & (heights < _ARTEFACT * levels)
    places, heights, levels, floors = (values[possible] for values in (places, heights, levels, floors))
    shapes = around(energy.band, places, lead.count(0.1) + 1)
    return Peaks(places, places / lead.rate_hz, heights, levels, floors, _pitches_hz(lead, energy, places), shapes)


@functools.lru_cache(16)
def _band_taps(rate_hz: float) -> Floats:
    """A Butterworth band-pass, forward and backward; and zeros at 50 and 60 Hz, which soften its upper edge."""
    half = round(_RINGS_S * rate_hz)
    sos = signal.butter(2, _BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    taps = signal.sosfiltfilt(sos, signal.unit_impulse(8 * half + 1, "mid"))[3 * half : -3 * half]
    for f_hz in (50, 60):
        zeros = np.array([1, -2 * np.cos(2 * np.pi * f_hz / rate_hz), 1])
        taps = np.convolve(taps, zeros / zeros.sum())
    return taps - taps.mean()


def _local_levels(energy: Energy) -> tuple[Floats, Floats]:
    """In each block: the height of the beats around it, or infinity where there are none; and the floor."""
    count, tops, floors = len(energy.blocks), energy.blocks.max(axis=1), energy.floors.copy()
    beating = (tops > _CONTRAST * floors) & (tops > LEAST_UV)
    # A fast rhythm leaves no floor between its beats; but unlike noise, it repeats.
    doubtful = np.flatnonzero(~beating & (tops > LEAST_UV) & (tops > 1.5 * floors))
    beating[doubtful] = _repeats(energy.blocks[doubtful])
    floors[doubtful] = np.where(beating[doubtful], np.minimum(floors[doubtful], tops[doubtful] / 6), floors[doubtful])
    steady = ndimage.median_filter(beating, 5, mode="mirror") if count > 2 else beating
    levels = np.full(count, np.inf)
    if (sure := np.flatnonzero(steady & beating)).size:
        usual = np.interp(np.arange(count), sure, ndimage.median_filter(tops[sure], 5, mode="mirror"))
        alone = beating & (tops > usual / 2) & (tops < 2 * usual)  # a beat between two long pauses
        levels = np.where(steady | alone, usual, np.inf)
    return levels, np.minimum(floors, ndimage.median_filter(floors, 3, mode="mirror") * 2)


def _repeats(blocks: Floats) -> NDArray[np.bool]:
    size = blocks.shape[1]
    spectra = np.fft.rfft(blocks - blocks.mean(axis=1, keepdims=True), 2 * size)
    correlation = np.fft.irfft(np.abs(spectra) ** 2)
    return correlation[:, size // 10 : size // 4].max(axis=1, initial=0) > 0.62 * correlation[:, 0]


def _pitches_hz(lead: Lead, energy: Energy, places: Indices) -> Floats:
    shapes = around(energy.band, places, lead.count(0.06))
    return np.linalg.norm(np.diff(shapes), axis=1) / np.linalg.norm(shapes, axis=1) * lead.rate_hz / (2 * np.pi)
