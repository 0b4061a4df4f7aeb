"""Subtract each beat's own shape from the SKNA bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from skna.core import Floats, SknaError, as_series, check_rate, warn
from skna.heart import beats_in
from skna.nerve.gating import near_beats
from skna.nerve.qrs import alignment, fit
from skna.nerve.qrs.windows import CORE_S, Windows

_BEATS_AT_ONCE = 250  # enough for a quiet fit, and few enough to follow a change of posture
_FEWEST_ALIKE = 3
_MOST_SHAPES = 12
_SAME_BEAT_S = 0.1
_ROUGH = 4  # in power, over a beat's own flanks and over the usual beat
_P_WAVE_S, _END_S = -0.17, 0.22  # from a beat: the middles of two more windows


@dataclass(frozen=True)
class HeartPart:
    """What the heart put into the bands of one piece of signal. Beats are in its samples."""

    samples: Floats
    unfitted: Floats  # beats of which nothing is in `samples`
    doubtful: Floats  # those, and beats of which much is left


def remove_qrs(x_uv: ArrayLike, fs: float, beats: ArrayLike | None = None) -> Floats:
    """The signal without what each heartbeat puts into the SKNA bands, for `iskna` and `tvskna`.

    Beats of one shape are aligned to a fraction of a sample. What repeats in them from 135 Hz up, or follows from
    their shape below that, is subtracted. What differs from beat to beat, as nerve activity does, stays. So does the
    ECG under 105 Hz.

    Parameters
    ----------
    x_uv : array_like
        One channel of ECG, in µV.
    fs : float
        Its sample rate in Hz, 500 or more.
    beats : array_like, optional
        The sample indices of the beats, each within 40 ms of one point of the QRS. By default, `detect_beats`'.

    Returns
    -------
    ndarray
        In µV, as long as `x_uv`. A beat that cannot be fitted, such as a lone ectopic or one with a glitch, comes back
        unchanged, and a warning gives its time.
    """
    check_rate(fs)
    x = as_series(x_uv, fs=fs)
    places = beats_in(x, fs).astype(float) if beats is None else _checked(beats, len(x), fs)
    if not places.size:
        warn("The signal has no beats, so it comes back unchanged. Check the channel and its unit, or give `beats`.")
        return x.copy()
    (heart,) = heart_parts([x], [places], fs)
    if heart.unfitted.size:
        times = ", ".join(f"{place / fs:.2f}" for place in heart.unfitted[:5])
        warn(
            f"{heart.unfitted.size} of {places.size} beats could not be fitted, and come back unchanged (the first at "
            f"{times} s). Leave those moments out, as `skna.analyze` does."
        )
    return x - heart.samples


def _checked(beats: ArrayLike, count: int, fs: float) -> Floats:
    if not np.size(beats):
        return np.empty(0)
    places = np.unique(as_series(beats, "`beats`"))
    remedy = "Give sample indices, as `detect_beats` does, and not seconds or a mask."
    if places[0] < 0 or places[-1] >= count:
        raise SknaError(f"`beats` runs from {places[0]:g} to {places[-1]:g}, in {count} samples. {remedy}")
    if places.size > 1 and np.median(np.diff(places)) < _SAME_BEAT_S * fs:
        raise SknaError(f"Most of `beats` are under {_SAME_BEAT_S} s apart, and no heart is so fast. {remedy}")
    return places


def heart_parts(pieces: Sequence[Floats], beats: Sequence[Floats], fs: float) -> list[HeartPart]:
    """For pieces of one channel, each with its beats in rising order. A short piece learns from the others' beats."""
    beats = [each[np.diff(each, prepend=-np.inf) >= _SAME_BEAT_S * fs] for each in beats]
    intervals = np.concatenate([np.diff(each) for each in beats])
    windows = Windows(pieces, fs, float(np.median(intervals)) / fs if intervals.size else 1)
    places = np.concatenate([each + part.start for each, part in zip(beats, windows.parts, strict=True)])
    blocks = np.array_split(places, max(round(len(places) / _BEATS_AT_ONCE), 1))
    fitted, clean = np.hstack([_take_block(windows, block) for block in blocks])
    parts = []
    for part in windows.parts:
        inside = (places >= part.start) & (places < part.stop)
        unfitted, doubtful = (places[inside & ~good] - part.start for good in (fitted, clean))
        samples = windows.taken[part]
        samples[near_beats(len(samples), unfitted, fs, CORE_S)] = 0  # a neighbour's window may reach this far
        parts.append(HeartPart(samples, unfitted, doubtful))
    return parts


def _take_block(windows: Windows, places: Floats) -> NDArray[np.bool]:
    """Shape by shape, the commonest first. Gives which beats were fitted, and which of them cleanly."""
    fitted, clean = outcome = np.zeros((2, len(places)), bool)
    waiting, usual_power, groups = np.arange(len(places)), None, []
    for _ in range(_MOST_SHAPES):
        if len(waiting) < _FEWEST_ALIKE:
            break
        alike, near = alignment.commonest_shape(windows, places[waiting])
        group, waiting = waiting[alike], waiting[~alike]
        if len(group) < _FEWEST_ALIKE:
            continue
        exact = alignment.align(windows, near)
        waves = fft.irfft(windows.high(exact))
        left = fit.without_qrs(windows, exact, waves)
        power, beside = _powers(windows, left)
        is_first = usual_power is None
        usual_power = np.median(power) if usual_power is None else usual_power
        clean[group] = power <= _ROUGH * np.maximum(beside, usual_power)
        fitted[group] = good = clean[group] | (power < _powers(windows, waves)[0] / 2)
        windows.take(exact[good], (waves - left)[good])
        groups.append(exact[good])
        if is_first:  # its misfits may be of a rarer shape, which differs only in the high band
            waiting = np.union1d(waiting, group[~good])
    for exact in groups:
        _take_beside(windows, exact)
    return outcome


def _powers(windows: Windows, waves: Floats) -> tuple[Floats, Floats]:
    """Of each wave's core, and of its louder flank. A burst reaches a flank too, and a glitch does not."""
    times_s = windows.times_s
    flank = (np.abs(times_s) >= CORE_S) & (np.abs(times_s) < 0.9 * times_s[-1])
    core, before, after = (
        (waves[:, part] ** 2).mean(axis=1)
        for part in (np.abs(times_s) < CORE_S, flank & (times_s < 0), flank & (times_s > 0))
    )
    return core, np.maximum(before, after)


def _take_beside(windows: Windows, places: Floats) -> None:
    """The P wave, which keeps no fixed distance from its QRS; and the end of a wide complex."""
    if len(places) < _FEWEST_ALIKE:
        return
    p_waves = alignment.align(windows, places + _P_WAVE_S * windows.fs)
    waves = fft.irfft(windows.high(p_waves))
    windows.take(p_waves, waves - fit.without_p_wave(windows, p_waves, waves))
    ends = places + _END_S * windows.fs
    waves = fft.irfft(windows.high(ends))
    windows.take(ends, waves - fit.without_mean(windows, waves))
