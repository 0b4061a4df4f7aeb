"""What a study asks of one file, and what comes back. Both travel to workers, and into the cache."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from skna.analysis import Settings
from skna.core import Band
from skna.io import Source


@dataclass(frozen=True)
class Span:
    times_s: tuple[float, float] | None  # None for the whole file
    control: bool


@dataclass(frozen=True)
class Job:
    """All that decides a file's values, but for its content and the code."""

    file: Path
    fs: float | None
    unit: str | None
    channel: str | None
    spans: tuple[Span, ...]
    settings: Settings
    arms: tuple[str, ...]  # beside the reference
    seed: int
    samples: Source | None = None  # those in memory, for which `file` is only a name


@dataclass(frozen=True)
class Value:
    span: int  # its place in the job
    arm: str
    index: str
    m: int | None
    r: float | None
    value: float
    unit: str
    usable: float
    computed_by: str  # "host" or "chain"
    note: str
    eeg_channel: str = ""  # the others are of the outcome's channel
    band_sd: float = math.nan  # of its envelope's band, over the whole recording


@dataclass
class Outcome:
    channel: str = ""
    rate_hz: float = 0.0  # of the reference; 0 without SKNA
    values: list[Value] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    outside: list[int] = field(default_factory=list)  # spans that the recording does not hold
    failure: str = ""
    findings: list[list[str]] = field(default_factory=list)  # of the reference: code, severity and text
    bands_hz: dict[str, dict[str, Band]] = field(default_factory=dict)  # by arm; and by envelope, or "power"
