"""Which of a recording's channels serve what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from skna.core import MICROVOLTS, Recording, Signal, SknaError, pick
from skna.heart import BeatSeries, Leads, beats_in_xdf, corrected_beats, read_beats
from skna.io import COUNTS, Source, as_recording, path_of, read, whole_chunks

_ECG = re.compile(r"e[ck]g|skna", re.IGNORECASE)
_LEAD = re.compile(r"(lead)?[\s_]*(ml)?(i{1,3}|av[rlf]|v[1-9xyz]|ch\d+)", re.IGNORECASE)
_EEG = re.compile(r"eeg.*|(fp|af|f|fc|c|cp|t|p|po|o)(\d{1,2}|z)([-:].*)?", re.IGNORECASE)
_BREATHING = re.compile(r"\b(resp|rsp|breath|airflow)", re.IGNORECASE)


@dataclass(frozen=True)
class Asked:
    """Channels by name or index. Where none is given, names decide."""

    ecg: Sequence[str] = ()
    eeg: Sequence[str] = ()
    vcg: Sequence[str] = ()
    breathing: str | None = None
    beats: Path | None = None  # a corrected beats.csv


@dataclass
class Sources:
    recording: Recording
    ecg: list[Signal] = field(default_factory=list)  # with a board's features, which go by their iSKNA
    eeg: list[Signal] = field(default_factory=list)
    leads: Leads | None = None
    breathing: Signal | None = None
    beats: list[BeatSeries] = field(default_factory=list)  # that came ready-made
    unsure: list[str] = field(default_factory=list)  # among `ecg`, but perhaps no ECG at all
    left_out: list[str] = field(default_factory=list)
    corrected: dict[str, BeatSeries] = field(default_factory=dict)  # in place of what would be detected, by lead


def open_sources(source: Source, fs: float | None = None, unit: str | None = None, asked: Asked = Asked()) -> Sources:
    """A recording, or a file of beats."""
    sources = _open(source, fs, unit, replace(asked, beats=None))
    if asked.beats:
        sources.corrected = corrected_beats(asked.beats, [s for s in sources.ecg if not s.kind], sources.beats)
        sources.beats = [sources.corrected.get(each.name, each) for each in sources.beats]
    return sources


def _open(source: Source, fs: float | None, unit: str | None, asked: Asked) -> Sources:
    path = path_of(source)
    if not path:
        return choose(as_recording(source, fs, unit), asked)
    if listed := read_beats(path, fs, unit):
        if asked != Asked():
            raise SknaError(f"{path} holds only beats, and has no channels. Leave out the options that name them.")
        return Sources(
            Recording((), listed.events),
            beats=[listed.series, *listed.others],
            left_out=["SKNA: the file holds only beats."],
        )
    sources = choose(read(path, fs, unit), asked)
    if path.suffix.lower() == ".xdf":
        with whole_chunks(path) as whole:
            sources.beats = beats_in_xdf(whole)
    return sources


def choose(recording: Recording, asked: Asked) -> Sources:
    def given(names: Sequence[str]) -> list[Signal]:
        chosen = list(dict.fromkeys(pick(recording, name) for name in names))
        for signal in chosen:
            if signal not in possible:
                remedy = "Choose a voltage." if signal.unit else "Give --unit V, mV or uV."
                raise SknaError(f"Channel '{signal.name}' is no biopotential: its unit is '{signal.unit}'. {remedy}")
        return chosen

    possible = [s for s in recording if s.unit in (MICROVOLTS, COUNTS) and s.kind in ("", "iskna")]
    sources = Sources(recording)
    named = (signal for signal in recording if _BREATHING.search(f"{signal.name} {signal.modality}".replace("_", " ")))
    sources.breathing = pick(recording, asked.breathing) if asked.breathing else next(named, None)
    sources.eeg = given(asked.eeg) or [s for s in possible if _is_eeg(s) and s not in given(asked.ecg)]
    rest = [signal for signal in possible if signal not in sources.eeg and signal is not sources.breathing]
    voltages = [signal for signal in rest if signal.unit == MICROVOLTS] or rest
    undeclared = [signal for signal in voltages if not signal.modality]
    sources.ecg = given(asked.ecg) or list(filter(_is_ecg, rest)) or undeclared or voltages
    if not asked.ecg and len(sources.ecg) > 1:
        sources.unsure = [s.name for s in sources.ecg if not _is_ecg(s) and not _LEAD.fullmatch(s.name)]
    if not asked.ecg and (others := ", ".join(signal.name for signal in voltages if signal not in sources.ecg)):
        sources.left_out.append(f"Not named as ECG: {others}. Add any of them with --channel.")
    if not asked.ecg and (unscaled := ", ".join(s.name for s in recording if _is_ecg(s) and not s.unit)):
        sources.left_out.append(f"{unscaled}: the file states no unit. Give --unit V, mV or uV.")
    elif not sources.ecg and any(signal.modality for signal in sources.eeg) and not asked.eeg:
        sources.left_out.append(
            "SKNA: the file declares its channels as EEG. If one is an ECG, name it with --channel."
        )
    sources.leads = Leads.given(given(asked.vcg)) if asked.vcg else Leads.named(recording) or _preset(recording)
    if not sources.ecg and not sources.eeg:
        units = ", ".join(sorted({signal.unit or "none" for signal in recording}))
        raise SknaError(f"No channel is an ECG: the file's units are {units}. Name one with --channel and --unit.")
    return sources


def _is_ecg(signal: Signal) -> bool:
    """By its name, or else by the type that its file declares."""
    return bool(_ECG.search(signal.name) or _ECG.search(signal.modality))


def _is_eeg(signal: Signal) -> bool:
    return bool(_EEG.fullmatch(signal.name)) or (signal.modality.upper() == "EEG" and not _is_ecg(signal))


def _preset(recording: Recording) -> Leads | None:
    """The montage of `skna record --preset eeg-ecg`."""
    names = [signal.name for signal in recording if signal.name.startswith(("ecg_", "eeg_"))]
    wilson = [f"ecg_{number}" for number in range(10, 14)]
    if sorted(names) == sorted([*wilson, *(f"eeg_{number}" for number in range(1, 10))]):
        return Leads("wilson", [recording[name] for name in wilson])
    return None
