"""What the page shows of an analysis, as rows of text."""

import math
from collections import Counter
from collections.abc import Sized
from dataclasses import dataclass, replace

from skna.analysis import GATED, HEART_FREE, QUIET, STILL, Analysis, ChannelResult, Lead, SegmentResult, normalized
from skna.heart import EEG_BANDS_HZ

MOST_ROWS = 60
_BANDS = {"iskna": "iSKNA", "tvskna1": "TVSKNA 1", "tvskna2": "TVSKNA 2", "tvskna3": "TVSKNA 3"}
_FORMS = {HEART_FREE: "Heart-free ", QUIET: "Quiet ", "": "", GATED: "Gated "}
ENVELOPES = {name + form: before + title for form, before in _FORMS.items() for name, title in _BANDS.items()}
_STILL = {name + STILL: title for name, title in ENVELOPES.items()}
_GROUPS = {"muscle": "Muscle", "motion": "Movement", **ENVELOPES, **_STILL, "heart": "", "pdm": "", "eeg": ""}
_AMPLITUDE = {"max": "Max", "mean": "Mean", "sd": "SD"}
_BURSTS = {
    "burst_rate": "A minute",
    "burst_share": "Share of time",
    "burst_duration": "Duration, s",
    "burst_amplitude": "Peak",
    "burst_area": "Area",
}
_NOISE = {"noise_share": "Share", "corrected_mean": "Corrected mean"}
_COMPLEXITY = {
    "mobility": "Mobility, 1/s",
    "mobility_5s": "Mobility in 5 s, 1/s",
    "complexity": "Complexity",
    "katz": "Katz",
    "approximate_entropy": "ApEn",
    "sample_entropy": "SampEn",
}
_MOTION = {"share": "Share of time", "activity": "Activity, mg", "posture": "Posture, °"}
_SCALES = {"variance": "the SD of its band over the whole recording", "baseline": "its mean in the baseline"}
_SEGMENT = ["Segment", "Time, s", "Usable"]


@dataclass(frozen=True)
class Table:
    title: str
    groups: list[tuple[str, int]]  # headings that span columns
    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def unit(channel: ChannelResult) -> str:
    return channel.unit.replace("uV", "µV")


def number(value: float) -> str:
    return (
        "–"
        if math.isnan(value)
        else f"{value:.0f}"
        if abs(value) >= 1000 or value == int(value)
        else f"{value:#.3g}".rstrip(".")
    )


def amplitude(lead: Lead, envelope: str) -> str:
    """With the board's own after it."""
    first, *others = (number(each.channel.whole(envelope)) for each in lead.readings)
    boards = "".join(f" (board {each})" for each in others if each != "–")
    return first + (f" {unit(lead.channel)}" if first != "–" else "") + boards


def findings(lead: Lead) -> list[str]:
    """What the raw samples and the board both show is said once."""
    first, *others = (each.channel for each in lead.readings)
    codes = {finding.code for finding in first.findings}
    found = first.findings + [finding for other in others for finding in other.findings if finding.code not in codes]
    return [finding.text for finding in found]


def method(channel: ChannelResult) -> str:
    sentences = ["; ".join([f"{channel.fs:g} Hz", *channel.steps])]
    sentences += [f"{ENVELOPES[name]}: {low:g}–{high:g} Hz" for name, (low, high) in channel.bands_hz.items()]
    if bursts := channel.bursts.get("iskna"):
        rule = "the baseline's mean + 3 SD" if bursts.basis == "baseline" else "the median + 3 scaled MAD"
        sentences.append(f"Burst thresholds are {rule}")
    return ". ".join(sentences) + "."


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{share:.0%}"


def tables(channel: ChannelResult, normalize: str) -> list[Table]:
    """The heart-free form leads, if there is one."""
    segments = [(each, [*row_head(each), percent(each.muscle)]) for each in channel.segments]
    free, quiet, plain, gated = ([name + form for name in _BANDS] for form in _FORMS)
    best, in_unit = free if channel.has_heartbeat else plain, unit(channel)

    def table(title: str, groups: list[str], columns: dict[str, str], note: str, **also: str) -> list[Table]:
        found = indices_table(segments, title, groups, columns, note, also)
        return [found] if len(found.groups) > 1 else []

    names, entropy = "The mean of iSKNA is aSKNA, and its SD vSKNA.", "Entropies here have m = 2 and r = 0.2 SD."
    muscle = (
        "Muscle is the share of the usable time that was flagged, and its level the RMS at 65–145 Hz between beats."
    )
    noise = "The share is that of the mean's power. The corrected mean is without it."
    leakage = "Leakage is the band's level within 50 ms of a beat, over its level elsewhere."
    found = table(f"Amplitude, {in_unit}", best, _AMPLITUDE, names)
    if channel.scales:
        scaled = [(_normalized(each, channel), head) for each, head in segments[:MOST_ROWS]]
        note = f"Each envelope is divided by {_SCALES[normalize]}. {more(segments)}"
        found.insert(0, indices_table(scaled, "Amplitude, normalised", best, _AMPLITUDE, note))
    found += table(f"Bursts, {in_unit}", best, _BURSTS, "Duration, peak and area are means over the bursts.")
    found += table(f"Without the time that has muscle, {in_unit}", quiet, _AMPLITUDE, muscle, level="Level")
    if not channel.motion.why_not:
        still = ["motion", *(name + STILL for name in best)]
        found += table(f"Without the time that has movement, {in_unit}", still, _MOTION | _AMPLITUDE, "")
    found += table("Complexity", best, _COMPLEXITY, entropy)
    found += table(f"Noise floor, {in_unit}", best, _NOISE, noise, noise_floor="Floor")
    if channel.has_heartbeat:
        found += table(f"As in the papers, with the heart: amplitude, {in_unit}", plain, _AMPLITUDE, names)
        found += table("As in the papers, with the heart: complexity", plain, _COMPLEXITY, entropy)
        found += table(f"With the QRS gated out, {in_unit}", gated, _AMPLITUDE, leakage, qrs_leakage="QRS leakage")
    if bands := [band for band, _ in channel.segments[0].band_powers]:
        rows = [[*row_head(each), *_powers(each)] for each in channel.segments[:MOST_ROWS]]
        headings = [*_SEGMENT, *(f"{low:.0f}–{high:.0f} Hz" for low, high in bands)]
        found.append(
            Table(f"Band power, {in_unit}²: heart-free / plain (share)", [], headings, rows, more(channel.segments))
        )
    return found + _lists(channel)


def _lists(channel: ChannelResult) -> list[Table]:
    found = []
    if channel.lines:
        rows = [
            [f"{line.frequency_hz:.2f}", f"{line.height_db:.1f}", number(line.amplitude_uv), "yes" if notched else "no"]
            for line, notched in channel.lines[:MOST_ROWS]
        ]
        found.append(
            Table("Narrow lines", [], ["Hz", "Above floor, dB", f"Amplitude, {unit(channel)}", "Notched"], rows)
        )
    if (bursts := channel.bursts.get("iskna")) and bursts.found:
        rows = []
        for burst in bursts.found[:MOST_ROWS]:
            times = f"{burst.onset_s:.2f}", f"{burst.duration_s:.2f}"
            flagged = channel.muscle.share(burst.onset_s, burst.onset_s + burst.duration_s)
            rows.append([*times, number(burst.peak), number(burst.area), percent(flagged)])
        headings = ["Onset, s", "Duration, s", f"Peak, {unit(channel)}", f"Area, {unit(channel)}·s", "Muscle"]
        found.append(Table("Bursts of iSKNA", [], headings, rows, more(bursts.found)))
    return found


def eeg_table(analysis: Analysis) -> Table:
    wholes = [(segments[0], [name, *row_head(segments[0])[1:]]) for name, segments in analysis.eeg.items()]
    names = {name: f"{name} {low}–{high} Hz" for name, (low, high) in EEG_BANDS_HZ.items()}
    return indices_table(
        wholes, "Band power, µV²", ["eeg"], names, "Blinks and muscle are not removed. The CSV has each segment."
    )


def settings(analysis: Analysis) -> dict[str, str]:
    asked = vars(analysis.settings) | vars(analysis.answer.questions)
    chosen = {name: "default" if value is None else str(value) for name, value in asked.items()}
    baseline = ", ".join(f"{each.start_s:.3f}–{each.end_s:.3f} s" for each in analysis.baseline[:10])
    return {**chosen, "baseline": baseline or "none"}


def indices_table(
    segments: list[tuple[SegmentResult, list[str]]],
    title: str,
    groups: list[str],
    names: dict[str, str],
    note: str,
    also: dict[str, str] | None = None,
) -> Table:
    """Each segment comes with the cells that start its row. The indices in `also` are shown from any group."""
    shown, names = segments[:MOST_ROWS], names | (also or {})
    cells = [
        {(i.envelope, i.name): i for i in each.indices if (i.m, i.r) in ((None, None), (2, 0.2))} for each, _ in shown
    ]
    columns = [
        (group, name)
        for group in _GROUPS
        for name in names
        if (group, name) in cells[0] and (group in groups or name in (also or ()))
    ]
    spans = Counter(_GROUPS[group] for group, _ in columns)
    rows = [
        [*head, *(number(row[c].value) if c in row else "–" for c in columns)]
        for (_, head), row in zip(shown, cells, strict=True)
    ]
    dashes = [row[c] for row in cells for c in columns if c in row and math.isnan(row[c].value)]
    reasons = "; ".join(dict.fromkeys(index.note for index in dashes if index.note))
    note = " ".join(filter(None, [note, reasons and f"A dash means: {reasons}.", more(segments)]))
    headings = [*_SEGMENT, "Muscle"][: len(shown[0][1])]
    above = [("", len(headings)), *spans.items()] if any(spans) else []
    return Table(title, above, [*headings, *(names[name] for _, name in columns)], rows, note)


def row_head(each: SegmentResult) -> list[str]:
    segment = each.segment
    return [segment.label, f"{segment.start_s:.1f}–{segment.end_s:.1f}", f"{each.usable:.0%}"]


def _normalized(each: SegmentResult, channel: ChannelResult) -> SegmentResult:
    return replace(each, indices=[replace(index, value=normalized(index, channel.scales)) for index in each.indices])


def _powers(each: SegmentResult) -> list[str]:
    total = sum(power for _, power in each.band_powers)
    return [
        f"{number(heart_free)} / {number(power)} ({power / total:.1%})" if total > 0 else "–"
        for (_, power), heart_free in zip(each.band_powers, each.heart_free_powers, strict=True)
    ]


def more(rows: Sized) -> str:
    return f"The first {MOST_ROWS} of {len(rows)} rows; the CSV has all." if len(rows) > MOST_ROWS else ""
