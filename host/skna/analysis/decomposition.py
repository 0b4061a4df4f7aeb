"""A few seconds of a channel on their way through VFCDM, for figures 2 and 3 of Kong et al."""

from dataclasses import dataclass

import numpy as np

from skna.board import resample_ideally
from skna.core import Band, Floats, Signal, density, stretches
from skna.nerve import Vfcdm, decompose

_SHOWN_S, _SHORTEST_S = 10, 2


@dataclass(frozen=True)
class Decomposition:
    start_s: float
    rate_hz: float
    samples: Floats
    steps: Vfcdm  # of TVSKNA 1
    spectra: list[tuple[Floats, Floats]]  # of each component


def decomposition_of(signal: Signal, around_s: float, rate_hz: float, band_hz: Band) -> Decomposition | None:
    """As near to that time as the samples are whole."""
    middle = round((around_s - signal.start_s) * signal.fs)
    parts = [part for part in stretches(signal) if part.stop - part.start >= _SHORTEST_S * signal.fs]
    if not parts:
        return None
    part, count = min(parts, key=lambda x: max(x.start - middle, middle - x.stop)), round(_SHOWN_S * signal.fs)
    first = max(min(middle - count // 2, part.stop - count), part.start)
    samples = resample_ideally(signal.samples[first : min(first + count, part.stop)], signal.fs, rate_hz)
    steps = decompose(samples, rate_hz, band_hz)
    spectra = [density([component], rate_hz) for component in steps.components]
    return Decomposition(signal.start_s + first / signal.fs, rate_hz, np.array(samples), steps, spectra)
