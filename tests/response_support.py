"""Made-up experiments, and responses of known timing that are added to real ECG."""

import warnings

import numpy as np
from scipy import signal

import skna
import support
from skna.nerve import synthetic_ecg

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
    amplitude = np.zeros(len(times_s))
    for onset_s in np.add(markers_s, LATENCY_S):
        part = slice(*np.searchsorted(times_s, [onset_s, onset_s + 4]))
        amplitude[part] += SHAPES[shape][0](times_s[part] - onset_s)
    samples = ecg.samples + np.sqrt(size**2 - 1) * own / added * amplitude * activity
    return skna.Signal("ECG", ecg.fs, "uV", samples, ecg.start_s)


def real_leads(data):
    """At rest, and fit for SKNA."""
    ptb = skna.read(data / "ptb/s0010_re")
    leads = {f"PTB {name}": ptb[name] for name in ("i", "ii", "avf", "v2", "v5", "vx", "vz")}
    leads |= {name: support.recording(data, name)[0] for name in ("physio-resp", "neurokit")}
    leads["AcqKnowledge"] = skna.read(data / "bioread-acq/physio-5.0.1.acq")["EKG - ERS100C"]
    return {name: skna.Signal("ECG", lead.fs, "uV", lead.samples) for name, lead in leads.items()}


def first(ecg, seconds):
    return skna.Signal("ECG", ecg.fs, "uV", ecg.samples[: round(seconds * ecg.fs)])


def person(seconds, levels=(), fs=1000, seed=0, name="ECG"):
    """`levels` are of the nerve signal: (start_s, end_s, times that at rest)."""
    return skna.Signal(name, fs, "uV", synthetic_ecg(seconds, fs, seed, levels).samples_uv)


def marked(signals, markers):
    """`markers` are (time_s, label)."""
    return skna.Recording(tuple(signals), tuple(skna.Event(*marker) for marker in markers))


def on_board(path, ecg, markers, **options):
    """Recorded by a simulated board."""
    seconds = int(len(ecg.samples) / ecg.fs) - 1
    with skna.record(path, "sim", seconds=seconds, sim_source=[ecg], force=True, **options) as recorder:
        for time_s, label in markers:
            recorder.wait(time_s - recorder.elapsed_s)
            recorder.mark(label)
        recorder.wait()
    return path


def analysed(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skna.SknaWarning)
        return skna.analyze(source, **{"entropy": "none", **options})
