"""Responses of known timing, added to real ECG."""

import warnings

import numpy as np
from scipy import signal

import skna
import support

LATENCY_S = 1.2
# The activity's amplitude against the time from its onset, and when it ends.
SHAPES = {
    "step, 0.5 s": (lambda t: 1.0 * (t < 0.5), 0.5),
    "step, 2 s": (lambda t: 1.0 * (t < 2), 2),
    "ramps of 0.3 s": (lambda t: np.minimum(t, 2 - t).clip(0, 0.3) / 0.3, 2),
    "sharp, then fading": (lambda t: (1 - np.exp(-t / 0.05)) * np.exp(-t / 0.8) * (t < 3) / 0.79, np.nan),
    "half a sine, 1.5 s": (lambda t: np.sin(np.pi * t / 1.5) * (t < 1.5), 1.5),
    "Hann, 2 s": (lambda t: np.sin(np.pi * t / 2) ** 2 * (t < 2), 2),
}


def with_responses(ecg, markers_s, size, shape="step, 2 s", seed=0):
    """At its top, each has `size` times the lead's own iSKNA. It is noise from 150 Hz to the top of the bands."""
    top_hz, times_s = min(0.49 * ecg.fs, 1200), ecg.start_s + np.arange(len(ecg.samples)) / ecg.fs
    band = signal.butter(6, (150, top_hz), "bandpass", fs=ecg.fs, output="sos")
    activity = signal.sosfilt(band, np.random.default_rng(seed).normal(size=len(times_s)))
    own, added = (np.median(skna.iskna(x[: round(60 * ecg.fs)], ecg.fs)) for x in (ecg.samples, activity))
    after_s = times_s - LATENCY_S - np.array(markers_s)[:, None]
    amplitude = (SHAPES[shape][0](after_s.clip(0)) * (after_s >= 0)).sum(axis=0)
    samples = ecg.samples + np.sqrt(size**2 - 1) * own / added * amplitude * activity
    return skna.Signal("ECG", ecg.fs, "uV", samples, ecg.start_s)


def as_recorded(ecg):
    """The rows of a board's chain at 1 kHz, as its recording holds them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skna.SknaWarning)
        rows = skna.run(ecg, rate=1000)
    columns = {"iskna": ("iskna_uv", "uV"), "tvskna": ("tvskna_uv", "uV"), "flags": ("flags", "flags")}
    return [
        skna.Signal(f"{kind}_1", 50, unit, rows[column].to_numpy(float), rows.time_s[0], kind=kind)
        for kind, (column, unit) in columns.items()
    ]


def real_leads(data):
    """At rest, and fit for SKNA."""
    ptb = skna.read(data / "ptb/s0010_re")
    leads = {f"PTB {name}": ptb[name] for name in ("i", "ii", "avf", "v2", "v5", "vx", "vz")}
    leads |= {name: support.recording(data, name)[0] for name in ("physio-resp", "neurokit")}
    leads["AcqKnowledge"] = skna.read(data / "bioread-acq/physio-5.0.1.acq")["EKG - ERS100C"]
    return leads | {each.name: each for each in support.wide_band(data) if "resting" in each.name}
