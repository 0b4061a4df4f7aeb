"""Which of a recording's channels serve what."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from skna.analysis.accelerometers import Accelerometer, board_of, find_accelerometers
from skna.analysis.motion import NO_MOTION, Motion
from skna.analysis.summaries import with_rows_to_the_end
from skna.core import MICROVOLTS, Recording, Signal, SknaError, pick
from skna.heart import BeatSeries, Leads, beats_in_xdf, corrected_beats, read_beats
from skna.io import COUNTS, Source, as_recording, path_of, read, whole_chunks

_ECG = re.compile(r"e[ck]g|skna", re.IGNORECASE)
_LEAD = re.compile(r"(lead)?[\s_]*(ml)?(i{1,3}|av[rlf]|v[1-9xyz]|ch\d+)", re.IGNORECASE)
_EEG = re.compile(r"eeg.*|(fp|af|f|fc|c|cp|t|p|po|o)(\d{1,2}|z)([-:].*)?", re.IGNORECASE)
_BREATHING = re.compile(r"\b(resp|rsp|breath|airflow)|^belt(@\d+)? $", re.IGNORECASE)


@dataclass(frozen=True)
class Asked:
    """Channels by name or index. Where none is given, names decide."""

    ecg: Sequence[str] = ()
    eeg: Sequence[str] = ()
    vcg: Sequence[str] = ()
    breathing: str | None = None
    beats: Path | None = None  # a corrected beats.csv
    motion: Sequence[str] = ()  # three axes; or one file that has them, on the recording's clock

    @property
    def motion_file(self) -> Path | None:
        return Path(self.motion[0]) if len(self.motion) == 1 and Path(self.motion[0]).is_file() else None


@dataclass
class Sources:
    recording: Recording
    ecg: list[Signal] = field(default_factory=list)  # with a board's features, which go by their iSKNA
    eeg: list[Signal] = field(default_factory=list)
    leads: Leads | None = None
    belts: dict[str, Signal] = field(default_factory=dict)  # breathing channels, by board
    accelerometers: list[Accelerometer] = field(default_factory=list)
    beats: list[BeatSeries] = field(default_factory=list)  # that came ready-made
    unsure: list[str] = field(default_factory=list)  # among `ecg`, but perhaps no ECG at all
    left_out: list[str] = field(default_factory=list)
    corrected: dict[str, BeatSeries] = field(default_factory=dict)  # in place of what would be detected, by lead

    @functools.cached_property
    def motions(self) -> dict[str, Motion]:
        """By board."""
        return {each.board: Motion.of(each) for each in self.accelerometers}

    def motion_of(self, name: str) -> Motion:
        """For a channel. Several boards may be on several people, so it never takes another board's."""
        return self.motions.get(board_of(name)) or self.motions.get("") or NO_MOTION

    def breathing_of(self, name: str) -> Signal | None:
        """Likewise."""
        return self.belts.get(board_of(name)) or self.belts.get("")


def open_sources(source: Source, fs: float | None = None, unit: str | None = None, asked: Asked = Asked()) -> Sources:
    """A recording, or a file of beats."""
    sources = _open(source, fs, unit, replace(asked, beats=None, motion=() if asked.motion_file else asked.motion))
    if asked.motion_file:
        sources.accelerometers = _accelerometers_in(asked.motion_file)
    if asked.beats:
        sources.corrected = corrected_beats(asked.beats, [s for s in sources.ecg if not s.kind], sources.beats)
        sources.beats = [sources.corrected.get(each.name, each) for each in sources.beats]
    return sources


def _accelerometers_in(path: Path) -> list[Accelerometer]:
    found, _ = find_accelerometers(read(path))
    if not found:
        raise SknaError(
            f"{path} has no accelerometer. Name its columns as in accel_x (g), accel_y (g) and accel_z (g)."
        )
    return found


def _open(source: Source, fs: float | None, unit: str | None, asked: Asked) -> Sources:
    path = path_of(source)
    if not path:
        return choose(with_rows_to_the_end(as_recording(source, fs, unit)), asked)
    if listed := read_beats(path, fs, unit):
        if asked != Asked():
            raise SknaError(f"{path} holds only beats, and has no channels. Leave out the options that name them.")
        return Sources(
            Recording((), listed.events),
            beats=[listed.series, *listed.others],
            left_out=["SKNA: the file holds only beats."],
        )
    sources = choose(with_rows_to_the_end(read(path, fs, unit)), asked)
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
    _choose_sensors(sources, asked)
    sources.eeg = given(asked.eeg) or [s for s in possible if _is_eeg(s) and s not in given(asked.ecg)]
    rest = [signal for signal in possible if signal not in sources.eeg and signal not in sources.belts.values()]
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


def _choose_sensors(sources: Sources, asked: Asked) -> None:
    recording = sources.recording
    if asked.breathing:
        sources.belts = {"": pick(recording, asked.breathing)}
    for signal in () if asked.breathing else recording:
        if signal.kind == "breathing":
            sources.belts.setdefault(board_of(signal.name), signal)
        elif _BREATHING.search(f"{signal.name} {signal.modality}".replace("_", " ")):
            sources.belts.setdefault("", signal)
    if len(asked.motion) == 1:
        raise SknaError(f"There is no file {asked.motion[0]}. Give --motion one file, or each of three channels.")
    if asked.motion:
        sources.accelerometers = [Accelerometer.given([pick(recording, name) for name in asked.motion])]
    else:
        sources.accelerometers, unused = find_accelerometers(recording)
        sources.left_out += unused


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
