"""A made-up cohort, after the papers' protocols. It proves the code, and says nothing about physiology."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from skna.core import Band, Floats
from skna.io import check_writable, replacing, write_csv
from skna.studies.manifest import FORMAT

PROTOCOL = ("baseline", "pain", "baseline", "stroop", "baseline", "valsalva", "sham")
RATE_HZ = 4000
_HEADINGS = "subject file condition start_s end_s rate_hz unit pain age sex synthetic format"


@dataclass(frozen=True)
class _Task:
    nerve: float = 0  # the RMS that it adds, over the person's own at rest
    nerve_hz: Band = (150, 1000)
    shortening: float = 0  # of the heart's period
    muscle_uv: float = 0  # RMS


# As published, aSKNA is about 0.8 µV at rest; it rises by half or more in pain, and less surely in the Stroop task.
# The bands are made up, so that each verdict occurs: pain lies above what 500 Hz can see, and Valsalva strains muscle.
_TASKS = {
    "baseline": _Task(),
    "valsalva": _Task(1.0, shortening=0.12, muscle_uv=6),
    "stroop": _Task(0.62, (183, 1000), 0.06),
    "pain": _Task(0.9, (270, 900), 0.08),
    "sham": _Task(),
}
_REST_UV, _REST_HZ = 1.9, (100, 1900)
_MUSCLE_HZ, _MUSCLE_KNEE_HZ = (30, 1000), 130
# P, Q, R, S and T as Gaussians: seconds from the R peak, width in s, height in µV.
_WAVES = ((-0.17, 0.025, 120), (-0.025, 0.008, -110), (0, 0.009, 1100), (0.028, 0.009, -240), (0.26, 0.045, 280))


@dataclass(frozen=True)
class Example:
    subjects: int = 24
    protocol: Sequence[str] = PROTOCOL
    segment_s: float = 8
    pause_s: float = 2  # around each segment, half before and half after
    effect_hz: Band | None = None  # the tasks add nerve activity only here, in place of each one's own band
    effect: float = 1.0  # scales all that they add
    seed: int = 0


def write_example(folder: Path, cohort: Example = Example(), force: bool = False) -> Path:
    """Returns the manifest."""
    manifest = folder / "manifest.csv"
    files = [folder / f"s{number:02}.npy" for number in range(1, cohort.subjects + 1)]
    for path in (manifest, *files):
        check_writable(path, force)
    rows: list[tuple[object, ...]] = [tuple(_HEADINGS.split())]
    for number, file in enumerate(files):
        generator = np.random.default_rng([cohort.seed, number])
        age, pain = int(generator.integers(20, 60)), int(generator.integers(1, 10))
        with replacing(file) as scratch:
            np.save(scratch, _recording(cohort, pain, generator).astype(np.float32))
        for place, condition in enumerate(cohort.protocol):
            start_s = place * (cohort.segment_s + cohort.pause_s) + cohort.pause_s / 2
            where = (file.stem, file.name, condition, start_s, start_s + cohort.segment_s, RATE_HZ, "uV")
            rows.append((*where, {"pain": pain, "baseline": 0}.get(condition), age, "FM"[number % 2], "yes", FORMAT))
    write_csv(rows, manifest)
    return manifest


def _recording(cohort: Example, pain: int, generator: np.random.Generator) -> Floats:
    step = round((cohort.segment_s + cohort.pause_s) * RATE_HZ)
    t = np.arange(step * len(cohort.protocol)) / RATE_HZ
    # People differ in level and in response, and each one's level drifts from segment to segment.
    level_uv = _REST_UV * generator.lognormal(0, 0.2)
    bursts = np.tanh(3 * np.sin(2 * np.pi * generator.uniform(0.3, 0.5) * t[:step]))
    resting_depths = generator.spawn(1)[0].uniform(0.02, 0.25, len(cohort.protocol))  # the nerve bursts at rest too
    parts = []
    for condition, depth in zip(cohort.protocol, resting_depths, strict=True):
        task, response = _TASKS[condition], cohort.effect * generator.lognormal(0, 0.2)
        nerve = response * task.nerve * (0.8 + pain / 25 if condition == "pain" else 1)
        part = level_uv * generator.lognormal(0, 0.05) * (1 + depth * bursts) * _noise(step, _REST_HZ, generator)
        part += level_uv * nerve * (1 + 0.5 * bursts) * _noise(step, cohort.effect_hz or task.nerve_hz, generator)
        parts.append(part + response * task.muscle_uv * _noise(step, _MUSCLE_HZ, generator, _MUSCLE_KNEE_HZ))
    x = np.concatenate(parts) + 150 * np.sin(2 * np.pi * 0.25 * t) + 50 * np.sin(2 * np.pi * 50 * t)
    return x + _heartbeats(t, [_TASKS[condition].shortening for condition in cohort.protocol], generator)


def _heartbeats(t: Floats, shortening: Sequence[float], generator: np.random.Generator) -> Floats:
    """Each shortening of the period lasts an equal share of the time."""
    x, step = np.zeros(len(t)), len(t) // len(shortening)
    period_s, beat_s = generator.uniform(0.75, 1), 0.5
    while beat_s < t[-1]:
        near = slice(max(int((beat_s - 0.4) * RATE_HZ), 0), int((beat_s + 0.6) * RATE_HZ))
        for offset_s, width_s, height_uv in _WAVES:
            x[near] += height_uv * np.exp(-0.5 * ((t[near] - beat_s - offset_s) / width_s) ** 2)
        breathing_s = 0.03 * np.sin(2 * np.pi * 0.25 * beat_s)
        beat_s += period_s * (1 - shortening[int(beat_s * RATE_HZ) // step]) + generator.normal(breathing_s, 0.01)
    return x


def _noise(count: int, band: Band, generator: np.random.Generator, knee_hz: float = np.inf) -> Floats:
    """Of unit variance, with nothing outside the band. Above the knee it falls by 12 dB an octave."""
    f_hz = fft.rfftfreq(count, 1 / RATE_HZ)
    gain = ((f_hz >= band[0]) & (f_hz <= band[1])) / np.hypot(1, (f_hz / knee_hz) ** 2)
    x = fft.irfft(fft.rfft(generator.normal(size=count)) * gain, count)
    return x / x.std()
