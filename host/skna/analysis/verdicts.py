"""Whether a channel can show SKNA at all. `docs/analysis.md` gives each rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from skna.analysis import artefacts
from skna.board import droop
from skna.core import MICROVOLTS, Band, Floats, Signal, frame_spectra, stretches

SHORTEST_S = 2  # of a stretch that is analysed
_GUARD_S = 0.25
_ROLL_OFF_DB, _LOW_RATE_ROLL_OFF_DB, _EMPTY_DB = 19, 12, 45
_QUIET_FRAMES = 0.1  # a quantile
_THERMAL_UV2_PER_HZ = 5e-5  # the noise of 3 kΩ, which is about the least that a pair of electrodes has
_COARSEST_UV, _QUANTISATION_SHARE = 2.5, 0.3
_USUAL_RATES_HZ = (128, 200, 250, 256, 360, 400, 500, 512, 1000, 1024, 2000, 2048, 2500, 4000, 5000)
_IMAGE_HZ, _IMAGE_COHERENCE = slice(8, 40), 0.6


@dataclass(frozen=True)
class Finding:
    """An "unfit" channel still gets its indices, but they do not measure SKNA."""

    code: str
    severity: Literal["unfit", "caution"]
    text: str
    spans_s: tuple[tuple[float, float], ...] = ()


def _clean_parts(signal: Signal) -> tuple[list[Finding], list[slice]]:
    """The stretches that are left to analyse, and why the rest is not."""
    x, fs, in_uv = signal.samples, signal.fs, signal.unit == MICROVOLTS
    parts = stretches(signal)
    if not parts:
        return [Finding("no-data", "unfit", "The channel has no samples. Check its column.")], []

    loose = artefacts.merge(artefacts.flat(x, fs) + (artefacts.humming(x, fs, parts) if in_uv else []))
    edges = [0, *(edge for part in parts for edge in (part.start, part.stop)), len(x)]
    missing = [(first, end) for first, end in zip(edges[::2], edges[1::2], strict=True) if first < end]
    rails = [(p.start, p.stop) for p in artefacts.without([slice(*s) for s in artefacts.clipped(x, fs)], loose, 0)]
    findings = []
    for code, what, spans in (
        ("lead-off", "Lead-off: the signal is flat, or only hum,", loose),
        ("clipping", "Clipping: the signal is at a rail", rails),
        ("gaps", "Samples are missing", missing),
    ):
        spans_s = [(signal.start_s + first / fs, signal.start_s + end / fs) for first, end in spans]
        findings += timed_finding(code, what, spans_s, "Those parts are left out.")
    parts = [
        p for p in artefacts.without(parts, loose + rails, round(_GUARD_S * fs)) if p.stop - p.start >= SHORTEST_S * fs
    ]
    if not parts:
        text = f"No clean stretch lasts {SHORTEST_S} s, so there are no indices. "
        text += "Remove the causes above." if findings else "Give a longer recording, or check its rate."
        return [*findings, Finding("no-data", "unfit", text)], []

    return findings, parts


def judge_channel(signal: Signal, bands: Sequence[Band]) -> tuple[list[Finding], list[slice]]:
    """What is wrong, and the stretches that are left to analyse. The first band is that of iSKNA."""
    fs, in_uv = signal.fs, signal.unit == MICROVOLTS
    findings, parts = _clean_parts(signal)
    findings = origin_findings(signal) + findings
    if not parts:
        return findings, parts
    pieces = [signal.samples[part] for part in parts]
    findings += _band_findings(signal, pieces, bands[0])
    for image_hz in _images(pieces, fs):
        if any(low - _IMAGE_HZ.stop < image_hz < high + _IMAGE_HZ.stop for low, high in bands):
            text = f"A resampling image: the ECG is mirrored around {image_hz} Hz, where it passes for SKNA."
            findings.append(Finding("image", "unfit", text + " Use the original file."))
    if not in_uv:
        text = f"The gain is unknown, so amplitudes are in {signal.unit}. Compare them only within this recording."
        findings.append(Finding("no-gain", "caution", text))
    return findings, parts


def _band_findings(signal: Signal, pieces: Sequence[Floats], band: Band) -> list[Finding]:
    """Whether the recorder has left anything of this band."""
    fs, in_uv = signal.fs, signal.unit == MICROVOLTS
    frames = np.vstack([np.abs(spectra) ** 2 / fs for spectra in frame_spectra(pieces, round(fs / 2))])
    f_hz, recorded = np.fft.rfftfreq(round(fs / 2), 1 / fs), frames.mean(axis=0)
    # The analysis undoes an ADS1299's droop, which must not pass for an amplifier's low-pass.
    loss = droop(f_hz, fs) ** 2 if signal.converter else 1
    restored, between_beats = recorded / loss, np.quantile(frames, _QUIET_FRAMES, axis=0) / loss

    def level(power: Floats, low_hz: float, high_hz: float) -> float:
        return float(np.median(power[(f_hz >= low_hz) & (f_hz <= high_hz)])) + 1e-300

    def fall_db(power: Floats, from_hz: Band, to_hz: Band) -> float:
        return float(10 * np.log10(level(power, *from_hz) / level(power, *to_hz)))

    too_quiet = in_uv and level(restored, *band) < _THERMAL_UV2_PER_HZ
    empty = too_quiet or fall_db(restored, (150, 240), band) > _EMPTY_DB
    # A sharp QRS falls as steeply as a filter does, but not between the beats.
    top_hz, most_db = ((300, 400), _ROLL_OFF_DB) if fs > 900 else ((200, 240), _LOW_RATE_ROLL_OFF_DB)
    roll_off_db = min(fall_db(power, (100, 140), top_hz) for power in (restored, between_beats))
    findings = []
    if empty or roll_off_db > most_db:
        how = "the iSKNA band is all but empty" if empty else f"the spectrum falls by {roll_off_db:.0f} dB above 120 Hz"
        text = f"A low-pass filter, probably the amplifier's, has removed the SKNA band: {how}."
        findings.append(Finding("band-removed", "unfit", text + " Record with it wide open."))
    # Where a filter has left nothing else, even the finest steps make all of the band; more gain would not help.
    step = _step(pieces)
    fills_band = step**2 / (6 * fs) > _QUANTISATION_SHARE * level(recorded, *band) and not findings
    if fills_band or (in_uv and step > _COARSEST_UV and not empty):
        size = f"{step:.3g} {'µV' if in_uv else signal.unit}"
        text = f"The resolution is too coarse: steps of {size} add noise as large as SKNA. Record with more gain."
        findings.append(Finding("coarse", "unfit", text))
    return findings


def origin_findings(signal: Signal) -> list[Finding]:
    """A simulated board may be playing a real ECG. The converter's own inputs never carry one."""
    notices = signal.acquisition.notices()
    return [Finding(code, "caution" if code == "simulated" else "unfit", text) for code, text in notices.items()]


def timed_finding(code: str, what: str, spans_s: Sequence[Sequence[float]], consequence: str) -> list[Finding]:
    """None if there are no spans."""
    if not spans_s:
        return []
    total_s = sum(end_s - start_s for start_s, end_s in spans_s)
    text = f"{what} for {total_s:.3g} s in all, the first at {spans_s[0][0]:.1f} s. {consequence}"
    return [Finding(code, "caution", text, tuple((start_s, end_s) for start_s, end_s in spans_s))]


def _step(pieces: Sequence[Floats]) -> float:
    """The usual distance between neighbouring values. Rounding for print does not hide it."""
    some = max(pieces, key=len)[:200_000]
    distances = np.diff(np.unique(some))
    return float(np.quantile(distances, 0.3)) if distances.size else 0.0


def _images(pieces: Sequence[Floats], fs: float) -> list[int]:
    """Earlier sample rates around which the ECG's spectrum reappears, in phase with itself."""
    if abs(fs - round(fs)) > 1e-6:
        return []  # a rate that was measured, not made by resampling
    # With frames of 2 s, and so hops of 1 s, a whole rate has the same phase at the start of each.
    rates_hz = [rate for rate in _USUAL_RATES_HZ if rate + _IMAGE_HZ.stop < fs / 2]
    low = np.arange(2 * _IMAGE_HZ.start, 2 * _IMAGE_HZ.stop)
    cross, count = np.zeros((len(rates_hz), len(low)), complex), 0
    for spectra in frame_spectra([max(pieces, key=len)[: round(300 * fs)]], 2 * round(fs)):
        for index, rate_hz in enumerate(rates_hz):
            products = spectra[:, 2 * rate_hz + low] * spectra[:, low].conj()
            cross[index] += (products / (np.abs(products) + 1e-300)).sum(axis=0)
        count += len(spectra)
    chance = 1.3 / np.sqrt(max(count, 1))  # above what unrelated phases give
    return [
        rate
        for rate, sums in zip(rates_hz, cross, strict=True)
        if np.abs(sums).mean() > count * max(_IMAGE_COHERENCE, chance)
    ]
