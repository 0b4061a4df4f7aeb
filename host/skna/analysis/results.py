"""What an analysis gives."""

import math
from collections.abc import MutableSequence, Sequence
from dataclasses import dataclass, field

from skna.analysis.bursts import Burst, SlowEnvelope
from skna.analysis.decomposition import Decomposition
from skna.analysis.envelopes import HEART_FREE, MAIN_ENVELOPES
from skna.analysis.index_list import IndexList
from skna.analysis.indices import Index
from skna.analysis.motion import NO_MOTION, Motion
from skna.analysis.muscle import Muscle
from skna.analysis.segments import Segment
from skna.analysis.trace import Trace
from skna.analysis.verdicts import Finding
from skna.core import Band, Floats
from skna.heart import BeatSeries
from skna.nerve import Line

NO_HEARTBEAT = "no heartbeat was found"


@dataclass(frozen=True)
class Bursts:
    threshold: float
    basis: str  # "baseline" or "median"
    found: list[Burst]


@dataclass
class SegmentResult:
    segment: Segment
    usable: float = 0.0  # the share of its time that the indices rest on
    muscle: float = math.nan  # the share of that with likely muscle activity, if it was checked
    indices: MutableSequence[Index] = field(default_factory=IndexList)
    band_powers: list[tuple[Band, float]] = field(default_factory=list)
    heart_free_powers: list[float] = field(default_factory=list)  # in the same bands
    motion: float = math.nan  # the share of its time with movement, if that was checked
    still: float = 0.0  # the share of its time that is known to have none

    def add_motion(self, motion: Motion) -> None:
        found = motion.indices(self.segment)
        self.motion, self.still = found[0].value, motion.still_share(self.segment)
        self.indices += found


@dataclass(frozen=True)
class MotionResult:
    """Of an accelerometer that no channel of SKNA goes with. Such a channel has the same among its own."""

    name: str
    findings: list[Finding]
    segments: list[SegmentResult]

    @classmethod
    def of(cls, motion: Motion, segments: Sequence[Segment]) -> "MotionResult":
        results = [SegmentResult(segment, motion.checked(segment)) for segment in segments]
        for result in results:
            result.add_motion(motion)
        return cls(motion.name, motion.findings(segments[0].start_s, segments[0].end_s), results)


@dataclass
class ChannelResult:
    name: str
    unit: str
    fs: float
    rate_hz: float  # of the analysis
    findings: list[Finding]
    bands_hz: dict[str, Band] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)  # what was done to the samples
    lines: list[tuple[Line, bool]] = field(default_factory=list)  # and whether each was notched
    segments: list[SegmentResult] = field(default_factory=list)  # the first is the whole recording
    bursts: dict[str, Bursts] = field(default_factory=dict)  # by envelope
    trace: Trace | None = None  # of its samples; a board's features have none
    envelopes: dict[str, SlowEnvelope] = field(default_factory=dict)  # of iSKNA and TVSKNA 1, plain and heart-free
    band_sds: dict[str, float] = field(default_factory=dict)  # by envelope: of the band-passed signal, all of it
    beats: BeatSeries | None = None
    muscle: Muscle = field(default_factory=lambda: Muscle(""))
    motion: Motion = NO_MOTION
    has_heartbeat: bool = False  # only then are there heart-free indices
    spectrum: tuple[Floats, Floats] | None = None  # before the notches
    scales: dict[str, float] = field(default_factory=dict)  # by envelope, if it is normalised
    decomposition: Decomposition | None = None  # with the method VFCDM

    def whole(self, envelope: str, name: str = "mean") -> float:
        """An index of the whole recording, or NaN."""
        wanted = (index for index in self.segments[0].indices if (index.envelope, index.name) == (envelope, name))
        return next((index.value for index in wanted), math.nan)

    @property
    def best_iskna(self) -> str:
        """The name of the form that outputs lead with."""
        return "iskna" + HEART_FREE if self.has_heartbeat else "iskna"

    @property
    def best_envelopes(self) -> list[str]:
        """That form of iSKNA and of TVSKNA 1."""
        return [name + HEART_FREE * self.has_heartbeat for name in MAIN_ENVELOPES]

    @property
    def is_features(self) -> bool:
        return self.trace is None

    @property
    def verdict(self) -> str:
        severities = {finding.severity for finding in self.findings}
        return next((severity for severity in ("unfit", "caution") if severity in severities), "fit")
