"""Heart rate variability. Ref: the Task Force's standards (Circulation 93, 1996), as Liao et al. apply them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, signal

from skna.core import Floats, SknaError, warn
from skna.heart.intervals import Intervals

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
GRID_HZ = 4
SHORTEST_RUN_S = 50  # two periods of the lowest frequency
_FRAME_S = 128
_FFT_SIZE = 2048
NO_SPECTRUM = f"no run of normal beats lasts {SHORTEST_RUN_S} s"


@dataclass(frozen=True)
class Hrv:
    """Of the normal intervals. What they cannot support is NaN."""

    intervals: int
    removed: int  # as ectopic, or as gaps
    mean_rr_ms: float
    heart_rate_bpm: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float  # differences over 50 ms, as a share of the intervals
    lf_ms2: float
    hf_ms2: float
    lf_hf: float


def hrv(beat_times_s: ArrayLike) -> Hrv:
    """Heart rate variability in time and frequency, from the times of the beats in seconds.

    An interval more than 20 % from the last valid one is removed; if it starts 4 that agree, they set a new rate.
    No difference and no spectrum spans a removed interval. LF (0.04-0.15 Hz) and HF (0.15-0.4 Hz) are from Welch's
    method on the unbroken runs of 50 s or more; without one they are NaN, with a warning.
    """
    intervals = Intervals.between(beat_times_s)
    if np.count_nonzero(intervals.normal) < 2:
        raise SknaError("There is no heart rate: fewer than 2 intervals are normal. Give a longer run of beats.")
    result = measure_hrv(intervals)
    if math.isnan(result.lf_ms2):
        warn(f"LF and HF are undefined: {NO_SPECTRUM}.")
    return result


def measure_hrv(intervals: Intervals) -> Hrv:
    normal_ms = intervals.rr_ms[intervals.normal]
    steps_ms = np.diff(intervals.rr_ms)[intervals.normal[1:] & intervals.normal[:-1]]
    mean_ms = float(normal_ms.mean()) if normal_ms.size else math.nan
    f_hz, power = rr_spectrum(intervals)
    lf, hf = (band_power(f_hz, power, band) for band in (LF_HZ, HF_HZ))
    return Hrv(
        intervals=len(normal_ms),
        removed=len(intervals.rr_ms) - len(normal_ms),
        mean_rr_ms=mean_ms,
        heart_rate_bpm=60_000 / mean_ms,
        sdnn_ms=float(normal_ms.std(ddof=1)) if normal_ms.size > 1 else math.nan,
        rmssd_ms=math.sqrt(np.mean(steps_ms**2)) if steps_ms.size else math.nan,
        pnn50_percent=100 * int(np.sum(np.abs(steps_ms) > 50 + 1e-6)) / len(normal_ms) if steps_ms.size else math.nan,
        lf_ms2=lf,
        hf_ms2=hf,
        lf_hf=lf / hf if hf else math.nan,
    )


def rr_spectrum(intervals: Intervals) -> tuple[Floats, Floats]:
    """In ms² per Hz: the mean over the long runs, by their length."""
    f_hz = np.fft.rfftfreq(_FFT_SIZE, 1 / GRID_HZ)
    total, weight = np.zeros(len(f_hz)), 0
    for run in intervals.runs():
        at_s = intervals.end_s[run]
        if at_s[-1] - at_s[0] >= SHORTEST_RUN_S:
            # A cubic spline would lose a tenth of the power at 0.35 Hz, at 60 beats a minute.
            even = interpolate.make_interp_spline(at_s, intervals.rr_ms[run], 5, bc_type=([(3, 0), (4, 0)],) * 2)(
                np.arange(at_s[0], at_s[-1], 1 / GRID_HZ)
            )
            size = min(len(even), _FRAME_S * GRID_HZ)
            frames = math.ceil(2 * len(even) / size) - 1  # spread so that they reach the end
            hop = max((len(even) - size) // max(frames - 1, 1), 1)
            _, power = signal.welch(even, GRID_HZ, nperseg=size, noverlap=size - hop, nfft=_FFT_SIZE, detrend="linear")
            total, weight = total + len(even) * power, weight + len(even)
    return f_hz, total / weight if weight else total * np.nan


def band_power(f_hz: Floats, power: Floats, band: tuple[float, float]) -> float:
    return float(power[(f_hz >= band[0]) & (f_hz < band[1])].sum() * f_hz[1])
