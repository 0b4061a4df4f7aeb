"""How well the heart, muscle and movement are told from nerve. Name parts to run only those."""

import itertools
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal
from scipy.io import wavfile

import skna
from skna.analysis import Motion, open_sources
from skna.core import Floats

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import nerve_support as made

DATA = Path(__file__).parents[2] / "shared/data"
OTHER_RECORDINGS = {
    "physio-resp/ecg2.npy": {"fs": 1000, "unit": "uV"},
    "neurokit/ecg_1000hz.csv": {"fs": 1000, "unit": "mV"},
    "neurokit/ecg_3000hz.csv": {"fs": 3000, "unit": "mV"},
    "neurokit/ecg_3000_poly.csv": {"fs": 3000, "unit": "mV"},
    **{name: {} for name in ("bioread-acq/physio-5.0.1.acq", "bioread-acq/r42_test.acq", "biosppy/ecg.txt")},
    **{f"plux/{name}": {} for name in ("supine_1min.txt", "ecg_20_sec_1000_Hz.h5", "ecg_4000_Hz.h5")},
    "macecgdb/test01_00s": {},
}


def other_leads() -> Iterator[tuple[str, Floats, float]]:
    """Every other ECG with a rate that has SKNA."""
    for path, options in OTHER_RECORDINGS.items():
        leads = list(skna.read(DATA / path, **options))
        for lead in [each for each in leads if "ECG" in each.name or "EKG" in each.name] or leads:
            yield f"{path} {lead.name}", lead.samples, lead.fs
    for wave in sorted((DATA / "exercise-10khz").glob("*.wav")):
        fs, counts = wavfile.read(wave)
        yield wave.name, 1000 * counts.astype(float) / np.quantile(np.abs(counts), 0.999), fs


def before_and_after(x: Floats, fs: float) -> tuple[float, float]:
    beats = skna.detect_beats(x, fs)
    return made.leakage(x, fs, beats), made.leakage(skna.remove_qrs(x, fs), fs, beats)


def removal() -> None:
    before, after = np.transpose([before_and_after(x, 1000) for x in made.ptb(DATA).values()])
    print(f"Leakage on PTB: {before.min():.2f} to {before.max():.2f}, then {after.min():.2f} to {after.max():.2f}")
    changes = {name: np.diff(before_and_after(x, fs))[0] for name, x, fs in other_leads()}
    print(f"The worst change on {len(changes)} other leads: {max(changes.values()):+.3f}")
    real = made.leakiest_lead(DATA)
    hard = {
        "real: PTB's leakiest sum": (real, 1000),
        "real: the same at 500 Hz": (signal.resample_poly(real, 1, 2), 500),
    }
    hard |= {name: made.hard_lead(DATA, name)[:2] for name in made.HARD_LEADS}
    hard["under 2 mV of hum"] = hard["sways with the breath"][0] + made.hum(2000, 50, 60_000, 1000), 1000
    hard["clipped at its R peak"] = np.minimum(hard["sways with the breath"][0], 1300), 1000
    fine = made.heart(DATA, fs=8000)[0]
    late = np.interp(8 * np.arange(60_000) + made.white(0.3, 60_000, 1000, 1), np.arange(len(fine)), fine)
    hard["each sample 40 µs off at random"] = late + made.white(0.8, 60_000, 1000), 1000
    print("| Lead | Leakage | After | Of the excess |")
    for name, (x, fs) in hard.items():
        leaky, left = before_and_after(x, fs)
        print(f"| {name} | {leaky:.1f} | {left:.2f} | {(left - 1) / (leaky - 1):.0%} |")
    for name, leads in (("PTB", [(x, 1000) for x in made.ptb(DATA).values()]), ("the hard leads", hard.values())):
        kept = [made.kept_of_noise(x, fs, skna.detect_beats(x, fs), size) for x, fs in leads for size in (1, 4)]
        rms, in_step = np.min(kept, axis=0)
        print(f"On {name}, band noise in the QRS keeps at least {rms:.0%} of its RMS, and {in_step:.0%} in step")
    for fs in (1000, 4000):
        x = np.tile(made.heart(DATA, 600, fs)[0] + made.white(1, 600 * fs, fs), 6)
        started_s = time.process_time()
        skna.remove_qrs(x, fs)
        print(f"An hour at {fs} Hz, with finding its beats: {time.process_time() - started_s:.1f} s of CPU")


def heart_rate() -> None:
    """The same noise under both hearts. Each index is the mean of thirty segments of 20 s."""
    groups = {"mean": ["mean"], "entropy": ["sample_entropy", "approximate_entropy"], "mobility": ["mobility"]}
    print("From 65 to 100 a minute, the largest change of iSKNA and TVSKNA: plain, then heart-free")
    print("| Rate | Lead | Noise, µV | Mean | Entropy | Mobility |")
    for fs in (500, 1000, 4000):
        for lead, noise_uv in (("v3", 3), ("v3", 0.8), ("vz", 0.8), ("v2", 1.5)):
            means = []
            for per_minute in (65, 100):
                x = made.heart(DATA, 600, fs, per_minute, lead)[0] + made.white(noise_uv, 600 * fs, fs)
                table = made.analysed(x, fs, entropy="basic").indices
                means.append(table[table.segment > 0].groupby(["envelope", "index"]).value.mean())
            change = (means[1] / means[0] - 1).abs()
            cells = [
                ", ".join(f"{largest(change, form, names):.1%}" for form in ("", "_heart_free"))
                for names in groups.values()
            ]
            print(f"| {fs} | {lead} | {noise_uv} | {' | '.join(cells)} |")


def largest(change: pd.Series, form: str, names: list[str]) -> float:
    return max(change[envelope + form, name] for envelope in ("iskna", "tvskna1") for name in names)


def rates(x: Floats, **options: object) -> list[float]:
    result = made.analysed(x, **options)
    return [made.index(result, envelope, "burst_rate")[0] for envelope in ("iskna", "tvskna1")]


def bursts() -> None:
    for baseline in (None, (0, 5), (0, 10), (0, 19)):
        most = max(max(rates(x, baseline=baseline)) for x in made.ptb(DATA).values())
        print(f"The most bursts a minute on a resting PTB lead, baseline {baseline}: {most:.1f}")
    for baseline, length_s in itertools.product((None, (0, 12)), (0.3, 0.5, 1)):
        counts = np.zeros((2, 2), int)
        for seed in range(8):
            starts_s = np.arange(13, 36, 5) + np.random.default_rng(seed).uniform(0, 2, 5)
            result = made.analysed(
                made.with_bursts(made.ptb(DATA)["v3"], 1000, starts_s, length_s, seed), baseline=baseline
            )
            counts += [made.hits(result, envelope, starts_s, length_s) for envelope in ("iskna", "tvskna1")]
        print(f"Of 40 bursts of {length_s} s on v3, baseline {baseline}: {counts[:, 0]}; {counts[:, 1]} others")
    x = np.load(DATA / "physio-resp/ecg2.npy")
    pieces = np.array([rates(x[first : first + 40_000]) for first in range(0, len(x) - 40_000, 40_000)])
    for name, whole, each in zip(("iSKNA", "TVSKNA"), rates(x), pieces.T, strict=True):
        print(f"physio-resp, {name}: {whole:.1f}; in 40 s, {each.mean():.1f} ({each.min():.1f} to {each.max():.1f})")


def muscle() -> None:
    quiet = {name: made.ptb(DATA)[name] for name in ("vx", "vz")}
    quiet["neurokit"] = skna.read(DATA / "neurokit/ecg_1000hz.csv", 1000, "mV")[0].samples
    quiet["made, 110 a minute"] = made.heart(DATA, 40, per_minute=110)[0] + made.white(1.5, 40_000, 1000)
    quiet["made, aSKNA 1.2 µV"] = made.heart(DATA, 40)[0] + made.white(2.2, 40_000, 1000)
    print("| Lead | Flagged with none | Under hum | With PLUX's EMG | With the chest's | Level with none | Under hum |")
    for name, x in quiet.items():
        alone = [
            made.analysed(x + made.hum(size_uv, mains_hz, len(x), 1000))
            for size_uv, mains_hz in ((0, 0), (2000, 50), (2000, 60))
        ]
        shares, levels = ([made.index(each, "muscle", what)[0] for each in alone] for what in ("share", "level"))
        found = [min(flagged(x, source, size_uv) for size_uv in (0, 2000)) for source in ("plux", "chest")]
        print(f"| {name} | {shares[0]:.0%} | {max(shares[1:]):.0%} | {found[0]:.0%} | {found[1]:.0%} ", end="")
        print(f"| {levels[0]:.2f} µV | {max(levels[1:]):.2f} µV |")
    most = max(made.index(made.analysed(x), "muscle", "share")[0] for x in made.ptb(DATA).values())
    print(f"The most that is flagged on any PTB lead: {most:.0%}")
    for size_uv in (1, 2, 3, 5):
        x = quiet["vx"] + np.pad(size_uv * np.resize(made.real_muscle(DATA), 20_000), (12_000, 6400))
        alone, mixed = (made.analysed(each, segments=[("task", 12, 32)]) for each in (quiet["vx"], x))
        before, after = (made.index(each, "iskna_heart_free", "mean", 1)[0] for each in (alone, mixed))
        print(f"{size_uv} µV on vx: aSKNA {after / before - 1:+.0%}, {made.flagged_share(mixed, 12, 32):.0%} flagged")


def flagged(x: Floats, source: str, hum_uv: float) -> float:
    """Of the time from 12 to 32 s, which gets 5 µV RMS."""
    added = np.pad(5 * np.resize(made.real_muscle(DATA, source), 20_000), (12_000, len(x) - 32_000))
    return made.flagged_share(made.analysed(x + added + made.hum(hum_uv, 50, len(x), 1000)), 12, 32)


def movement() -> None:
    for name in ("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", "cyton-sd/OBCI-01.TXT"):
        motion = open_sources(DATA / name).motion_of("")
        still_mg = motion.frames.activity_mg[~motion.moving]
        print(
            f"{name}: median {np.nanmedian(still_mg):.0f} mg, most {np.nanmax(still_mg):.0f} mg while still;", end=" "
        )
        print(f"moves at {motion.spans_s.round(1).tolist()} s")
    times_s = np.arange(3000) / 50
    for f_hz in (0.25, 1, 2, 8):
        sways_mg = range(5, 200)
        least_mg = next(mg for mg in sways_mg if shaken(mg / 1000 * np.sin(2 * np.pi * f_hz * times_s), 3).moving.any())
        print(f"A sway at {f_hz} Hz is flagged from ±{least_mg} mg, or a tilt of ±{np.degrees(least_mg / 1000):.1f}°")
    least_mg = next(mg for mg in range(5, 200) if shaken(np.zeros(180_000), mg).moving.any())
    print(f"An hour of white noise is flagged from {least_mg} mg RMS on each axis")


def shaken(x_g: Floats, noise_mg: float) -> Motion:
    """An upright accelerometer at 50 Hz."""
    values = np.random.default_rng(0).normal(0, noise_mg / 1000, (3, len(x_g))) + np.outer([0, 0, 1], np.ones(len(x_g)))
    values[0] += x_g
    axes = [skna.Signal(f"accel_{name}", 50, "g", axis) for name, axis in zip("xyz", values, strict=True)]
    return open_sources([skna.Signal("ecg", 1000, "uV", np.ones(10)), *axes]).motion_of("ecg")


def main() -> None:
    warnings.simplefilter("ignore", skna.SknaWarning)
    for part in (removal, heart_rate, bursts, muscle, movement):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


if __name__ == "__main__":
    main()
