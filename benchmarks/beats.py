"""Both beat detectors, before and now, on the records in ../shared/data: clean, in noise and in hum."""

import itertools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sleepecg
from before_and_now import DATA, IS_RELEASE, ROOT, Figures, compare
from scipy import ndimage, signal

import skna

sys.path.insert(0, str(ROOT / "tests"))
from heart_support import ecg, errors, f1_percent, hum, labelled, motion, noisy_spells, sinus_times

if IS_RELEASE:
    from skna._board import beats as board_beats
    from skna._board import cmsis, converter
    from skna._heart.beat_series import detect_in
else:
    from skna.board import beats as board_beats
    from skna.board import cmsis, converter
    from skna.heart import detect_in

FS = 360
RECORDS = ("100", "105", "208")
MAINS_HZ = (49.8, 50, 50.2, 59.8, 60, 60.2)


def electrode_noise() -> Any:
    """The noise of nstdb/118e06: its noisy spells, less the median clean beat at each labelled one."""
    x, beats = labelled(DATA, "118e06")
    x = signal.sosfiltfilt(signal.butter(2, 0.3, "highpass", fs=FS, output="sos"), x)
    spells, lags = noisy_spells(len(x)), np.arange(-90, 190)
    beats = beats[(beats > 90) & (beats < len(x) - 190)]
    clean = x[beats[~spells[beats], None] + lags]
    usual = np.median(clean - clean[:, :10].mean(axis=1, keepdims=True), axis=0) * signal.windows.tukey(len(lags), 0.15)
    for beat in beats:
        x[beat + lags] -= usual
    return x * np.clip(2 * ndimage.uniform_filter1d(spells.astype(float), FS // 2) - 1, 0, 1)


def sets() -> Iterator[tuple[str, list[Any]]]:
    clean = [labelled(DATA, record) for record in RECORDS]
    spells, real = noisy_spells(len(clean[0][0])), electrode_noise()
    yield "100, 105, 208", clean
    yield "118e06", [labelled(DATA, "118e06")]
    yield "with its noise at 0.7", [(x + 0.7 * real, true) for x, true in clean]
    yield "with synthetic motion", [(x + motion(630, len(x), FS, n) * spells, t) for n, (x, t) in enumerate(clean)]
    yield "their second lead", [labelled(DATA, record, lead=1) for record in RECORDS]


def score(records: list[Any], detect: Callable[..., Any]) -> str:
    counts = [errors(true, detect(x, FS), FS) for x, true in records]
    each = f" ({', '.join(f'{f1_percent(one):.2f}' for one in counts)})" if len(counts) > 1 else ""
    return f"{f1_percent(sum(counts)):.2f} %{each}; {sum(counts)[1]} false, {sum(counts)[2]} missed"


def best_ms(detect: Callable[..., Any], x: Any) -> float:
    times_s = []
    for _ in range(7):
        began = time.process_time()
        detect(x, FS)
        times_s.append(time.process_time() - began)
    return 1000 * min(times_s)


def on_board(x: Any, fs: int, rate_hz: int) -> Any:
    """The times of its beats."""
    codes = converter.quantise(x, 24) if fs == rate_hz else converter.convert(x, fs, rate_hz)
    return board_beats.run_detector(codes, rate_hz, 24, cmsis.CmsisKernels()) / rate_hz


def host() -> Figures:
    for name, records in sets():
        yield f"F1, {name}", score(records, skna.detect_beats)
        yield f"F1 of sleepecg, {name}", score(records, sleepecg.detect_heartbeats)
        detectors = (skna.detect_beats, sleepecg.detect_heartbeats)
        ours_ms, theirs_ms = np.mean([[best_ms(detect, x) for detect in detectors] for x, _ in records], axis=0)
        yield f"CPU time, {name}", f"{ours_ms:.0f} ms, {ours_ms / theirs_ms:.1f} times sleepecg's"


def board() -> Figures:
    for (name, records), rate_hz in itertools.product(itertools.islice(sets(), 2), (1000, 500)):
        detect = lambda x, fs, rate_hz=rate_hz: np.rint(fs * on_board(x, fs, rate_hz)).astype(int)  # noqa: E731
        yield f"F1 of the board at {rate_hz} Hz, {name}", score(records, detect)


def in_hum() -> Figures:
    """The largest change in RMSSD that 2 mV with harmonics makes, over six mains frequencies and six leads."""
    ptb = skna.read(DATA / "ptb/s0010_re")
    leads = [ecg(sinus_times(150, swing=0.02), 1000), np.load(DATA / "physio-resp/ecg2.npy")[:120_000].astype(float)]
    leads += [ptb[name].samples for name in ("i", "ii", "avf", "v5")]
    ways = {
        "the analysis": lambda x, fs: detect_in(skna.Signal("", fs, "uV", x)).times_s,
        "detect_beats": lambda x, fs: skna.detect_beats(x, fs) / fs,
        "the board": lambda x, fs: on_board(x, fs, fs),
    }
    for (way, beats_s), fs in itertools.product(ways.items(), (250, 500, 1000)):
        if (way, fs) != ("the board", 250):
            changes = []
            for x in (signal.resample_poly(lead - lead[0], fs, 1000, padtype="line") for lead in leads):
                noises = [0, *(hum(2000, mains_hz, len(x), fs) for mains_hz in MAINS_HZ)]
                clean_ms, *humming_ms = (rmssd_ms(beats_s(x + noise, fs)) for noise in noises)
                changes += [abs(each / clean_ms - 1) for each in humming_ms]
            yield (
                f"RMSSD in hum, {way} at {fs} Hz",
                f"{np.nanmax(changes):.1%} at most, median {np.nanmedian(changes):.1%}",
            )


def rmssd_ms(beats_s: Any) -> float:
    return skna.hrv(beats_s).rmssd_ms if len(beats_s) > 9 else np.inf


if __name__ == "__main__":
    compare(host, board, in_hum)
