"""How well responses are timed, and how often rest passes for a response or a change. Name parts to run only those."""

import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

import skna
from skna.board import resample_ideally

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import response_support as made
import support

DATA = Path(__file__).parents[2] / "shared/data"
LONGEST_S, APART_S, WITHIN_S = 130, 9.1, 0.15
STEP = "step, 2 s"
Analyse = Callable[[skna.Signal, list[float]], pd.DataFrame]


def markers_s(ecg: skna.Signal, first_s: float = 6.3) -> list[float]:
    return np.arange(first_s, len(ecg.samples) / ecg.fs - 6, APART_S).tolist()


def from_samples(rate_hz: float | None = None, **options: str) -> Analyse:
    def analyse(ecg: skna.Signal, times_s: list[float]) -> pd.DataFrame:
        slower = skna.Signal("ECG", rate_hz, "uV", resample_ideally(ecg.samples, ecg.fs, rate_hz)) if rate_hz else ecg
        return made.analysed(made.marked([slower], [(time_s, "tone") for time_s in times_s]), **options).responses

    return analyse


def from_features(**options: int) -> Analyse:
    def analyse(ecg: skna.Signal, times_s: list[float]) -> pd.DataFrame:
        with tempfile.TemporaryDirectory() as folder:
            path = made.on_board(Path(folder, "a.xdf"), ecg, [(time_s, "tone") for time_s in times_s], **options)
            return made.analysed(path).responses

    return analyse


def timing_row(name: str, leads: Iterable[skna.Signal], analyse: Analyse, size: float, shape: str = STEP) -> None:
    leads = [made.first(lead, LONGEST_S) for lead in leads]
    tables = [
        analyse(made.with_responses(lead, markers_s(lead), size, shape, seed), markers_s(lead))
        for seed, lead in enumerate(leads)
    ]
    table = pd.concat(tables)
    errors_s = table.onset_latency_s.dropna() - made.LATENCY_S
    late_s = table.offset_latency_s.dropna() - made.LATENCY_S - made.SHAPES[shape][1]
    offsets = (late_s.abs() <= WITHIN_S).sum() if late_s.count() else "-"  # what fades has none
    counts = len(table), len(errors_s), (errors_s.abs() <= WITHIN_S).sum(), offsets
    print(f"| {name} | {shape} | {size:g} | {' | '.join(map(str, counts))} | {errors_s.median():+.2f} s |", flush=True)


def timing() -> None:
    leads = list(made.real_leads(DATA).values())
    print(
        "| Input | Shape | Size | Events | Found | Onset within 0.15 s | Offset within 0.15 s | Median error of onset |"
    )
    for size in (1.5, 2, 3, 10, 30):
        timing_row("1 kHz", leads, from_samples(), size)
    for shape in (shape for shape in made.SHAPES if shape != STEP):
        timing_row("1 kHz", leads, from_samples(), 5, shape)
    timing_row("1 kHz, leaky", leads, from_samples(smoothing="leaky"), 5)
    timing_row("500 Hz", leads, from_samples(500), 5)
    timing_row("4 kHz, with muscle", wide_band(), from_samples(), 10)
    for size in (2, 5):
        timing_row("Features and beats", leads, from_features(beats=1), size)
        timing_row("Features alone", leads, from_features(), size)


def wide_band() -> list[skna.Signal]:
    return [lead for lead in support.wide_band(DATA) if "resting" in lead.name]


def nothing_added() -> None:
    """Each set of markers is shifted against the last, so that a lead's own bursts fall into some window."""
    leads = list(made.real_leads(DATA).values())
    print("| Input | Markers with nothing added | Given a latency | Not judged |")
    for name, chosen, analyse, shifts_s in (
        ("1 kHz", leads, from_samples(), (3.3, 5.6, 7.8, 10.1)),
        ("500 Hz", leads, from_samples(500), (3.3, 7.8)),
        ("4 kHz, with muscle", wide_band(), from_samples(), (3.3, 7.8)),
        ("Features and beats", leads, from_features(beats=1), (3.3, 7.8)),
        ("Features alone", leads, from_features(), (3.3, 7.8)),
    ):
        table = pd.concat([analyse(lead, markers_s(lead, first_s)) for lead in chosen for first_s in shifts_s])
        print(
            f"| {name} | {len(table)} | {table.onset_latency_s.count()} | {table.responded.isna().sum()} |", flush=True
        )


def drift() -> None:
    """Ten minutes of rest, cut into a baseline and the conditions that follow it."""
    ecg = made.real_leads(DATA)["physio-resp"]
    print("| Segments of | Pairs | Interval excludes 0 | Called higher or lower | Largest change |")
    for length_s in (20, 60, 120):
        segments = [(f"at {start_s}", start_s, start_s + length_s) for start_s in range(0, 612 - length_s, length_s)]
        tables = [
            made.analysed(ecg, segments=segments[at : at + 4], baseline=segments[at][0]).changes.dropna(
                subset="verdict"
            )
            for at in range(0, len(segments) - 1, max(len(segments) // 10, 1))
        ]
        table = pd.concat(tables)
        excluding, called = (
            (table.low_percent * table.high_percent > 0).sum(),
            (table.verdict != "no clear change").sum(),
        )
        print(f"| {length_s} s | {len(table)} | {excluding} | {called} | {table.change_percent.abs().max():.0f}% |")


if __name__ == "__main__":
    for part in (timing, nothing_added, drift):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
