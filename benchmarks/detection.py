"""How well lines and bursts are found in synthetic noise, and what notching costs."""

import numpy as np

import skna
from skna.analysis.pipeline import analyse
from skna.analysis.settings import Settings
from skna.analysis.sources import Asked, choose
from skna.nerve.lines import notch

RATES_HZ = (500, 1000, 4000)
MINUTES = 10


def lines(fs: int) -> str:
    """Three in each noise, 10 dB above the floor at a resolution of 0.75 Hz."""
    generator, t = np.random.default_rng(fs), np.arange(30 * fs) / fs
    low_hz, high_hz = {500: (150, 240), 1000: (250, 480), 4000: (500, 1000)}[fs]
    found, false, changes = 0, 0, []
    for _ in range(100):
        x = generator.normal(size=len(t))
        false += len(skna.find_lines(x, fs))
        lines_hz = low_hz + (high_hz - low_hz) * (np.arange(3) + generator.uniform(0.1, 0.9, 3)) / 3
        dirty = x + np.sqrt(2 * 9 * 0.75 * 2 / fs) * np.sin(2 * np.pi * np.outer(lines_hz, t)).sum(axis=0)
        found_hz = skna.find_lines(dirty, fs)
        found += sum(any(abs(f_hz - line_hz) < 0.25 for f_hz in found_hz) for line_hz in lines_hz)
        changes.append(skna.iskna(notch(dirty, fs, found_hz), fs).mean() / skna.iskna(x, fs).mean() - 1)
    return f"{found / 3:.1f} % | {false} | {100 * np.mean(changes):.1f} %"


def bursts(fs: int) -> str:
    """Of 0.5 s at twice the amplitude, every 6 s, with no baseline."""
    x, starts_s = np.random.default_rng(fs).normal(size=60 * MINUTES * fs), np.arange(3, 60 * MINUTES, 6)
    for start_s in starts_s:
        x[start_s * fs :][: fs // 2] *= 2
    sources = choose(skna.Recording((skna.Signal("ecg", fs, "uV", x),)), Asked())
    found = analyse(sources, Settings(entropy="none")).channels[0].bursts["iskna"].found
    hits = sum(
        any(b.onset_s < start_s + 0.5 and b.onset_s + b.duration_s > start_s for b in found) for start_s in starts_s
    )
    return f"{100 * hits / len(starts_s):.0f} % | {(len(found) - hits) / MINUTES:.1f}"


def main() -> None:
    print("| Rate | Lines 10 dB up, found | False lines in 100 noises | aSKNA after 3 notches ", end="")
    print("| Bursts of 0.5 s at twice the baseline, found | False bursts a minute |\n" + "|---" * 6 + "|")
    for fs in RATES_HZ:
        print(f"| {fs} Hz | {lines(fs)} | {bursts(fs)} |")


if __name__ == "__main__":
    main()
