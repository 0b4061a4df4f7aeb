"""Whether a link can carry a plan's streams: reckoned before the run, and watched in the board's backlog during it."""

import math
from dataclasses import dataclass, replace

from skna.live.plan import Plan
from skna_device.link import protocol

_UPKEEP_BYTES_PER_S = 750  # pongs and status
_FRAME_BYTES = 9  # around each payload
_BYTES_PER_CODE = 1.55  # of a clinical ECG, packed; a quieter signal takes less
_FEATURE_BYTES, _SUMMARY_BYTES = 31, 25  # of a channel
_SENSOR_BYTES_PER_S = {"motion": 490, "belt": 370, "position": 90}  # with their frames
_GROWTH_BYTES = 6000  # more than a window, and the pages that the three lanes have begun
_SMALL_GROWTH_SHARE = 0.4  # of a backlog too small for that
_PAGE_FILL = 0.5  # a frame of many raw channels may leave half of its page empty
_SAFE_SHARE = 0.6  # of a backlog


@dataclass(frozen=True)
class _Streams:
    """How many channels give each."""

    rate_hz: int
    features: int
    raw: int
    eeg: int
    sensors_bytes_per_s: int

    @classmethod
    def of(cls, plan: Plan) -> "_Streams":
        settings = plan.settings
        sensors = sum(_SENSOR_BYTES_PER_S[name] for name in settings.sensors)
        return cls(plan.profile.rate_hz, len(settings.features), len(settings.raw), len(settings.eeg), sensors)

    @property
    def bytes_per_s(self) -> float:
        rows = 10 * (_FRAME_BYTES + protocol.SAMPLE_BYTES + _FEATURE_BYTES * self.features) if self.features else 0
        codes = _packed_bytes_per_s(self.raw, self.rate_hz) + _packed_bytes_per_s(self.eeg, protocol.EEG_RATE_HZ)
        return _UPKEEP_BYTES_PER_S + rows + _SUMMARY_BYTES * self.features + codes + self.sensors_bytes_per_s


def _packed_bytes_per_s(channels: int, rate_hz: int) -> float:
    """Each frame spells out every channel's first code, and holds what would fit at 3 bytes a code."""
    frames = 10 * math.ceil(3 * channels * rate_hz / 10 / protocol.MAX_DATA)
    return channels * rate_hz * _BYTES_PER_CODE + frames * (_FRAME_BYTES + 5 + 3 * channels)


def needed_bytes_per_s(plan: Plan) -> float:
    return _Streams.of(plan).bytes_per_s


def safe_wait_s(plan: Plan, backlog_bytes: int) -> float:
    """How long the board can be left uncollected, with room to spare."""
    return _SAFE_SHARE * _PAGE_FILL * backlog_bytes / needed_bytes_per_s(plan)


def forecast(plan: Plan, link_name: str, link_bytes_per_s: float, backlog_bytes: int) -> str | None:
    """A warning, if the link should not be able to keep up."""
    needed = needed_bytes_per_s(plan)
    if needed <= link_bytes_per_s:
        return None
    return (
        f"These streams need about {needed / 1000:.1f} kB/s, and {link_name} should carry about "
        f"{link_bytes_per_s / 1000:.1f}. {_outlook(backlog_bytes / (needed - link_bytes_per_s))} "
        f"{_what_fits(plan, link_bytes_per_s)}"
    )


def _outlook(full_in_s: float) -> str:
    return f"Samples will be lost after about {max(full_in_s, 1):.0f} s, when the board's backlog is full."


def _what_fits(plan: Plan, bytes_per_s: float) -> str:
    """The board drops raw samples first, so they go first here too."""
    wanted = _Streams.of(plan)
    smaller = [replace(wanted, raw=count) for count in reversed(range(wanted.raw))]
    smaller += [replace(wanted, raw=0, eeg=count) for count in reversed(range(wanted.eeg))]
    smaller += [replace(wanted, raw=0, eeg=0, features=count) for count in reversed(range(1, wanted.features))]
    fitting = next((each for each in smaller if each.bytes_per_s <= bytes_per_s), None)
    counts = (fitting.features, fitting.raw, fitting.eeg) if fitting else (0, 0, 0)
    names = ("features (--feature-channel)", "raw samples (--raw-channel)", "EEG (--eeg-channel)")
    parts = [f"{count} of {name}" for count, name in zip(counts, names, strict=True) if count]
    if not parts:
        return "Bring the board nearer, or use USB or a card."
    return f"These channels would fit: {', and '.join(parts)}. Or use USB or a card."


@dataclass(frozen=True)
class _Reading:
    time_s: float
    held_bytes: float  # in the backlog
    received_bytes: int


class BacklogWatch:
    """Of one run over one connection."""

    def __init__(self, plan: Plan, backlog_bytes: int) -> None:
        self.growing = False
        self._plan = plan
        self._size = backlog_bytes
        self._lowest: _Reading | None = None

    def notice(self, time_s: float, percent: int, received_bytes: int) -> str | None:
        """Take a status, and all that the link has brought so far. Return a warning when the backlog starts to grow."""
        reading = _Reading(time_s, self._size * percent / 100, received_bytes)
        if not self._lowest or reading.held_bytes <= self._lowest.held_bytes:
            self._lowest = reading
        growth = reading.held_bytes - self._lowest.held_bytes
        block_bytes = needed_bytes_per_s(self._plan) / 10 / _PAGE_FILL  # a status may come just after one was stored
        enough = min(_GROWTH_BYTES + block_bytes, _SMALL_GROWTH_SHARE * self._size)
        was_growing, self.growing = self.growing, growth >= (enough / 2 if self.growing else enough)
        if was_growing or not self.growing:
            return None
        elapsed_s = time_s - self._lowest.time_s
        carried = (received_bytes - self._lowest.received_bytes) / elapsed_s
        return (
            f"The link carries only {carried / 1000:.1f} kB/s, and is falling behind. "
            f"{_outlook((self._size - reading.held_bytes) * elapsed_s / growth)} {_what_fits(self._plan, carried)}"
        )
