"""What an analysis would make of a file, without running it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from skna.analysis.sources import Asked, Sources, choose
from skna.core import Recording, Signal, SknaError
from skna.heart import BeatSeries, beats_in_xdf, read_beats
from skna.io import describe_recording, whole_chunks


def describe(path: Path, fs: float | None = None, unit: str | None = None) -> dict[str, Any]:
    """Its format, channels, beats and events, as `skna info --json` prints them."""
    if listed := read_beats(path, fs, unit):
        events = [{"time_s": event.time_s, "label": event.label, "origin": "stated"} for event in listed.events]
        beats = [_beats(each, listed.held, listed.origin, "inferred") for each in (listed.series, *listed.others)]
        return {"format": "beats", "channels": [], "events": events, "lacking": "", "beats": beats}
    description, recording = describe_recording(path, fs, unit)
    found: dict[str, Any] = asdict(description) | {"beats": []}
    for channel, use in zip(found["channels"], _uses(recording, len(description.channels)), strict=True):
        channel["analysed_as"] = use
    if description.format == "XDF":
        with whole_chunks(path) as whole:
            found["beats"] = [_beats(each, "times of beats in s", "stated", "stated") for each in beats_in_xdf(whole)]
    return found


def _beats(series: BeatSeries, held: str, origin: str, gaps_origin: str) -> dict[str, Any]:
    times_s = series.times_s
    gaps_s = [gap_s for gap_s in series.gaps_s if np.any(times_s < gap_s)]  # the first beat has no interval anyway
    return {
        "name": series.name,
        "held": held,
        "unit_origin": origin,
        "beats": len(times_s),
        "start_s": float(times_s[0]) if len(times_s) else None,
        "duration_s": float(times_s[-1] - times_s[0]) if len(times_s) else None,
        "gaps": [{"time_s": gap_s, "origin": gaps_origin} for gap_s in gaps_s],
    }


def _uses(recording: Recording | None, count: int) -> list[str]:
    if not recording:
        return [""] * count
    try:
        sources = choose(recording, Asked())
    except SknaError:  # no channel can serve
        return [""] * count
    return [_use(sources, signal) for signal in (*recording, *recording.auxiliary)]


def _use(sources: Sources, signal: Signal) -> str:
    if signal in sources.ecg:
        return "board's SKNA" if signal.kind else "ECG, perhaps" if signal.name in sources.unsure else "ECG"
    if signal in sources.eeg:
        return "EEG"
    if any(signal in each.axes for each in sources.accelerometers):
        return "motion"
    return "breathing" if signal in sources.belts.values() else ""
