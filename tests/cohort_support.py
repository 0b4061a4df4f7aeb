"""Cohorts whose truth is known: real QRS shapes and real muscle, with made-up nerve activity, at 4 kHz.

In each control the task brings one thing that is no nerve activity. A true signal at 900-1000 Hz comes with it, which
the reference sees and no board can. Without that, there would be no conclusion for a board to keep falsely.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import fft, signal

from nerve_support import beat_shape, real_muscle
from skna.studies import statistics

FS = 4000
LEADS = ("v2", "v3", "v4", "vx", "vz")
SEGMENT_S, PAUSE_S = 8, 1
_UNSEEN_HZ = (900, 1000)
_LEAK_UV_S = 0.27  # of each beat at 190-480 Hz, which makes the QRS 1 to 2 mV


@dataclass(frozen=True)
class Task:
    """What it changes."""

    nerve_uv: float = 0.45  # RMS
    nerve_hz: tuple[int, int] = _UNSEEN_HZ
    faster_bpm: float = 0
    qrs_size: float = 1
    muscle_uv: float = 0  # RMS, while it lasts
    muscle_share: float = 1  # of the time
    hum_uv: float = 0  # with 0.2 % of each harmonic from the third to the ninth


CONTROLS = {
    "heart rate alone": Task(faster_bpm=35),
    "QRS size alone": Task(qrs_size=1.5),
    "muscle alone": Task(muscle_uv=5),
    "weak muscle alone": Task(muscle_uv=2),
    "muscle alone, in episodes": Task(muscle_uv=8, muscle_share=0.3),
    "hum alone": Task(hum_uv=400),
    "nerve above 700 Hz, faster heart": Task(1.5, (700, 1000), faster_bpm=35),
}
TRUE_SIGNALS = {
    "nerve at 160-1000 Hz": Task(1.2, (160, 1000)),
    "the same, faster heart": Task(1.2, (160, 1000), faster_bpm=35),
    "the same, episodes of muscle": Task(1.2, (160, 1000), muscle_uv=8, muscle_share=0.3),
}


def cohort(data, task, seed, subjects=24):
    """A manifest that holds its recordings."""
    rows = []
    for subject in range(subjects):
        generator = np.random.default_rng([seed, subject])
        samples = recording(data, task, LEADS[subject % len(LEADS)], generator)
        for place, condition in enumerate(("rest", "task")):
            start_s = PAUSE_S + place * (SEGMENT_S + 2 * PAUSE_S)
            rows.append((f"s{subject:02}", samples, condition, start_s, start_s + SEGMENT_S, FS, "uV", "yes"))
    return pd.DataFrame(rows, columns=["subject", "file", "condition", "start_s", "end_s", "rate", "unit", "synthetic"])


def recording(data, task, lead, generator):
    half_s = SEGMENT_S + 2 * PAUSE_S
    times_s = np.arange(2 * half_s * FS) / FS
    count, in_task = len(times_s), np.clip((times_s - half_s) / 0.5 + 0.5, 0, 1)
    response = generator.lognormal(0, 0.1)
    x = heartbeats(data, task, lead, times_s, half_s, generator)
    x += 1.1 * generator.lognormal(0, 0.02) * band_noise(count, (20, 1900), generator)
    x += in_task * response * task.nerve_uv * band_noise(count, task.nerve_hz, generator)
    if task.muscle_uv:
        muscle = np.resize(np.roll(real_muscle(data), generator.integers(10_000)), count // 4)
        phases = (times_s - half_s - PAUSE_S) / SEGMENT_S - generator.uniform(0, 1 - task.muscle_share)
        lasting = in_task if task.muscle_share == 1 else (phases > 0) & (phases < task.muscle_share)
        x += lasting * response * task.muscle_uv * signal.resample(muscle, count)
    mains = 2 * np.pi * generator.uniform(49.9, 50.1) * times_s
    harmonics = sum(0.002 * np.sin(order * mains + generator.uniform(0, 7)) for order in range(3, 10))
    return x + in_task * response * task.hum_uv * (np.sin(mains) + harmonics)


def heartbeats(data, task, lead, times_s, task_from_s, generator):
    """Each lead is scaled to leak as much as the others, so that subjects overlap little and a small change tells."""
    shape, x = beat_shape(data, lead), np.zeros(len(times_s))
    sharp = signal.sosfilt(
        signal.butter(8, (190, 480), "bandpass", fs=FS, output="sos"), shape(np.arange(-0.3, 0.5, 1 / FS))
    )
    scale = _LEAK_UV_S * FS / np.abs(sharp).sum()
    resting_bpm, at_s = generator.uniform(63, 67), generator.uniform(0.3, 0.9)
    while at_s < times_s[-1]:
        doing, breath = at_s > task_from_s, np.sin(2 * np.pi * 0.25 * at_s)
        near = slice(max(int((at_s - 0.3) * FS), 0), int((at_s + 0.5) * FS))
        size = scale * (task.qrs_size if doing else 1) * (1 + 0.05 * breath)
        x[near] += size * shape((times_s[near] - at_s) * (1 + 0.005 * generator.normal()))
        at_s += 60 / (resting_bpm + doing * task.faster_bpm) * (1 + 0.03 * breath + 0.01 * generator.normal())
    return x


def band_noise(count, band_hz, generator):
    """With an RMS of 1."""
    f_hz = fft.rfftfreq(count, 1 / FS)
    x = fft.irfft(fft.rfft(generator.normal(size=count)) * ((f_hz >= band_hz[0]) & (f_hz <= band_hz[1])), count)
    return x / x.std()


def plain_means(verdicts):
    """The verdicts of the boards' plain means."""
    return verdicts[verdicts["index"].isin(["iskna_mean", "tvskna1_mean"]) & verdicts.arm.str.startswith("board")]


def leave_out_the_models(monkeypatch):
    """They take a third of a study's time, and no verdict rests on them."""
    for step in ("agreement", "effects", "pain", "subgroups", "classification"):
        monkeypatch.setattr(statistics, f"find_{step}", lambda *_: None)
