"""One file's indices in each arm of a study: as recorded, resampled ideally, and through the board."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from skna.analysis import (
    HEART_FREE,
    POWER_EDGES_HZ,
    Asked,
    ChannelResult,
    HeartResult,
    Index,
    Segment,
    SegmentResult,
    Sources,
    analyse_channel,
    analyse_eeg,
    analyse_features,
    analyse_heart,
    judge_channel,
    open_sources,
    scales_of,
)
from skna.board import ideal_parts
from skna.core import MICROVOLTS, Signal, SknaError, check_rate, warn
from skna.heart import LOWEST_ECG_RATE_HZ, BeatSeries, detect_in
from skna.studies import board_arm
from skna.studies.jobs import Job, Outcome, Value

REFERENCE = "reference"
RATES_HZ = {"ideal-1000": 1000, "ideal-500": 500, "board-1000": 1000, "board-500": 500}
NAMES = (REFERENCE, *RATES_HZ)
SAME_RATE = 1.03  # a converter's clock is up to 2.5 % off
_SLACK_S, _BEAT_SLACK_S = 1, 3  # a list of beats ends at its last one
_LEAST_USABLE = 0.5


def measure(job: Job, noise_seed: Sequence[int]) -> Outcome:
    """The whole file is analysed, so that lines, beats and thresholds are those of `skna analyze`."""
    source = job.file if job.samples is None else job.samples
    sources = open_sources(source, job.fs, job.unit, Asked(ecg=[job.channel] if job.channel else ()))
    measurer = _Measurer(job, sources)
    if not measurer.places:
        return measurer.outcome
    if sources.ecg and sources.ecg[0].kind:
        measurer.add_recorded_features(sources.ecg[0])
    elif sources.ecg:
        measurer.add_signal(sources.ecg[0], noise_seed)
    elif sources.beats:
        measurer.add_heart(REFERENCE, sources.beats[0])
    for signal in sources.eeg:
        measurer.add_eeg(signal)
    return measurer.outcome


class _Measurer:
    def __init__(self, job: Job, sources: Sources) -> None:
        self._job, self._sources = job, sources
        self.outcome = Outcome(sources.ecg[0].name if sources.ecg else "beats")
        if len(sources.ecg) > 1:
            warn(f"Of {len(sources.ecg)} channels, '{self.outcome.channel}' is used. Name another under 'channel'.")
        first_s, last_s, slack_s = extent(sources)
        # The analyses take the first segment for the whole recording, whose entropy is slow and not needed here.
        self._segments = [Segment("", first_s, first_s + 1)]
        self._baseline: list[Segment] = []
        self.places: list[int] = []
        for place, span in enumerate(job.spans):
            start_s, end_s = span.times_s or (first_s, last_s)
            if start_s < first_s - slack_s or end_s > last_s + slack_s:
                warn(f"{start_s:g}-{end_s:g} s lies outside the recording's {first_s:g}-{last_s:g} s. Correct the row.")
                self.outcome.outside.append(place)
                continue
            self.places.append(place)
            self._segments.append(Segment("", start_s, end_s))
            self._baseline += self._segments[-1:] * span.control

    def add_recorded_features(self, iskna: Signal) -> None:
        recording, beats, motion = self._sources.recording, self._sources.beats, self._sources.motion_of(iskna.name)
        result = analyse_features(recording, iskna, self._segments, self._baseline, beats, motion=motion)
        self._add_channel(REFERENCE, result, "chain")
        self.outcome.rate_hz = result.rate_hz  # that of its rows, so they are never pooled with a recording's SKNA
        warn("It holds only a board's features, so it has no other arm. Check that all such files share a profile.")
        if self._sources.beats:
            self.add_heart(REFERENCE, self._sources.beats[0])

    def add_signal(self, signal: Signal, noise_seed: Sequence[int]) -> None:
        try:
            check_rate(signal.fs)
        except SknaError:
            if signal.fs < LOWEST_ECG_RATE_HZ:
                raise
            warn(f"At {signal.fs:g} Hz there is no SKNA, so it has only the reference arm's heart indices.")
            self.add_heart(REFERENCE, detect_in(signal))
            return
        motion = self._sources.motion_of(signal.name)
        reference = analyse_channel(signal, self._segments, self._baseline, self._job.settings, motion=motion)
        self.outcome.rate_hz = reference.rate_hz
        self._add_channel(REFERENCE, reference)
        # Resampling hides clipping and lead-off, so each arm gets only what the reference found clean.
        parts = judge_channel(signal, list(reference.bands_hz.values()))[1] if self._job.arms else []
        for arm in self._job.arms if parts else ():
            try:
                if reason := _why_not(arm, signal, reference.rate_hz):
                    raise SknaError(f"{reason}.")
                self._add_arm(arm, signal, parts, np.random.default_rng([*noise_seed, RATES_HZ[arm]]))
            except SknaError as error:
                warn(f"Arm {arm} is left out: {error}")

    def _add_arm(self, arm: str, signal: Signal, parts: list[slice], noise: np.random.Generator) -> None:
        rate_hz, segments, baseline = RATES_HZ[arm], self._segments, self._baseline
        settings = replace(self._job.settings, resample_hz=None, iskna_band_hz=None, tvskna_band_hz=None)
        motion = self._sources.motion_of(signal.name)
        if arm.startswith("ideal"):
            host = analyse_channel(ideal_parts(signal, parts, rate_hz), segments, baseline, settings, motion=motion)
        else:
            host, chain = board_arm.analyse(signal, parts, rate_hz, noise, segments, baseline, settings, motion)
            self._add_channel(arm, chain, "chain")
        self._add_channel(arm, host)

    def add_heart(self, arm: str, beats: BeatSeries) -> None:
        if not beats.is_a_heart():
            warn(f"Arm {arm} has no heart indices: there is no steady run of beats.")
            return
        extras = (self._sources.leads, self._sources.breathing_of(beats.name)) if arm == REFERENCE else (None, None)
        heart = analyse_heart(beats, self._segments, self._job.settings, *extras)
        self._keep_findings(arm, heart)
        for place, each in zip(self.places, heart.segments[1:], strict=True):
            self._add(place, arm, each, each.indices, "host")

    def add_eeg(self, signal: Signal) -> None:
        """Only in the reference: its bands lie far below any arm's rate."""
        for place, segment in zip(self.places, self._segments[1:], strict=True):
            result = analyse_eeg(signal, segment)
            self._add(place, REFERENCE, result, result.indices, "host", signal.name)

    def _add_channel(self, arm: str, result: ChannelResult, computed_by: str = "host") -> None:
        sds = scales_of(result, "variance")
        for place, each in zip(self.places, result.segments[1:], strict=True):
            if each.usable < _LEAST_USABLE and (arm == REFERENCE or computed_by == "chain"):
                span = f"{each.segment.start_s:g}-{each.segment.end_s:g} s"
                warn(f"In arm {arm}, only {each.usable:.0%} of {span} is usable.")
            own = [index for index in each.indices if arm == REFERENCE or index.envelope != "motion"]
            indices = [*map(self._checked, own), *_powers(each, result.unit)]
            self._add(place, arm, each, indices, computed_by, sds=sds)
        if result.bands_hz:
            self.outcome.bands_hz[arm] = result.bands_hz | {"power": (POWER_EDGES_HZ[0], result.rate_hz / 2)}
        self._keep_findings(arm, result)
        if result.beats:
            self.add_heart(arm, result.beats)

    def _keep_findings(self, arm: str, result: ChannelResult | HeartResult) -> None:
        if arm == REFERENCE:
            self.outcome.findings += [[each.code, each.severity, each.text] for each in result.findings]

    def _checked(self, index: Index) -> Index:
        """A threshold from the task itself rises with the task, so its rate would not compare with the control's."""
        if not index.name.startswith("burst_") or self._baseline:
            return index
        warn("It has no control segment to set the threshold of bursts, so their rates are left empty.")
        return replace(index, value=math.nan, note="no control segment in this file")

    def _add(
        self,
        place: int,
        arm: str,
        segment: SegmentResult,
        indices: Sequence[Index],
        by: str,
        eeg: str = "",
        sds: Mapping[str, float] = {},
    ) -> None:
        usable = float(segment.usable)
        self.outcome.values += [
            Value(
                place,
                arm,
                f"{i.envelope}_{i.name}",
                i.m,
                i.r,
                float(i.value),
                i.unit,
                usable,
                by,
                i.note,
                eeg,
                sds.get(i.envelope, math.nan),
            )
            for i in indices
        ]


def extent(sources: Sources) -> tuple[float, float, float]:
    """The first and last time, and by how much a segment may pass them."""
    if signals := sources.ecg or sources.eeg:
        signal = signals[0]
        first_s = max(signal.start_s, 0) if signal.kind else signal.start_s
        return first_s, signal.start_s + len(signal.samples) / signal.fs, _SLACK_S
    if not sources.beats or not sources.beats[0].times_s.size:
        raise SknaError("It holds neither an ECG nor beats. Name its ECG under 'channel'.")
    times_s = sources.beats[0].times_s
    return min(float(times_s[0]), 0), float(times_s[-1]), _BEAT_SLACK_S


def _why_not(arm: str, signal: Signal, reference_hz: float) -> str:
    if signal.converter and signal.fs <= SAME_RATE * RATES_HZ[arm]:
        return f"a board recorded the file at only {signal.fs:.0f} Hz. Record with --rate 4000 to have every arm"
    if arm.startswith("ideal"):
        return f"the reference has only {reference_hz:g} Hz" * (reference_hz <= SAME_RATE * RATES_HZ[arm])
    if signal.unit != MICROVOLTS:
        return "the board needs the samples as voltages"
    return f"the file has only {signal.fs:g} Hz" * (signal.fs < RATES_HZ[arm] * 0.999)


def _powers(segment: SegmentResult, unit: str) -> Iterator[Index]:
    """Named by the whole band, even where half the rate cuts it short."""
    rows = zip(segment.band_powers, segment.heart_free_powers, POWER_EDGES_HZ[1:], strict=False)
    for ((low_hz, high_hz), power), heart_free, edge_hz in rows:
        name, note = f"{low_hz:g}_{edge_hz}", f"only up to {high_hz:g} Hz" if high_hz < edge_hz else ""
        yield Index("power", name, power, f"{unit}^2", note)
        yield Index("power" + HEART_FREE, name, heart_free, f"{unit}^2", note)
