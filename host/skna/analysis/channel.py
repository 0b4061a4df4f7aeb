"""The whole method on one channel: verdict, lines, envelopes, indices and bursts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from skna.analysis import bursts, envelopes, indices, verdicts
from skna.analysis.envelopes import GATED, MAIN_ENVELOPES, Stretch
from skna.analysis.gatherer import Gatherer
from skna.analysis.results import Bursts, ChannelResult, Trace
from skna.analysis.segments import Segment, within
from skna.analysis.settings import Settings
from skna.board import droop, resample_ideally
from skna.core import Floats, Signal, density
from skna.heart import detect_in
from skna.nerve import NOTCH_WIDTH_HZ, LineSpectrum

_BURST_RATE_HZ = 100
_MOST_FOR_MIXTURE = 1_000_000
_MOST_NOTCHES = 100
_LEAKY = 1.3


def analyse_channel(
    signal: Signal,
    segments: Sequence[Segment],
    baseline: Sequence[Segment],
    settings: Settings,
    progress: Callable[[float], None] = lambda seconds: None,
) -> ChannelResult:
    """The first segment is the whole recording."""
    rate_hz = settings.rate_for(signal.fs)
    bands = settings.bands_for(rate_hz)
    findings, parts = verdicts.judge_channel(signal, list(bands.values()))
    result = ChannelResult(signal.name, signal.unit, signal.fs, rate_hz, findings, bands)
    result.beats = detect_in(signal)
    result.traces["signal"] = Trace.of(signal.samples, signal.fs, signal.start_s)
    stretches = [
        Stretch(signal.start_s + part.start / signal.fs, resample_ideally(signal.samples[part], signal.fs, rate_hz))
        for part in parts
    ]
    stretches = [each for each in stretches if len(each.samples) > envelopes.reach(rate_hz, bands)]
    if parts and not stretches:
        text = f"No clean stretch lasts the {envelopes.reach(rate_hz, bands) / rate_hz:.0f} s that the filters take."
        findings.append(verdicts.Finding("no-data", "unfit", text + " Choose wider bands."))
    if rate_hz != signal.fs:
        result.steps.append(f"resampled from {signal.fs:g} to {rate_hz:g} Hz")
    if signal.converter:
        result.steps.append("the ADS1299's droop undone")
    if stretches:
        result.spectrum = density([each.samples for each in stretches], rate_hz)
    notches_hz = _choose_notches(result, stretches, segments[1:], baseline, settings)
    if signal.converter:
        _without_droop(result)

    beats_s = result.beats.times_s if result.beats.is_a_heart() else np.empty(0)
    gatherers = [Gatherer(segment, result, settings, bool(beats_s.size)) for segment in segments]
    starts_s, ends_s = (np.array([getattr(s, key) for s in segments]) for key in ("start_s", "end_s"))
    count = math.ceil(len(signal.samples) / signal.fs * _BURST_RATE_HZ)
    coarse = {
        name: np.full(count, np.nan, np.float32) for name in [*MAIN_ENVELOPES, *["iskna" + GATED] * bool(beats_s.size)]
    }
    for chunk in envelopes.chunks(
        stretches, rate_hz, bands, notches_hz, beats_s, settings, signal.fs if signal.converter else None
    ):
        end_s = chunk.start_s + len(chunk.samples) / rate_hz
        for index in np.flatnonzero((starts_s < end_s) & (ends_s > chunk.start_s)):
            gatherers[index].add(chunk)
        first, end = (math.ceil((at_s - signal.start_s) * _BURST_RATE_HZ - 1e-6) for at_s in (chunk.start_s, end_s))
        places = np.rint(
            (signal.start_s + np.arange(first, min(end, count)) / _BURST_RATE_HZ - chunk.start_s) * rate_hz
        )
        for name, values in coarse.items():
            values[first:end] = chunk.envelopes[name].take(places.astype(int), mode="clip")
        progress(end_s - chunk.start_s)
    result.segments = [gatherer.finish() for gatherer in gatherers]
    for name, values in coarse.items():
        add_bursts(result, name, values, _BURST_RATE_HZ, signal.start_s, baseline)
    leakage = result.whole("tvskna1", "qrs_leakage")
    if leakage > _LEAKY:
        text = f"The QRS leaks into the band: it is {leakage:.1f} times higher near a beat. Prefer the gated indices."
        result.findings.append(verdicts.Finding("qrs-leakage", "caution", text))
    return result


def add_bursts(
    result: ChannelResult, name: str, envelope: Floats, rate_hz: float, start_s: float, baseline: Sequence[Segment]
) -> None:
    result.traces[name] = Trace.of(envelope, rate_hz, start_s)
    rest = np.concatenate([envelope[:0], *(envelope[within(s, start_s, rate_hz)] for s in baseline)])
    rest = rest[np.isfinite(rest)]
    if len(rest) >= rate_hz:
        threshold, basis = bursts.threshold_from_baseline(rest), "baseline"
    elif np.isfinite(some := envelope[:: len(envelope) // _MOST_FOR_MIXTURE + 1]).any():
        threshold, basis = bursts.threshold_from_mixture(some[np.isfinite(some)]), "mixture"
    else:
        return
    if baseline and basis != "baseline" and name == "iskna":
        text = "The baseline has under 1 s of usable samples, so bursts are found without it. Choose another."
        result.findings.append(verdicts.Finding("no-baseline", "caution", text))
    result.bursts[name] = Bursts(threshold, basis, found := bursts.find_bursts(envelope, rate_hz, start_s, threshold))
    onsets_s = np.array([burst.onset_s for burst in found])
    for each in result.segments:
        segment = each.segment
        count = int(np.diff(np.searchsorted(onsets_s, [segment.start_s, segment.end_s]))[0])
        usable_min = each.usable * (segment.end_s - segment.start_s) / 60
        value, note = (count / usable_min, "") if usable_min else (math.nan, "no usable samples")
        each.indices.append(indices.Index(name, "burst_rate", value, "1/min", note))


def _without_droop(result: ChannelResult) -> None:
    """The spectrum and the lines as they were at the electrodes, like the indices."""
    if result.spectrum:
        f_hz, power = result.spectrum
        result.spectrum = f_hz, power / droop(f_hz, result.fs) ** 2
    result.lines = [
        (replace(line, amplitude_uv=line.amplitude_uv / float(droop(line.frequency_hz, result.fs))), notched)
        for line, notched in result.lines
    ]


def _choose_notches(
    result: ChannelResult,
    stretches: Sequence[Stretch],
    segments: Sequence[Segment],
    baseline: Sequence[Segment],
    settings: Settings,
) -> list[float]:
    """The papers' rule: a line is interference only if it is there in the baseline and in the task alike."""
    rate_hz, bands = result.rate_hz, result.bands_hz.values()

    def spectrum(chosen: Sequence[Segment]) -> LineSpectrum:
        return LineSpectrum(
            [s.samples[within(each, s.start_s, rate_hz)] for s in stretches for each in chosen], rate_hz
        )

    tasks = [s for s in segments if not any(s.start_s < b.end_s and b.start_s < s.end_s for b in baseline)]
    witnesses = [each for each in map(spectrum, (baseline, tasks)) if each.frames] if baseline else []
    lines = LineSpectrum([each.samples for each in stretches], rate_hz).lines()
    near = [line for line in lines if any(low - 5 < line.frequency_hz < high + 5 for low, high in bands)]
    shared = [line for line in near if settings.notch and all(witness.shows(line) for witness in witnesses)]
    notched = sorted(shared, key=lambda line: -line.amplitude_uv)[:_MOST_NOTCHES]
    result.lines = [(line, line in notched) for line in lines]
    if notched:
        width = f"Q = {settings.notch_q:g}" if settings.notch_q else f"{NOTCH_WIDTH_HZ:g} Hz wide"
        result.steps.append(f"{len(notched)} lines notched, {width}")
    if left := [f"{line.frequency_hz:.1f}" for line in near if line not in notched]:
        why = "are not in both baseline and task" if settings.notch else "were not notched, as asked"
        text = f"Lines at {', '.join(left[:8])} Hz {why}, so they stay in the indices."
        result.findings.append(verdicts.Finding("lines", "caution", text))
    return [line.frequency_hz for line in notched]
