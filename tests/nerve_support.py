"""Leads that are hard to free of the heart, real muscle, and the measures that tests and benchmarks share."""

import functools
import warnings

import numpy as np
from scipy import interpolate, linalg, ndimage, signal

import skna
from skna.core import default_bands
from skna.nerve.envelopes import demodulate
from skna.nerve.gating import near_beats

_INDEPENDENT_LEADS = ("i", "ii", "v1", "v2", "v3", "v4", "v5", "v6", "vx", "vy", "vz")


@functools.cache
def ptb(data):
    return {lead.name: lead.samples for lead in skna.read(data / "ptb/s0010_re")}


def in_band(x, fs):
    """The samples in TVSKNA 1's band, and their amplitude."""
    return demodulate(x, fs, default_bands(fs).tvskna_hz[0], "analytic")


def leakage(x, fs, beats):
    amplitude, qrs = in_band(x, fs)[1], near_beats(len(x), beats, fs, 0.05)
    return amplitude[qrs].mean() / amplitude[~qrs].mean()


def band_noise(count, fs, seed):
    """With an RMS of 1."""
    noise = in_band(np.random.default_rng([seed, 1]).normal(size=count), fs)[0]
    return noise / noise.std()


def leakiest_lead(data):
    """The sum of PTB's leads in which the most noise cancels. Its beats, and all that varies in them, are real."""
    leads = np.array([ptb(data)[name] for name in _INDEPENDENT_LEADS])
    bands = np.array([in_band(lead, 1000)[0] for lead in leads])
    qrs = near_beats(leads.shape[1], skna.detect_beats(ptb(data)["v3"], 1000), 1000, 0.05)
    return linalg.eigh(np.cov(bands[:, qrs]), np.cov(bands[:, ~qrs]))[1][:, -1] @ leads


@functools.cache
def beat_shape(data, name):
    """A PTB lead's mean beat, as a function of the time from it."""
    beats, f = skna.detect_beats(ptb(data)["v3"], 1000)[2:-2], np.fft.rfftfreq(650)
    shapes = ptb(data)[name][beats[:, None] + np.arange(-250, 400)]
    spectra = np.fft.rfft(signal.detrend(shapes) * signal.windows.tukey(650, 0.3))
    sharp, lags = (f > 0.07) & (f < 0.25), np.arange(-3, 3, 0.02)
    for _ in range(3):
        fits = (spectra * spectra.mean(axis=0).conj())[:, sharp] @ np.exp(2j * np.pi * np.outer(f[sharp], lags))
        spectra = spectra * np.exp(2j * np.pi * np.outer(lags[fits.real.argmax(axis=1)], f))
    times_s, mean = np.arange(6500) / 10_000 - 0.25, 10 * np.fft.irfft(spectra.mean(axis=0), 6500)
    # After the QRS, what is fast in the mean is only noise that did not cancel.
    slow = signal.sosfiltfilt(signal.butter(4, 40, fs=10_000, output="sos"), mean)
    mean = slow + (mean - slow) * np.exp(-((np.maximum(times_s, 0) / 0.075) ** 6))
    spline = interpolate.CubicSpline(times_s, mean * signal.windows.tukey(6500, 0.2), extrapolate=False)
    return lambda at_s: np.nan_to_num(spline(at_s))


def heart(data, seconds=60, fs=1000, per_minute=75, lead="v3", sway=1.0, ectopic_every=0, pace_uv=0, irregular=0.01):
    """Real beats with no noise. With each breath, and at random, they change in size, width and axis by `sway`.

    Gives the samples, and the beats among them.
    """
    generator, times_s = np.random.default_rng(per_minute), np.arange(round(seconds * fs)) / fs
    x, beats_s = np.zeros(len(times_s)), [0.4]
    usual, other = beat_shape(data, lead), beat_shape(data, "v1")
    while (at_s := beats_s[-1]) < seconds - 0.45:
        near, breath = slice(max(int((at_s - 0.3) * fs), 0), int((at_s + 0.5) * fs)), np.sin(2 * np.pi * 0.23 * at_s)
        width = 1 + sway * (0.02 * np.cos(2 * np.pi * 0.23 * at_s) + 0.005 * generator.normal())
        from_s = (times_s[near] - at_s) * width
        if ectopic_every and len(beats_s) % ectopic_every == 0:
            x[near] -= 3 * beat_shape(data, "vz")(0.8 * from_s)
        else:
            turn = 0.15 * sway * (breath + 0.3 * generator.normal())
            x[near] += (1 + 0.1 * sway * breath) * usual(from_s) + turn * other(from_s)
        x[near] += pace_uv * np.exp(-0.5 * ((from_s + 0.04 + 0.001 * generator.normal()) / 0.0006) ** 2)
        beats_s.append(at_s + 60 / per_minute * (1 + 0.04 * breath + irregular * generator.uniform(-1, 1)))
    return x, np.rint(np.array(beats_s[:-1]) * fs).astype(int)


def white(rms_at_1_khz, count, fs, seed=0):
    """Of the same density at every rate."""
    return np.random.default_rng(seed).normal(0, rms_at_1_khz * np.sqrt(fs / 1000), count)


def hum(amplitude_uv, mains_hz, count, fs):
    """With 1 % each of its second and third harmonics, and a frequency that wanders by 0.05 Hz."""
    times_s = np.arange(count) / fs
    phases = 2 * np.pi * mains_hz * times_s + np.sin(2 * np.pi * 0.05 * times_s)
    return amplitude_uv * (np.sin(phases) + 0.01 * np.sin(2 * phases) + 0.01 * np.sin(3 * phases))


# Keywords of `heart`, under 0.8 µV of white noise.
HARD_LEADS = {
    "sways with the breath": {},
    "sways three times as much": {"sway": 3},
    "bigeminy": {"ectopic_every": 2},
    "one ectopic in nine": {"ectopic_every": 9},
    "paced": {"pace_uv": 500},
    "irregular": {"irregular": 0.35},
    "170 a minute": {"per_minute": 170},
    "only 10 s": {"seconds": 10},
    "at 4 kHz": {"fs": 4000},
    "at 500 Hz, aliased": {"fs": 500},
}


def hard_lead(data, name):
    x, beats = heart(data, **HARD_LEADS[name])
    fs = HARD_LEADS[name].get("fs", 1000)
    return x + white(0.8 if fs <= 1000 else 0.4, len(x), fs), fs, beats


def kept_of_noise(x, fs, beats, times_the_band):
    """Of band noise that is added within 50 ms of each beat: the RMS that it keeps, and the part in step with it."""
    alone = in_band(skna.remove_qrs(x, fs, beats), fs)[0]
    added = band_noise(len(x), fs, 0) * near_beats(len(x), beats, fs, 0.05) * times_the_band * alone.std()
    after = in_band(skna.remove_qrs(x + added, fs, beats), fs)[0]
    added = in_band(added, fs)[0]
    return (after - alone).std() / added.std(), (after - alone) @ added / (added @ added)


@functools.cache
def real_muscle(data, source="plux"):
    """At 1 kHz with an RMS of 1: PLUX's contractions end to end, or the chest's muscles between the beats."""
    if source == "plux":
        x = signal.detrend(skna.read(data / "plux/emg_bursts.h5")[0].samples)
        level = np.sqrt(ndimage.uniform_filter1d(x**2, 250))
        x = x[level > 0.25 * np.quantile(level, 0.9)]
    else:
        x = np.load(data / "physio-resp/ecg2.npy")[:60_000].astype(float)
        between = ~near_beats(len(x), skna.detect_beats(x, 1000), 1000, 0.12)
        x = signal.sosfiltfilt(signal.butter(6, 62, "high", fs=1000, output="sos"), x)[between]
    return x / x.std()


def analysed(x, fs=1000, unit="uV", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skna.SknaWarning)
        return skna.analyze(x, fs, unit, **{"entropy": "none", **options})


def index(result, envelope, name, segment=0):
    """Its value and its note."""
    table = result.indices
    rows = table[(table.envelope == envelope) & (table["index"] == name) & (table.segment == segment)]
    return rows.value.iloc[0], rows.note.iloc[0]


def codes(result, channel=0):
    return [finding["code"] for finding in result.summary["channels"][channel]["findings"]]


def flagged_share(result, start_s, end_s):
    spans_s = result.warnings.query("code == 'muscle'")[["start_s", "end_s"]].to_numpy(float)
    return np.diff(spans_s.clip(start_s, end_s)).sum() / (end_s - start_s)


def with_bursts(x, fs, starts_s, length_s, seed=0):
    """Band noise that doubles the heart-free band's amplitude."""
    gain = np.zeros(len(x))
    for start_s in starts_s:
        gain[round(start_s * fs) : round((start_s + length_s) * fs)] = np.sqrt(3)
    return x + gain * band_noise(len(x), fs, seed) * in_band(skna.remove_qrs(x, fs), fs)[0].std()


def hits(result, envelope, starts_s, length_s):
    """How many true bursts were found, and how many found ones are none of them."""
    found = result.bursts[result.bursts.envelope == envelope]
    onsets_s, ends_s = found.onset_s.to_numpy()[:, None], (found.onset_s + found.duration_s).to_numpy()[:, None]
    overlap = (onsets_s < np.add(starts_s, length_s)) & (ends_s > np.asarray(starts_s))
    return int(overlap.any(axis=0).sum()), int((~overlap.any(axis=1)).sum())
