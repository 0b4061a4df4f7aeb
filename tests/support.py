"""Signals and shortcuts that several test modules share."""

import numpy as np

import skna
from skna._board import converter
from skna_tools.run import features_of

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
    return 0.4137 * profile.rate_hz


def on_board(x_uv, profile, kernels="cmsis"):
    rate = profile.rate_hz
    return features_of(converter.convert(x_uv, rate, rate, profile.gain), profile, kernels)


def clean_means(features):
    return features.envelope_uv[features.flags[:, 0] == 0, 0].mean(axis=0)


def recording(data, name):
    if name == "noise":
        return [skna.Signal("noise", 1000, "uV", noise(0.28, 60, 1000))]
    path, options = REAL_RECORDINGS[name]
    return list(skna.read(data / path, **options))


def peer_iskna(x_uv, fs, band):
    import pyskna

    return pyskna.extract_iSKNA(x_uv / 1e6, fs, *band)["iSKNA"]
