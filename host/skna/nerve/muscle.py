"""How strong muscle is, under the SKNA bands and between the beats.

Surface EMG is strongest at 65-145 Hz, where nerve activity is taken to be absent. A filter sharp enough to keep out
the mains would ring with each QRS. So each short frame between two beats is projected on waves that lie in the band
and are blind to hum and to the slow ECG.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from skna.core import Band, Floats

MUSCLE_HZ = (65, 145)
_ABOVE_HZ = (160, 240)  # as wide, and within the SKNA band of every rate
_FRAME_S, _HOP_S = 0.16, 0.08
_AFTER_QRS_S, _BEFORE_QRS_S, _BEFORE_P_S = 0.09, 0.07, 0.21
_TOP_HZ = 300  # of the sines from which the waves are made
_FRAMES_AT_ONCE = 2000
# What the waves must not see: from, to, and by how much less than the band.
_BLIND = (
    (0, 15, 1e4),  # offset, wander and the T wave
    (15, 45, 30),
    (48.5, 51.5, 1e4),  # as far off as a converter's clock may be
    (58.3, 61.7, 1e4),
    *((harmonic_hz - 0.5, harmonic_hz + 0.5, 100) for harmonic_hz in (100, 120, 150, 180, 200, 240)),
)


@dataclass(frozen=True)
class MuscleFrames:
    middles: Floats  # in samples
    level: Floats  # RMS in the muscle band
    above: Floats  # RMS in the band above it, where muscle is weaker and nerve is not


def muscle_frames(x: Floats, fs: float, beats: Floats, gain: Callable[[Floats], Floats] | None = None) -> MuscleFrames:
    """`beats` are in samples. `gain` is the recorder's own, by frequency, and is undone."""
    size = round(_FRAME_S * fs)
    starts = _starts(len(x), size, fs, beats)
    # Scaled so that the mean square of the projections is the power in the band.
    bases = [_evened(_waves(fs, band), fs, gain) * np.sqrt(2 * np.diff(band) / fs) for band in (MUSCLE_HZ, _ABOVE_HZ)]
    levels = np.empty((2, len(starts)), np.float32)
    for first in range(0, len(starts), _FRAMES_AT_ONCE):
        some = slice(first, first + _FRAMES_AT_ONCE)
        frames = np.lib.stride_tricks.sliding_window_view(x, size)[starts[some]]
        frames = frames - frames.mean(axis=1, keepdims=True)
        levels[:, some] = [np.sqrt(((frames @ basis) ** 2).mean(axis=1)) for basis in bases]
    return MuscleFrames(starts + size / 2, *levels)


def _starts(count: int, size: int, fs: float, beats: Floats) -> NDArray[np.intp]:
    """From the end of each QRS to the next P wave. A fast heart leaves room only for one, which takes in the P."""
    marks = np.concatenate([[0], beats, [count]])  # a beat at either end would not have been found
    firsts = marks[:-1] + _AFTER_QRS_S * fs
    room = marks[1:] - firsts - size
    counts = np.maximum((room - _BEFORE_P_S * fs) // (_HOP_S * fs) + 1, room >= _BEFORE_QRS_S * fs).astype(np.intp)
    steps = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return (np.repeat(firsts, counts) + steps * _HOP_S * fs).astype(np.intp)


def _tones(size: int, fs: float, f_hz: Floats) -> Floats:
    """By sample: the cosines, then the sines."""
    phases = 2 * np.pi * np.outer(np.arange(size) / fs, f_hz)
    return np.hstack([np.cos(phases), np.sin(phases)])


@functools.lru_cache(maxsize=16)
def _waves(fs: float, band: Band) -> Floats:
    """By sample and wave: those that see much more of the band than of all that they must not see."""
    size = round(_FRAME_S * fs)
    orders = np.arange(1, min(round(2 * _FRAME_S * _TOP_HZ), size) + 1)
    sines = np.sin(np.pi * np.outer(np.arange(1, size + 1), orders) / (size + 1))

    def seen(low_hz: float, high_hz: float) -> Floats:
        f_hz = np.linspace(low_hz, high_hz, max(round(high_hz - low_hz), 9))
        return sines.T @ _tones(size, fs, f_hz)

    outside = [3 * seen(0, band[0] - 4), 3 * seen(band[1] + 6, min(fs / 2, 2 * _TOP_HZ))]
    unwanted = np.hstack([*outside, *(weight * seen(low_hz, high_hz) for low_hz, high_hz, weight in _BLIND)])
    wanted, floor = seen(*band), sines.T @ sines * fs / 2
    ratios, mixes = linalg.eigh(wanted @ wanted.T, unwanted @ unwanted.T + floor)
    return linalg.orth(sines @ mixes[:, ratios > 0.5])


def _evened(waves: Floats, fs: float, gain: Callable[[Floats], Floats] | None) -> Floats:
    """Mixed anew, so that noise which was white before the recorder gives each the same power as without it."""
    if gain is None:
        return waves
    f_hz = np.arange(0.5, fs / 2)
    responses = waves.T @ _tones(len(waves), fs, f_hz) * np.tile(gain(f_hz), 2)
    powers, mixes = linalg.eigh(responses @ responses.T / len(f_hz))
    return waves @ mixes / np.sqrt(powers)
