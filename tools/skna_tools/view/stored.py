"""A file as a source: with the board's own features where it has them, and else with what the board would compute."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from skna.board import MIN_SECONDS, ROWS_PER_S, choose_profile, features_of, to_codes
from skna.core import Event, Recording, Signal, SknaError, pick, pick_voltages, stretches, warn
from skna.heart import BeatSeries, beats_in_xdf
from skna.io import read, whole_chunks
from skna_tools.view.traces import AXES, BELT, Channel, Notice, Ring, Series, Trace, at_times

_FEATURES = ("iskna", "tvskna", "flags", "iskna_mobility", "tvskna_mobility")


class Stored:
    longest_span_s: float = 600

    def __init__(
        self, path: Path, fs: float | None = None, unit: str | None = None, channels: Sequence[str] = ()
    ) -> None:
        recording = read(path, fs, unit)
        self.title = path.name
        self._channels: list[Channel] = []
        self._origins: dict[str, None] = {}  # of the features, in order
        self._board_beats = {each.name: each.times_s for each in _listed_beats(path)}
        signals = _choose(recording, channels)
        self._notices = dict.fromkeys(code for signal in signals for code in signal.acquisition.notices())
        for signal in signals:
            self._add(recording, signal)
        self._extent_s = min(s.start_s for s in signals), max(s.start_s + len(s.samples) / s.fs for s in signals)
        breaks = {Event(s.start_s + at / s.fs, "break") for s in signals for at in s.breaks}
        self._markers = [*recording.events, *breaks]

    def channels(self) -> Sequence[Channel]:
        return self._channels

    def extent_s(self) -> tuple[float, float]:
        return self._extent_s

    def history_s(self, end_s: float) -> tuple[float, float]:
        return self._extent_s

    def markers(self) -> Sequence[Event]:
        return self._markers

    def status(self) -> list[Notice]:
        first_s, last_s = self._extent_s
        notices = [Notice(code.upper(), False) for code in self._notices]
        return notices + [Notice(text) for text in (self.title, f"{last_s - first_s:.1f} s", *self._origins)]

    def contact(self, channel: Channel) -> list[Notice]:
        return []  # a file has only the flags

    def _add(self, recording: Recording, signal: Signal) -> None:
        series = {} if signal.kind else {"ecg": _evenly(signal)}
        if own := _own_features(recording, signal):
            series |= {what: _evenly(feature) for what, feature in own.items()}
            series["beats"] = at_times(self._board_beats.get("Beats" + "".join(signal.name.partition("@")[1:]), ()))
            origin = "the board's own features"
        else:
            try:
                series |= _computed(signal)
                origin = "features computed as the board would"
            except SknaError as error:
                if not signal.converter:  # a board's EEG is not meant to have any
                    warn(f"Channel '{signal.name}' is shown without SKNA. {error}")
                origin = f"no SKNA at {signal.fs:.0f} Hz"
        self._origins[origin] = None
        sensors = _sensors(recording, signal)
        self._channels.append(Channel(_suffix(signal).lstrip("_") if own else signal.name, sensors=sensors, **series))


def _listed_beats(path: Path) -> list[BeatSeries]:
    if path.suffix.lower() != ".xdf":
        return []
    with whole_chunks(path) as whole:
        return beats_in_xdf(whole)


def _choose(recording: Recording, names: Sequence[str]) -> list[Signal]:
    """A signal for each channel: its raw samples, or else the board's iSKNA."""
    named = {signal.name: signal for signal in recording}
    iskna = [signal for signal in recording if signal.kind == "iskna"]
    if not iskna:
        return pick_voltages(recording, list(names))
    chosen = [pick(recording, name) for name in names] or [*iskna, *(s for s in recording if s.converter)]
    for index, signal in enumerate(chosen):
        if signal.kind:
            chosen[index] = named.get("ecg" + _suffix(signal)) or named.get("iskna" + _suffix(signal), signal)
    return list(dict.fromkeys(chosen))


def _suffix(signal: Signal) -> str:
    """Such as "_1" or "_1@2"."""
    return "_" + signal.name.rpartition("_")[2]


def _own_features(recording: Recording, signal: Signal) -> dict[str, Signal]:
    if not (signal.kind or signal.name.startswith("ecg_")):
        return {}
    named = {each.name: each for each in recording if each.kind}
    return {what: named[name] for what in _FEATURES if (name := what + _suffix(signal)) in named}


def _sensors(recording: Recording, signal: Signal) -> dict[str, Series]:
    """Those of the same board."""
    beside = [each for each in recording if each.name.partition("@")[2] == signal.name.partition("@")[2]]
    axes = [each for each in beside if each.kind == "motion" and each.unit == "g"]
    belts = [each for each in beside if each.kind == "breathing"]
    pairs = [*zip(AXES, axes, strict=False), *zip([BELT], belts, strict=False)]
    return {label: _evenly(each) for label, each in pairs}


def _evenly(signal: Signal) -> Series:
    def between(start_s: float, end_s: float) -> Trace:
        count = len(signal.samples)
        first, end = (min(max(math.ceil((t - signal.start_s) * signal.fs), 0), count) for t in (start_s, end_s))
        return Trace(signal.start_s + np.arange(first, end) / signal.fs, signal.samples[first:end], signal.fs)

    return between


def _computed(signal: Signal) -> dict[str, Series]:
    """Each stretch on its own, as the chain also starts afresh after a gap."""
    profile = choose_profile(None, None, [signal])
    parts = [part for part in stretches(signal) if part.stop - part.start >= MIN_SECONDS * signal.fs]
    seconds = math.ceil(len(signal.samples) / signal.fs) + 2 * len(parts) + 1
    rows, mobility = Ring(3, ROWS_PER_S, seconds * ROWS_PER_S), Ring(2, 1, seconds)
    for part in parts:
        codes = to_codes(replace(signal, samples=signal.samples[part], breaks=()), profile)
        features = features_of(codes, profile)
        times_s = signal.start_s + part.start / signal.fs + features.time_s
        if len(times_s) >= ROWS_PER_S:
            rows.push(times_s, np.hstack([features.envelope_uv[:, 0], features.flags]))
            last = slice(ROWS_PER_S - 1, None, ROWS_PER_S)
            mobility.push(times_s[last] - 0.5, features.mobility_per_s[last, 0])  # timed as a board's summaries are
    return dict(zip(_FEATURES, [*map(rows.series, range(3)), *map(mobility.series, range(2))], strict=True))
