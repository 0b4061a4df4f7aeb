"""Which narrow lines are notched."""

from collections.abc import Sequence
from dataclasses import replace

from skna.analysis import verdicts
from skna.analysis.envelopes import Stretch
from skna.analysis.results import ChannelResult
from skna.analysis.segments import Segment, within
from skna.analysis.settings import Settings
from skna.board import droop
from skna.nerve import NOTCH_WIDTH_HZ, LineSpectrum

_MOST_NOTCHES = 100


def choose_notches(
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


def undo_droop_in_spectrum(result: ChannelResult) -> None:
    """The spectrum and the lines as they were at the electrodes, like the indices."""
    if result.spectrum:
        f_hz, power = result.spectrum
        result.spectrum = f_hz, power / droop(f_hz, result.fs) ** 2
    result.lines = [
        (replace(line, amplitude_uv=line.amplitude_uv / float(droop(line.frequency_hz, result.fs))), notched)
        for line, notched in result.lines
    ]
