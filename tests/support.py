"""Signals and shortcuts that several test modules share."""

import re

import numpy as np
import pandas as pd
import pyxdf

import skna
from skna.board import converter
from skna.board.rows import features_of

REAL_RECORDINGS = {
    "ptb": ("ptb/s0010_re", {}),
    "physio-resp": ("physio-resp/ecg2.npy", {"fs": 1000, "unit": "uV"}),
    "neurokit": ("neurokit/ecg_1000hz.csv", {"fs": 1000, "unit": "mV"}),
}


def tone(frequency_hz, amplitude, seconds, fs):
    return amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * fs)) / fs + 0.3)


def noise(rms, seconds, fs, seed=0):
    return np.random.default_rng(seed).normal(0, rms, round(seconds * fs))


def in_band_hz(profile):
    """Inside both bands, and no simple fraction of the rate."""
    return 813.7 if profile.rate_hz == 4000 else 0.4137 * profile.rate_hz


def on_board(x_uv, profile):
    rate = profile.rate_hz
    return features_of(converter.convert(x_uv, rate, rate, profile.gain), profile)


def clean_means(features):
    return features.envelope_uv[features.flags[:, 0] == 0, 0].mean(axis=0)


def recording(data, name):
    if name == "noise":
        return [skna.Signal("noise", 1000, "uV", noise(0.28, 60, 1000))]
    path, options = REAL_RECORDINGS[name]
    return list(skna.read(data / path, **options))


def wide_band(data, seconds=None):
    """The 10 kHz recordings that no filter has narrowed, scaled to a QRS of 1 mV."""
    signals = []
    for path in sorted((data / "exercise-10khz").glob("S[56]_*.wav")):
        (found,) = skna.read(path)
        x = found.samples[: round(seconds * found.fs) if seconds else None]
        swing = np.median([np.ptp(part) for part in np.array_split(x, len(x) // round(2 * found.fs))])
        signals.append(skna.Signal(path.stem, found.fs, "uV", x * 1000 / swing))
    return signals


def recorded(source, rate_hz, clock=1.0):
    """The raw samples of a board without noise, whose converter runs `clock` times as fast as it is set."""
    codes = converter.convert(source.samples, source.fs / clock, rate_hz)
    return skna.Signal("ecg", rate_hz * clock, "uV", codes * converter.step_uv(24), converter="ADS1299")


def load_xdf(path):
    """Streams by name, opened as a user would: with pyxdf's defaults."""
    return {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(path)[0]}


def markers(streams):
    found = streams["Markers"]
    return [(time_s, text) for time_s, (text,) in zip(found["time_stamps"], found["time_series"], strict=True)]


def gaps(marked, stream):
    """The start, samples and cause of each gap of one stream."""
    matches = [
        (time_s, re.fullmatch(r"gap: stream=(\S+) samples=(\d+) \S+ cause=(\S+)", text)) for time_s, text in marked
    ]
    return [(time_s, int(match[2]), match[3]) for time_s, match in matches if match and match[1] == stream]


def ramp(seconds, fs=1000):
    """A source whose value in µV is 100 times its time, so that each sample tells its own true time."""
    return [skna.Signal("ramp", fs, "uV", 100 * np.arange(round(seconds * fs)) / fs)]


def peer_iskna(x_uv, fs, band):
    import pyskna

    return pyskna.extract_iSKNA(x_uv / 1e6, fs, *band)["iSKNA"]


def assert_equals_csv(frame, path):
    """To the last digit. CSV has no types, so a column of text is read as text."""
    texts = [name for name in frame if any(isinstance(cell, str) for cell in frame[name])]
    stored = pd.read_csv(path, dtype=dict.fromkeys(texts, str))
    pd.testing.assert_frame_equal(frame.astype(object), stored.astype(object), rtol=1e-13, atol=0)
