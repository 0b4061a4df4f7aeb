"""Short spectra of a recording, from as much of it as is needed."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from skna.core.checks import Floats

_MOST_FRAMES = 1500  # 50 minutes' worth, spread evenly over a longer recording
_BATCH = 32


def frame_spectra(pieces: Sequence[Floats], size: int, padding: int = 1) -> Iterator[NDArray[np.complexfloating]]:
    """Batches (frame, frequency) of Hann frames that overlap by half. Squared and over the rate, they are densities."""
    hop = size // 2
    views = [np.lib.stride_tricks.sliding_window_view(x, size)[::hop] for x in pieces if len(x) >= size]
    every = math.ceil(sum(map(len, views)) / _MOST_FRAMES)
    window = signal.windows.hann(size, sym=False)
    window *= math.sqrt(2) / np.linalg.norm(window)
    for view in views:
        chosen = view[::every]
        for first in range(0, len(chosen), _BATCH):
            frames = chosen[first : first + _BATCH]
            frames = frames - frames[:, :1]  # a flat frame is then exactly zero, with no rounding error left as a level
            yield fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window, size * padding)


def density(pieces: Sequence[Floats], fs: float, frame_s: float = 1.0) -> tuple[Floats, Floats]:
    """Welch's estimate: frequencies, and power per Hz. NaN if no piece is as long as a frame."""
    size = round(frame_s * fs)
    total, count = np.zeros(size // 2 + 1), 0
    for spectra in frame_spectra(pieces, size):
        total += (np.abs(spectra) ** 2).sum(axis=0)
        count += len(spectra)
    return fft.rfftfreq(size, 1 / fs), total / (count * fs) if count else total * np.nan
