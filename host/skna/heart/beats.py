"""Find heartbeats in one lead of any polarity. It looks both ways in time, unlike the board's detector."""

import numpy as np
from numpy.typing import ArrayLike

from skna.core import Floats, SknaError, as_series, warn
from skna.heart.beat_choice import choose_beats
from skna.heart.beat_peaks import REFRACTORY_S, Energy, find_peaks
from skna.heart.beat_timing import Beats, time_beats
from skna.heart.beat_tracking import track_through_noise
from skna.heart.lead import Indices, narrow
from skna.heart.racing import racing_blocks

LOWEST_ECG_RATE_HZ = 100
_CHUNK_S, _MARGIN_S = 2000, 30
_SAME_TIME_S = 0.003
_CUT_S = 0.03  # a beat so near an end cannot be timed


def detect_beats(x_uv: ArrayLike, fs: float) -> Indices:
    """Find the QRS complexes of one lead.

    Parameters
    ----------
    x_uv : array_like
        The lead in µV, of either polarity. It may hold hum, and noise from motion.
    fs : float
        Its sample rate, from 100 Hz.

    Returns
    -------
    numpy.ndarray
        The sample index of each beat, at the largest deflection of its shape. Stretches of flat line, hum or plain
        noise give no beats. Nor does a heart that beats about 300 times a minute or more, and a warning says so. So
        does one if there are no beats at all.
    """
    if not LOWEST_ECG_RATE_HZ <= fs < np.inf:
        raise SknaError(f"Beats cannot be timed at a sample rate of {fs:g} Hz. Give {LOWEST_ECG_RATE_HZ} Hz or more.")
    beats, too_fast_s = find_beats(as_series(x_uv, fs=fs), fs)
    if too_fast_s:
        warn(too_fast(too_fast_s))
    elif not beats.places.size:
        warn("No heart rate: the signal has no beats. Check the channel, its unit and its electrodes.")
    return np.rint(beats.places).astype(np.intp)


def too_fast(seconds: float) -> str:
    return (
        f"For about {seconds:.0f} s the rhythm is too fast to measure: about 300 a minute or more, as in a small "
        "animal or in flutter. Those stretches give no beats and no heart rate. Use a detector made for such rates."
    )


def beats_in(x: Floats, fs: float) -> Indices:
    """For finite samples."""
    return np.rint(find_beats(x, fs)[0].places).astype(np.intp)


def find_beats(x: Floats, fs: float) -> tuple[Beats, float]:
    """For finite samples, half an hour at a time. Also the seconds in which the rhythm is too fast."""
    size, margin = round(_CHUNK_S * fs), round(_MARGIN_S * fs)
    found: list[Beats] = []
    too_fast_s = 0.0
    for first in range(0, len(x) if len(x) >= fs else 0, size):
        low = max(first - margin, 0)
        beats, racing_s = _detect(x[low : first + size + margin], fs)
        beats = beats.moved(low)
        beats = beats[(beats.places >= _CUT_S * fs) & (beats.places <= min(first + size, len(x) - _CUT_S * fs))]
        earlier = found[-1].places if found else np.empty(0)
        found.append(_after(earlier, beats, first - margin / 100, fs))
        too_fast_s += racing_s
    return Beats.joined(found), too_fast_s


def _after(earlier: Floats, beats: Beats, start: float, fs: float) -> Beats:
    """The beats from `start` that the chunk before does not have.

    Each chunk has its own usual shape. If the two time a beat differently, the interval between them is marked.
    """
    if not earlier.size or not beats.places.size:
        return beats[beats.places >= start]
    new = beats[beats.places >= max(start, earlier[-1] + REFRACTORY_S * fs / 2)]
    if np.abs(beats.places - earlier[-1]).min() > _SAME_TIME_S * fs:
        new.odd[:1] = True
    return new


def _detect(x: Floats, fs: float) -> tuple[Beats, float]:
    lead = narrow(x, fs)
    energy = Energy(lead)
    peaks = find_peaks(lead, energy)
    rough = track_through_noise(lead, energy, peaks.places[choose_beats(peaks)], peaks.places)
    racing = racing_blocks(lead, energy, rough)
    rough = rough[~racing[energy.block_of(rough)]]
    beats = time_beats(x, fs, lead, energy, rough) if rough.size else Beats.joined([])
    # Two peaks may have been fitted to one complex.
    apart = np.diff(np.maximum.accumulate(beats.places), prepend=-np.inf) > REFRACTORY_S * fs / 2
    return beats[apart], racing.mean() * len(x) / fs
