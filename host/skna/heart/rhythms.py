"""The rate of breathing, and the band powers of an EEG."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import signal

from skna.core import Floats, Signal, density

SHORTEST_BREATHING_S = 20
NO_BREATHING_RATE = f"under {SHORTEST_BREATHING_S} s of breathing, or a gap in it"
EEG_BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
_BREATHING_HZ = (0.07, 1.0)


def breathing_bpm(breathing: Signal, start_s: float, end_s: float) -> float:
    first, end = (max(round((at_s - breathing.start_s) * breathing.fs), 0) for at_s in (start_s, end_s))
    return 60 * breathing_rate_hz(breathing.samples[first:end], breathing.fs)


def breathing_rate_hz(x: Floats, fs: float) -> float:
    """The peak of the spectrum from 4 to 60 breaths a minute; NaN if there is none."""
    factor = max(int(fs // 4), 1)
    coarse, rate_hz = x[: len(x) // factor * factor].reshape(-1, factor).mean(axis=1), fs / factor
    if len(coarse) < SHORTEST_BREATHING_S * rate_hz or not np.isfinite(coarse).all():
        return math.nan
    f_hz, power = signal.welch(
        coarse, rate_hz, nperseg=min(len(coarse), round(60 * rate_hz)), nfft=4096, detrend="linear"
    )
    peaks = signal.find_peaks(power)[0]
    peaks = peaks[(f_hz[peaks] >= _BREATHING_HZ[0]) & (f_hz[peaks] <= _BREATHING_HZ[1])]
    return float(f_hz[peaks[power[peaks].argmax()]]) if peaks.size else math.nan


def eeg_powers(pieces: Sequence[Floats], fs: float) -> dict[str, float]:
    """Mean squares, from frames of 2 s."""
    f_hz, power = density(pieces, fs, 2)
    return {
        name: float(power[(f_hz >= low) & (f_hz < high)].sum() * f_hz[1])
        for name, (low, high) in EEG_BANDS_HZ.items()
        if high < fs / 2
    }
