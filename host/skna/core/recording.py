"""A recording, whatever file it came from."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from skna.core.bands import Band
from skna.core.checks import Floats
from skna.core.errors import SknaError

Channels = str | int | Sequence[str | int] | None
MICROVOLTS = "uV"
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Acquisition:
    """How one of our boards took a signal, as far as its file says."""

    simulated: bool = False
    input: str = "electrodes"  # or "shorted", or "test"
    gain: int | None = None
    rate_hz: int | None = None  # to which the converter was set
    bands_hz: tuple[Band, ...] = ()  # of the board's own iSKNA and TVSKNA
    on_host: bool = False  # another maker's amplifier took it, and the board's chain ran on the computer

    @classmethod
    def from_codes(cls, codes: Sequence[str]) -> "Acquisition":
        """The reverse of `notices`."""
        source = "shorted" if "shorted" in codes else "test" if "test-signal" in codes else "electrodes"
        return cls("simulated" in codes, source)

    @property
    def has_electrodes(self) -> bool:
        return self.input == "electrodes"

    def notices(self) -> dict[str, str]:
        """By code, why the signal is not from a body. Every output starts with these."""
        found = {"simulated": "SIMULATED: a simulated board made this recording."} if self.simulated else {}
        if self.input == "shorted":
            found["shorted"] = "SHORTED INPUTS: this is the amplifier's own noise, and not from a body."
        if self.input == "test":
            found["test-signal"] = "TEST SIGNAL: this is the converter's square wave, and not from a body."
        return found


@dataclass(frozen=True, eq=False)
class Signal:
    """One evenly sampled channel. Every voltage has the unit "uV"; "" means that the file names none.

    A gap of known length holds NaN. Blocks whose distance is unknown lie end to end, and `breaks` tells where.
    """

    name: str
    fs: float
    unit: str
    samples: Floats
    start_s: float = 0.0  # the time of the first sample on the file's own clock
    breaks: tuple[int, ...] = ()  # the first sample of each block after the first
    kind: str = ""  # of a board's: "iskna", "tvskna", "flags", "summary", "motion" or "breathing"
    converter: str = ""  # "ADS1299" for its raw samples, which still have the droop of its sinc³ filter
    acquisition: Acquisition = Acquisition()
    modality: str = ""  # what the file declares it to be, such as "ECG" or "EEG"


@dataclass(frozen=True)
class Event:
    time_s: float
    label: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Signals, by iteration, name or index, and events.

    `auxiliary` has those that a file does not name as channels, but whose meaning is known, such as the accelerometer
    on a Cyton's card. They come after the signals, and are not counted among them.
    """

    signals: tuple[Signal, ...]
    events: tuple[Event, ...] = ()
    auxiliary: tuple[Signal, ...] = ()

    def __iter__(self) -> Iterator[Signal]:
        return iter(self.signals)

    def __len__(self) -> int:
        return len(self.signals)

    def __getitem__(self, key: str | int) -> Signal:
        if not isinstance(key, str):
            return self.signals[key]
        found = [signal for signal in self if signal.name == key]
        if len(found) != 1:
            raise KeyError(f"{len(found)} channels are named {key!r}. {self._menu()}")
        return found[0]

    @property
    def notices(self) -> list[str]:
        """That it is simulated, or of shorted inputs or the test signal."""
        return list(dict.fromkeys(text for signal in self for text in signal.acquisition.notices().values()))

    def _menu(self) -> str:
        return "Choose from: " + ", ".join(f"{index} ({signal.name})" for index, signal in enumerate(self)) + "."


def stretches(signal: Signal) -> list[slice]:
    """The runs of samples that have no gap and no break."""
    x, edges, finite = signal.samples, [], False
    for at in range(0, len(x), _CHUNK):  # masks of a whole day would take 250 MB
        mask = np.isfinite(x[at : at + _CHUNK])
        edges += (at + np.flatnonzero(np.diff(mask, prepend=finite))).tolist()
        finite = bool(mask[-1])
    edges += [len(x)] * finite
    found = []
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        cuts = [first, *(at for at in signal.breaks if first < at < end), end]
        found += [slice(*pair) for pair in itertools.pairwise(cuts)]
    return found


def channel_list(channels: Channels) -> list[str]:
    """One name or index, several, or none, as a user would type them."""
    if channels is None:
        return []
    return [str(each) for each in channels] if np.ndim(channels) else [str(channels)]  # type: ignore[union-attr]


def pick_voltages(recording: Recording, channels: Channels) -> list[Signal]:
    """The channels that a user named or numbered, or else every voltage."""
    chosen = [pick(recording, channel) for channel in channel_list(channels)]
    for signal in chosen:
        if signal.unit != MICROVOLTS:
            cause = f"is in {signal.unit}, not a voltage" if signal.unit else "has no unit"
            remedy = "Choose an ECG channel." if signal.unit else "Give --unit V, mV or uV."
            raise SknaError(f"Channel '{signal.name}' {cause}. {remedy}")
    chosen = list(dict.fromkeys(chosen)) or [
        signal for signal in recording if signal.unit == MICROVOLTS and not signal.kind
    ]
    if not chosen and any(signal.kind for signal in recording):
        raise SknaError("The recording has the board's features, but no raw samples. Record with --raw.")
    if not chosen:
        units = ", ".join(sorted({signal.unit for signal in recording}))
        raise SknaError(f"No channel is a voltage: the file has {units}. Give a recording with an ECG.")
    return chosen


def pick(recording: Recording, channel: str) -> Signal:
    for same in (str.__eq__, lambda a, b: a.casefold() == b.casefold()):
        found = [signal for signal in recording if same(signal.name, channel)]
        if len(found) == 1:
            return found[0]
    if channel.isdecimal() and int(channel) < len(recording):
        return recording[int(channel)]
    raise SknaError(f"'{channel}' is not the name or index of one channel. {recording._menu()}")
