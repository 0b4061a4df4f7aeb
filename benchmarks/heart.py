"""HRV, PRD and PDM, before and now: the rule for ectopic beats, PRD in noise, and the test against surrogates."""

import itertools
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from before_and_now import DATA, IS_RELEASE, ROOT, Figures, analysed, compare

import skna

sys.path.insert(0, str(ROOT / "tests"))
from heart_support import labelled, normal_rmssd_ms, rocked_leads, sinus_times

LONGEST_NORMAL_MS = 1200  # in 105 and 118, a few intervals of twice the usual length lie between normal beats


def of_samples(named: dict[str, Any], fs: float, *options: object) -> tuple[dict[str, float], int]:
    """The heart that the command finds, and its count of PDM windows."""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(named).to_csv(file := Path(folder, "in.csv"), index=False, float_format="%.4f")
        heart, out = analysed(file, "--fs", fs, "--unit", "uV", *options)
        return heart, len(pd.read_csv(out / "pdm.csv"))


def sinus_arrhythmia() -> Figures:
    heart, windows = of_samples({"ECG": np.load(DATA / "physio-resp/ecg2.npy")}, 1000)
    yield "physio-resp", f"{heart['removed']:.0f} removed, LF/HF {heart['lf_hf']:.1f}, {windows} PDM windows"
    found = [skna.hrv(np.loadtxt(path) / 250) for path in DATA.glob("gudb-beats/*.tsv")]
    yield "gudb-beats", f"{sum(h.removed for h in found)} removed of {sum(h.intervals + h.removed for h in found)}"


def labelled_records() -> Figures:
    for record in ("100", "105", "208", "118e06"):
        x, beats = labelled(DATA, record)
        every_ms, true_ms = (normal_rmssd_ms(DATA, record, limit_ms) for limit_ms in (np.inf, LONGEST_NORMAL_MS))
        found_ms = skna.hrv(beats / 360).rmssd_ms
        yield (
            f"RMSSD of {record} from its beat times",
            f"{found_ms / true_ms - 1:+.1%} ({found_ms / every_ms - 1:+.0%})",
        )
        yield f"RMSSD of {record} from its ECG", f"{of_samples({'ECG': x}, 360)[0]['rmssd_ms'] / true_ms - 1:+.1%}"


def with_ectopic_beats(normal_ms: Any, generator: np.random.Generator) -> tuple[Any, Any]:
    """0.5 to 15 % of one kind, 12 to 42 % early on average: alone, in pairs or runs, or in bigeminy or trigeminy.

    Gives the intervals, and which of them are normal.
    """
    share, earliness = generator.choice([0.005, 0.02, 0.05, 0.15]), generator.uniform(0.12, 0.42)
    atrial, period, paired = generator.random() < 0.4, generator.choice([0, 0, 2, 3]), generator.choice([0, 0, 0.2])
    rr_ms, normal, at = normal_ms.copy(), np.ones(len(normal_ms), bool), 10
    while (at := at + 1 + generator.geometric(share / (5 if period else 1))) < len(rr_ms) - 50:
        for _ in range(generator.integers(1, 12) if period else 1):
            count = 1 + generator.choice([1, 1, 2, 5]) * (generator.random() < paired and not period)
            lost_ms = rr_ms[at] * np.clip(generator.normal(earliness, 0.05, count), 0.03, 0.55)
            rr_ms[at : at + count] -= lost_ms
            rr_ms[at + count] += generator.uniform(0, 0.18) * rr_ms[at + count] if atrial or count > 1 else lost_ms[0]
            normal[at : at + count + 1] = False
            at += period or count + 1
    return rr_ms, normal


def made_up_ectopy() -> Figures:
    """In the real normal intervals of five people."""
    hosts_ms = [np.loadtxt(DATA / "polar-rr/rest_rri.txt")]
    tilt_ms = 1000 * np.diff(beats_of_tilt())
    hosts_ms.append(tilt_ms[(tilt_ms > 600) & (tilt_ms < 1300)][:2000])
    for record in ("100", "105", "118e06"):
        rr_ms = np.diff(labelled(DATA, record)[1]) / 0.36
        steady = np.abs(rr_ms / pd.Series(rr_ms).rolling(21, center=True).median() - 1) < 0.1
        hosts_ms.append(rr_ms[steady & np.roll(steady, 1)])
    generator, errors = np.random.default_rng(1), []
    for host_ms in itertools.islice(itertools.cycle(hosts_ms), 100):
        rr_ms, normal = with_ectopic_beats(host_ms, generator)
        true_ms = np.sqrt(np.mean(np.diff(rr_ms)[normal[1:] & normal[:-1]] ** 2))
        errors.append(abs(skna.hrv(np.cumsum(rr_ms) / 1000).rmssd_ms / true_ms - 1))
    median, high = np.quantile(errors, [0.5, 0.9])
    yield "RMSSD's error in 100 series with made-up ectopic beats", f"median {median:.1%}, 90th percentile {high:.0%}"


def beats_of_tilt() -> Any:
    import wfdb

    return np.unique(wfdb.rdann(str(DATA / "prcp-tilt/12726"), "wqrs").sample) / 250


def of_leads(times_s: Any, turns_deg: Any, noise_uv: float, beat: Any = None) -> dict[str, float]:
    leads = rocked_leads(times_s, turns_deg, noise_uv, beat=beat)
    ecg = rocked_leads(times_s, 0)[0]
    return of_samples({"ECG": ecg, **dict(zip("XYZ", leads, strict=True))}, 1000, "--window", 3600)[0]


def repolarization() -> Figures:
    for noise_uv in (0, 20):
        heart = of_leads(sinus_times(750), 0, noise_uv)
        beside = f"; noise alone {heart['prd_noise_deg']:.2f}°" if "prd_noise_deg" in heart else ""
        yield f"PRD of identical beats with {noise_uv} µV", f"{heart['prd_deg']:.2f}°{beside}"
    # A T wave alone and slow beats, so that the true angles are known. The filter mixes a QRS into the T vector.
    wave = np.outer([400, 300, 0], np.exp(-0.5 * ((np.arange(750) - 480) / 40) ** 2))
    times_s, signs = 0.5 + 1.2 * np.arange(360), (-1.0) ** np.arange(360)
    for noise_uv in (0, 5, 20):
        rocked = of_leads(times_s, signs / 2, noise_uv, wave)
        yield f"dT of a rocking by 1°, with {noise_uv} µV", f"{rocked['t_angle_deg']:.2f}°"
        swung = of_leads(times_s, np.cumsum(signs * np.resize(np.repeat([3, 4], 18), 360)), noise_uv, wave)
        beside = f"; noise alone {swung['prd_noise_deg']:.2f}°" if "prd_noise_deg" in swung else ""
        yield f"PRD of a rocking that swings by 1°, with {noise_uv} µV", f"{swung['prd_deg']:.2f}°{beside}"
    if not IS_RELEASE:
        times = [sinus_times(150, seed=seed) for seed in range(200)]
        above = sum(skna.prd(rocked_leads(t, 0, 20, seed), 1000, t).above_noise for seed, t in enumerate(times))
        yield "Identical beats with 20 µV that are called above noise", f"{above} of 200"


def surrogates() -> Figures:
    if IS_RELEASE:
        return
    generator = np.random.default_rng(0)
    white = [skna.pdm(np.cumsum(generator.normal(0.8, 0.03, 385)), ectopic="none").windows[0] for _ in range(1000)]
    for name, windows in (("white noise", white), ("the tilt record", skna.pdm(beats_of_tilt()).windows)):
        tests = pd.DataFrame([vars(window.test) for window in windows])
        shares = ", ".join(f"{p} {np.mean(tests[p] <= 0.05):.1%}" for p in ("nonlinear_p", "pns_p", "sns_p"))
        yield f"Of {len(windows)} windows of {name}, p ≤ 0.05", shares


if __name__ == "__main__":
    compare(sinus_arrhythmia, labelled_records, made_up_ectopy, repolarization, surrogates)
