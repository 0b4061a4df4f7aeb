"""A made-up cohort, after the papers' protocols. It proves the code, and says nothing about physiology."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from skna.core import Band, Floats
from skna.io import check_writable, replacing, write_csv
from skna.studies.manifest import FORMAT

PROTOCOL = ("baseline", "valsalva", "baseline", "stroop", "baseline", "pain")
RATE_HZ = 4000
_HEADINGS = "subject file condition start_s end_s rate_hz unit pain age sex synthetic format"
# The nerve signal that each task adds, in µV RMS, and how much it shortens the heart's period.
_TASKS = {"baseline": (0.0, 0.0), "valsalva": (2.0, 0.12), "stroop": (1.2, 0.06), "pain": (1.6, 0.08)}
_REST_UV, _REST_HZ = 1.5, (100, 1900)
# P, Q, R, S and T as Gaussians: seconds from the R peak, width in s, height in µV.
_WAVES = ((-0.17, 0.025, 120), (-0.025, 0.008, -110), (0, 0.009, 1100), (0.028, 0.009, -240), (0.26, 0.045, 280))


@dataclass(frozen=True)
class Example:
    subjects: int = 24
    protocol: Sequence[str] = PROTOCOL
    segment_s: float = 8
    pause_s: float = 2  # around each segment, half before and half after
    effect_hz: Band = (150, 1000)  # the tasks add nerve activity only here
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
    added_uv, shortening = np.array([_TASKS[condition] for condition in cohort.protocol]).T
    added_uv *= [0.5 + pain / 10 if condition == "pain" else 1 for condition in cohort.protocol]
    # People differ in level and in response, and each one's level drifts from segment to segment.
    added_uv *= cohort.effect * generator.lognormal(0, 0.15, len(added_uv))
    rest_uv = _REST_UV * generator.lognormal(0, 0.1) * generator.lognormal(0, 0.04, len(added_uv))
    bursting = 1 + 0.5 * np.tanh(3 * np.sin(2 * np.pi * generator.uniform(0.3, 0.5) * t))
    x = rest_uv.repeat(step) * _noise(len(t), _REST_HZ, generator)
    x += added_uv.repeat(step) * bursting * _noise(len(t), cohort.effect_hz, generator)
    x += 150 * np.sin(2 * np.pi * 0.25 * t) + 50 * np.sin(2 * np.pi * 50 * t)

    period_s, beat_s = generator.uniform(0.75, 1), 0.5
    while beat_s < t[-1]:
        near = slice(max(int((beat_s - 0.4) * RATE_HZ), 0), int((beat_s + 0.6) * RATE_HZ))
        for offset_s, width_s, height_uv in _WAVES:
            x[near] += height_uv * np.exp(-0.5 * ((t[near] - beat_s - offset_s) / width_s) ** 2)
        breathing_s = 0.03 * np.sin(2 * np.pi * 0.25 * beat_s)
        beat_s += period_s * (1 - shortening[int(beat_s * RATE_HZ) // step]) + generator.normal(breathing_s, 0.01)
    return x


def _noise(count: int, band: Band, generator: np.random.Generator) -> Floats:
    """Of unit variance, with nothing outside the band."""
    f_hz = fft.rfftfreq(count, 1 / RATE_HZ)
    x = fft.irfft(fft.rfft(generator.normal(size=count)) * ((f_hz >= band[0]) & (f_hz <= band[1])), count)
    return x / x.std()
