"""Heart rate variability. Ref: the Task Force's standards (Circulation 93, 1996), as Liao et al. apply them."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import interpolate, signal

from skna.core import Floats, SknaError, warn
from skna.heart.bridging import MOST_BRIDGED, Run, bridged_runs
from skna.heart.intervals import POSSIBLE_MS, Intervals

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
GRID_HZ = 4
SHORTEST_RUN_S = 50  # two periods of the lowest frequency
_FRAME_S = 128
_FFT_SIZE = 2048
NO_SPECTRUM = f"no run of normal beats lasts {SHORTEST_RUN_S} s, with at most {MOST_BRIDGED:.0%} of it bridged"


@dataclass(frozen=True)
class Hrv:
    """Of the normal intervals. What they cannot support is NaN."""

    intervals: int
    removed: int  # as ectopic, for noise, or as gaps
    mean_rr_ms: float
    heart_rate_bpm: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float  # differences over 50 ms, as a share of the intervals
    lf_ms2: float
    hf_ms2: float
    lf_hf: float
    coverage_percent: float = math.nan  # of the time: in normal intervals
    untrusted_percent: float = math.nan  # of the time: its beats are missing, or too noisy
    spectrum_coverage_percent: float = math.nan  # of the time: behind LF and HF
    bridged_percent: float = math.nan  # of the time behind LF and HF: filled in


@dataclass(frozen=True, eq=False)
class Spectrum:
    f_hz: Floats
    power: Floats  # ms² per Hz
    covered_s: float
    bridged_s: float

    BANDS_HZ: ClassVar = {"LF": LF_HZ, "HF": HF_HZ}


def hrv(beat_times_s: ArrayLike, *, ectopic: str = "adaptive") -> Hrv:
    """Heart rate variability in time and frequency.

    Parameters
    ----------
    beat_times_s : array_like
        The rising times of the beats, in seconds.
    ectopic : {"adaptive", "paper", "none"}
        Which intervals are removed: those around a beat that is premature, missed or extra for its neighbourhood;
        those over 20 % from the last valid one, as Liao et al. have it; or only those outside 0.2 to 3 s.

    Returns
    -------
    Hrv
        No difference spans a removed interval. LF (0.04-0.15 Hz) and HF (0.15-0.4 Hz) are from Welch's method on runs
        of 50 s or more, which may bridge isolated ones. Without such a run they are NaN, with a warning.
    """
    intervals = Intervals.between(beat_times_s, ectopic)
    if np.count_nonzero(intervals.normal) < 2:
        raise SknaError("There is no heart rate: fewer than 2 intervals are normal. Give a longer run of beats.")
    rr_s, too_long = intervals.rr_ms / 1000, intervals.rr_ms > POSSIBLE_MS[1]
    result = measure_hrv(intervals, rr_spectrum(intervals), rr_s.sum(), rr_s[too_long].sum())
    if caution := intervals.rhythm_caution():
        warn(caution)
    if math.isnan(result.lf_ms2):
        warn(f"LF and HF are undefined: {NO_SPECTRUM}.")
    return result


def measure_hrv(intervals: Intervals, spectrum: Spectrum, duration_s: float, untrusted_s: float) -> Hrv:
    normal_ms, steps_ms = intervals.rr_ms[intervals.normal], intervals.steps_ms()
    mean_ms = float(normal_ms.mean()) if normal_ms.size else math.nan
    lf, hf = (band_power(spectrum.f_hz, spectrum.power, band) for band in (LF_HZ, HF_HZ))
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
        coverage_percent=percent(normal_ms.sum() / 1000, duration_s),
        untrusted_percent=percent(untrusted_s, duration_s),
        spectrum_coverage_percent=percent(spectrum.covered_s, duration_s),
        bridged_percent=percent(spectrum.bridged_s, spectrum.covered_s),
    )


def percent(part: float, whole: float) -> float:
    return min(100 * float(part / whole), 100.0) if whole else math.nan


def rr_spectrum(intervals: Intervals) -> Spectrum:
    """The mean over the long runs, by the time that each covers."""
    parts = [part for part in map(_run_spectrum, bridged_runs(intervals, SHORTEST_RUN_S)) if part]
    f_hz = np.fft.rfftfreq(_FFT_SIZE, 1 / GRID_HZ)
    if not parts:
        return Spectrum(f_hz, np.full(len(f_hz), np.nan), 0, 0)
    covered_s = [part.covered_s for part in parts]
    power = np.average([part.power for part in parts], axis=0, weights=covered_s)
    return Spectrum(f_hz, power, sum(covered_s), sum(part.bridged_s for part in parts))


def _run_spectrum(run: Run) -> Spectrum | None:
    """Welch's method, over those frames that are not too much bridged."""
    grid_s = np.arange(run.at_s[0], run.at_s[-1], 1 / GRID_HZ)
    # A cubic spline would lose a tenth of the power at 0.35 Hz, at 60 beats a minute.
    even = interpolate.make_interp_spline(run.at_s, run.rr_ms, 5, bc_type=([(3, 0), (4, 0)],) * 2)(grid_s)
    size = min(len(even), _FRAME_S * GRID_HZ)
    count = math.ceil(2 * len(even) / size) - 1  # spread so that they reach the end
    hop = max((len(even) - size) // max(count - 1, 1), 1)
    frames, filled = sliding_window_view(np.arange(len(even)), size)[::hop], run.filled_at(grid_s)
    frames = frames[filled[frames].mean(axis=1) <= MOST_BRIDGED]
    if not frames.size:
        return None
    f_hz, powers = signal.periodogram(even[frames], GRID_HZ, "hann", _FFT_SIZE, detrend="linear")
    used = np.unique(frames)
    return Spectrum(f_hz, powers.mean(axis=0), len(used) / GRID_HZ, np.count_nonzero(filled[used]) / GRID_HZ)


def band_power(f_hz: Floats, power: Floats, band: tuple[float, float]) -> float:
    return float(power[(f_hz >= band[0]) & (f_hz < band[1])].sum() * f_hz[1])
