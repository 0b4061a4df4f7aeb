"""Periodic repolarization dynamics (PRD), and how much of it noise alone would give. Ref: Liao et al., §2.4.2."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from skna.core import Floats, Recording, SknaError, as_series, warn
from skna.heart import prsa
from skna.heart.beat_series import BeatSeries, detect_in
from skna.heart.beats import LOWEST_ECG_RATE_HZ
from skna.heart.intervals import Intervals, runs_of
from skna.heart.t_waves import TWaves, angles_deg, measure_t_waves
from skna.heart.vcg import Leads
from skna.io import as_recording

_MEDIAN_ORDER, _REACH, _COMPARED = 10, 20, 9
NO_ANCHOR = f"no run of {2 * _REACH + 1} normal beats"
_COPIES = 99
_SHUFFLED = 20  # noise moves by up to so many beats, so that a noisy spell stays one
_ROUNDING_DEG = 1e-3


@dataclass(frozen=True)
class Prd:
    """Periodic repolarization dynamics, beside what noise alone gives. All angles are in degrees, or NaN.

    Attributes
    ----------
    prd_deg : float
        As the paper defines it.
    noise_deg, noise_limit_deg : float
        The median and the highest PRD of 99 copies, in which all beats are alike but have this recording's times and
        noise.
    above_noise : bool
        Whether PRD is above that limit. If not, it shows nothing about the heart.
    t_angle_deg, t_angle_noise_deg : float
        The median angle between one T vector and the next; and that in such a copy.
    anchors : int
        The count of windows that PRD is the mean of.
    curve_deg : numpy.ndarray
        That mean, from 20 beats before an anchor. PRD is its range.
    """

    prd_deg: float
    noise_deg: float
    noise_limit_deg: float
    above_noise: bool
    t_angle_deg: float
    t_angle_noise_deg: float
    anchors: int
    curve_deg: Floats = field(repr=False, compare=False)


def prd(
    leads_uv: ArrayLike | Recording,
    fs: float | None = None,
    beat_times_s: ArrayLike | None = None,
    *,
    ectopic: str = "adaptive",
) -> Prd:
    """Periodic repolarization dynamics, after Liao et al.: the slow swings of the angle between successive T waves.

    Parameters
    ----------
    leads_uv : array_like or Recording
        A row or a column for each lead, in µV: Frank's X, Y, Z; or right arm, left arm, left leg and back; or I, II,
        V1 to V6; or the usual 12. In a Recording, the leads' names decide first. NaN is a gap.
    fs : float
        The sample rate of an array, in Hz.
    beat_times_s : array_like, optional
        In seconds from an array's first sample. By default, those of the lead with the most normal beats.
    ectopic : {"adaptive", "paper", "none"}
        As in `skna.hrv`. No angle or window spans a removed interval.

    Returns
    -------
    Prd
        Noise raises PRD, so read ``prd_deg`` beside ``noise_deg`` and ``above_noise``. It takes 41 normal beats in a
        row; without them it is NaN, with a warning.
    """
    recording = as_recording(leads_uv, fs, None if isinstance(leads_uv, Recording) else "uV")
    leads = Leads.named(recording) or Leads.given(recording.signals)
    if leads.signals[0].fs < LOWEST_ECG_RATE_HZ:
        raise SknaError(f"At {leads.signals[0].fs:g} Hz there is no PRD. Give {LOWEST_ECG_RATE_HZ} Hz or more.")
    beats = _beats_of(leads, beat_times_s, ectopic)
    result = measure_prd(measure_t_waves(leads, beats)[0], beats.intervals)
    if not result.anchors:
        warn(f"PRD is undefined: there is {NO_ANCHOR} within the leads.")
    return result


def _beats_of(leads: Leads, times_s: ArrayLike | None, ectopic: str) -> BeatSeries:
    if times_s is not None:
        Intervals.between(times_s, ectopic)  # says what is wrong with them
        return BeatSeries("", as_series(times_s), ectopic=ectopic)
    hearts = [each for each in map(detect_in, leads.signals) if each.is_a_heart()]
    if not hearts:
        raise SknaError("No lead has a steady run of beats. Check that the leads are in µV, or give beat_times_s.")
    return max(hearts, key=lambda each: each.intervals.normal.sum()).by_rule(ectopic)


def measure_prd(waves: TWaves, intervals: Intervals) -> Prd:
    """There is one wave more than there are intervals."""
    measured_deg = angles_deg(waves.vectors_uv)
    known = np.isfinite(waves.noise_uv[:, 0])
    usable = intervals.normal & np.isfinite(measured_deg) & known[1:] & known[:-1]
    runs = [run for run in runs_of(usable) if run.stop - run.start >= 2 * _REACH]
    prd_deg, curve = dynamics([measured_deg[run] for run in runs])
    noise_deg = _of_noise([waves[run.start : run.stop + 1] for run in runs]) if curve.anchors else [math.nan]
    return Prd(
        prd_deg=prd_deg,
        noise_deg=float(np.median(noise_deg)),
        noise_limit_deg=max(noise_deg),
        above_noise=prd_deg > max(noise_deg) + _ROUNDING_DEG,
        t_angle_deg=_median(measured_deg[usable]),
        t_angle_noise_deg=_median(angles_deg(waves.steady_uv + waves.noise_uv)[usable]),
        anchors=curve.anchors,
        curve_deg=curve.values,
    )


def _of_noise(runs: list[TWaves]) -> list[float]:
    """PRD, had the beats been alike. Each copy has the noise in another order, and with other signs."""
    generator = np.random.default_rng(0)

    def copy(run: TWaves) -> Floats:
        count = len(run.noise_uv)
        order = np.argsort(np.arange(count) + generator.uniform(0, _SHUFFLED, count))
        return angles_deg(run.steady_uv + generator.choice([-1, 1], (count, 1)) * run.noise_uv[order])

    found_deg = [dynamics([copy(run) for run in runs])[0] for _ in range(_COPIES)]
    return np.nan_to_num(found_deg).tolist()  # without an anchor, nothing swings


def _median(values: Floats) -> float:
    return float(np.median(values)) if values.size else math.nan


def dynamics(runs_deg: list[Floats]) -> tuple[float, prsa.PrsaCurve]:
    """PRD in degrees, from unbroken runs of angles."""
    curve = prsa.average(map(_median_filtered, runs_deg), _REACH, _COMPARED)
    return float(np.ptp(curve.values)), curve


def _median_filtered(run_deg: Floats) -> Floats:
    """The median of 10 is the mean of the middle two."""
    lower, upper = (ndimage.rank_filter(run_deg, rank, _MEDIAN_ORDER, mode="reflect") for rank in (4, 5))
    return (lower + upper) / 2
