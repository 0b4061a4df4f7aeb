"""Scoring beats, and ECGs with a given rhythm and shape."""

import numpy as np
import wfdb
from scipy import ndimage
from scipy.spatial.transform import Rotation
from wfdb import processing

BEAT_SYMBOLS = "NLRBAaJSVrFejnE/fQ?"
# Gaussians: seconds from the beat, width in s, height in µV.
NORMAL = ((-0.17, 0.025, 120), (-0.025, 0.008, -110), (0, 0.009, 1000), (0.028, 0.009, -240), (0.26, 0.045, 280))


def labelled(data, record, lead=0):
    """A lead in µV, and the cardiologists' beats."""
    path = str(data / ("nstdb" if "e" in record else "mitdb") / record)
    notes = wfdb.rdann(path, "atr")
    return 1000 * wfdb.rdrecord(path).p_signal[:, lead], notes.sample[np.isin(notes.symbol, list(BEAT_SYMBOLS))]


def errors(true, found, fs):
    """Hits, false beats and missed ones, within 150 ms."""
    if not len(found):
        return np.array([0, 0, len(true)])
    compared = processing.compare_annotations(np.asarray(true), np.asarray(found), round(0.15 * fs))
    return np.array([compared.tp, compared.fp, compared.fn])


def f1_percent(counts):
    return 200 * counts[0] / (2 * counts[0] + counts[1] + counts[2])


def ecg(times_s, fs, shapes=(NORMAL,), noise_uv=10):
    """The shapes take turns."""
    t = np.arange(round((times_s[-1] + 0.6) * fs)) / fs
    x = np.random.default_rng(0).normal(0, noise_uv, len(t))
    for number, beat_s in enumerate(times_s):
        near = slice(max(int((beat_s - 0.5) * fs), 0), int((beat_s + 0.7) * fs))
        for offset_s, width_s, height_uv in shapes[number % len(shapes)]:
            x[near] += height_uv * np.exp(-0.5 * ((t[near] - beat_s - offset_s) / width_s) ** 2)
    return x


def _times(*intervals_s, count=90):
    return 0.5 + np.cumsum([0, *np.resize(intervals_s, count)])


_VENTRICULAR = ((0, 0.03, -3500), (0.06, 0.03, 600), (0.28, 0.06, 1200))
_SMALL = tuple((at, width, height / 2) for at, width, height in NORMAL)
# Kinds of rhythm and shape that trip detectors.
KINDS = {
    "slow": (_times(1.9), [NORMAL]),
    "fast": (_times(0.3), [((0, 0.009, 1000), (0.028, 0.009, -240), (0.16, 0.03, 300))]),
    "wide and fast": (_times(0.33), [((0, 0.035, 1500), (0.15, 0.05, -600))]),
    "fibrillation": (_times(*np.random.default_rng(1).uniform(0.36, 1.2, 90)), [NORMAL[1:]]),
    "tall T": (_times(0.9), [(*NORMAL[:4], (0.28, 0.035, 1100))]),
    "late T": (_times(1.2), [(*NORMAL[:4], (0.45, 0.04, 600))]),
    "bigeminy with large ectopics": (_times(0.5, 1.1), [_SMALL, _VENTRICULAR]),
    "small ectopics": (_times(0.8, 0.8, 0.55, 1.05), [NORMAL] * 3 + [((0, 0.03, 600), (0.26, 0.06, -200))]),
    "interpolated ectopics": (_times(1, 1, 1, 0.5, 0.55), [NORMAL] * 4 + [((0, 0.025, -1500), (0.25, 0.06, 400))]),
    "bundle branch block": (
        _times(0.8),
        [((-0.04, 0.012, 600), (0, 0.012, -400), (0.05, 0.018, 900), (0.3, 0.05, -300))],
    ),
    "blocked P waves": (_times(0.8, 0.8, 1.6), [NORMAL, NORMAL, (*NORMAL, (0.63, 0.025, 120))]),
    "paced": (_times(0.85), [((-0.05, 0.002, 1500), (0, 0.03, -1200), (0.3, 0.06, 500))]),
}

_TINY = ((0, 0.005, 220), (0.016, 0.005, -200))
_FAST = [((0, 0.009, 1000 * size), (0.028, 0.009, -240 * size)) for size in (1, 0.5, 0.9, 0.55, 1)]
# These take a look at the beats ahead, which only the host has.
HOST_KINDS = {
    "T taller than a small QRS": (_times(1), [(*_TINY, (0.3, 0.04, 450))]),
    "R on T": (_times(0.8, 0.8, 0.33, 1.27), [NORMAL] * 3 + [((0, 0.028, -1400), (0.25, 0.06, 500))]),
    "fast and of uneven height": (_times(0.31), _FAST),
    "rare interpolated ectopics": (_times(*[1] * 14, 0.5, 0.55), [NORMAL] * 15 + [((0, 0.025, -1500),)]),
    "tall P long before": (_times(1.1), [((-0.31, 0.022, 250), (0, 0.014, -700), (0.03, 0.014, 250))]),
    "long pauses": (_times(0.7, 0.7, 0.7, 2.5, 0.7, 0.7, 5.9, 3.1, 2.2), [NORMAL]),
}


def vector_beat():
    """Frank leads of one beat at 1 kHz, from 0.25 s before its R wave. The T wave has a narrow loop."""
    waves = (
        (-0.16, 0.022, (60, 80, -20)),
        (0, 0.01, (1100, 700, 300)),
        (0.025, 0.01, (-250, -100, 300)),
        (0.21, 0.045, (170, 90, -110)),
        (0.26, 0.035, (180, 140, -60)),
    )
    t = np.arange(-250, 500) / 1000
    return sum(np.outer(heights, np.exp(-0.5 * ((t - at_s) / width_s) ** 2)) for at_s, width_s, heights in waves)


def rocked_leads(times_s, turns_deg, noise_uv=0, seed=0, beat=None):
    """Frank leads at 1 kHz: one beat over and over, with its T wave turned by each of these angles."""
    beat = vector_beat() if beat is None else beat
    t_wave = beat * np.clip((np.arange(750) - 310) / 30, 0, 1)
    axis = np.cross(t_wave.sum(axis=1), [0, 0, 1])
    leads = np.random.default_rng(seed).normal(0, noise_uv, (3, round(1000 * times_s[-1]) + 1000))
    for at, turn_deg in zip(np.rint(1000 * times_s).astype(int), np.resize(turns_deg, len(times_s)), strict=True):
        turn = Rotation.from_rotvec(turn_deg * axis / np.linalg.norm(axis), degrees=True).as_matrix()
        leads[:, at - 250 : at + 500] += beat - t_wave + turn @ t_wave
    return leads


def sinus_times(count, mean_s=0.8, swing=0.04, seed=0):
    """On whole ms, with breathing, slow waves and chance in the intervals."""
    beats, generator = np.arange(count), np.random.default_rng(seed)
    waves = np.sin(2 * np.pi * beats / 4.7) + np.sin(2 * np.pi * beats / 13.1) + 0.3 * generator.normal(size=count)
    return np.round(0.5 + np.cumsum(mean_s * (1 + swing * waves)), 3)


def normal_rmssd_ms(data, record, longest_ms=np.inf):
    """Of the intervals between two beats that the cardiologists call normal."""
    notes = wfdb.rdann(str(data / ("nstdb" if "e" in record else "mitdb") / record), "atr")
    beats = np.isin(notes.symbol, list(BEAT_SYMBOLS))
    rr_ms, normal = np.diff(notes.sample[beats]) / 0.36, np.isin(notes.symbol, list("NLR"))[beats]
    kept = normal[1:] & normal[:-1] & (rr_ms < longest_ms)
    return np.sqrt(np.mean(np.diff(rr_ms)[kept[1:] & kept[:-1]] ** 2))


def hum(size_uv, mains_hz, count, fs):
    """With six harmonics, which a low rate folds down, and a frequency that drifts by 0.03 Hz."""
    t = np.arange(count) / fs
    turns = 2 * np.pi * (mains_hz * t + 0.1 * np.sin(t / 3))
    shares = (1, 0.3, 0.33, 0.1, 0.2, 0.05, 0.1)
    return size_uv * sum(share * np.sin(number * turns + number) for number, share in enumerate(shares, 1))


def noisy_spells(count, fs=360):
    """As in the noise stress test: 2 minutes on and 2 off, from minute 5."""
    t = np.arange(count) / fs
    return (t >= 300) & ((t - 300) % 240 < 120)


def motion(rms_uv, count, fs, seed=0):
    """Synthetic noise of moving electrodes: in jerks, with about the spectrum of that in nstdb/118e06."""
    generator = np.random.default_rng(seed)
    jerks = ndimage.gaussian_filter1d(generator.normal(size=count), 0.08 * fs)
    white = generator.normal(size=count) * np.exp(0.8 * jerks / jerks.std())
    noise = np.fft.irfft(np.fft.rfft(white) / (1 + (np.fft.rfftfreq(count, 1 / fs) / 2) ** 2) ** 0.62, count)
    return rms_uv * noise / noise.std()
