"""Another maker's amplifier, as a Lab Streaming Layer stream of raw samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np

from skna.board import check_bands, is_ads1299
from skna.core import Floats, Signal, SknaError, check_rate, warn
from skna.io import given_microvolts, microvolts_per
from skna.live.lsl import Inlet
from skna.live.plan import Plan

_PREFIX = "lsl:"
_GIVE_UNIT = "Give --unit V, mV or uV, or the size of one step, as in --unit 0.022uV."
_LEAST_SWING_UV = 10  # in a second of any lead. ECG in mV or V stays under it


@dataclass(frozen=True)
class Description:
    """What a stream says of itself."""

    rate_hz: float
    format: str
    labels: tuple[str, ...]  # one for each channel, perhaps empty
    units: tuple[str, ...]

    @classmethod
    def of(cls, info: Any) -> "Description":
        root, count = ElementTree.fromstring(info.as_xml()), info.channel_count()
        channels = root.findall("desc/channels/channel")

        def each(tag: str) -> tuple[str, ...]:
            if len(channels) != count:
                return ("",) * count
            return tuple((channel.findtext(tag) or "").strip() for channel in channels)

        return cls(info.nominal_srate(), root.findtext("channel_format") or "", each("label"), each("unit"))


class Amplifier:
    """It stands where a link to a board would. Its first channels are numbered from 1, as a board's are."""

    simulated = False
    wired = False  # as far as we can tell

    def __init__(self, device: str, unit: str | None, converter: str | None) -> None:
        self.name = device
        self.stream_name = device.removeprefix(_PREFIX)
        self.is_ads1299 = is_ads1299(converter)
        self._given_uv = given_microvolts(unit) if unit else None
        if unit and not self._given_uv:
            raise SknaError(f"The chain needs volts, not counts. {_GIVE_UNIT}")
        if not self.stream_name:
            raise SknaError("The device 'lsl:' lacks a name. Give that of the stream, as in lsl:obci_eeg1.")
        self._inlet = Inlet(self.stream_name)
        if self._inlet.has_namesake():
            raise SknaError(f"Several LSL streams are named '{self.stream_name}'. Give each a name of its own.")
        self.description = Description.of(self._inlet.info)
        if self.description.format == "string" or not self.description.rate_hz:
            raise SknaError(f"{device} has no sample rate, or holds text. Name a stream of raw samples.")
        check_rate(self.description.rate_hz)
        self._scales_uv = np.empty(0)  # of each channel up to the last that is used; 0 for one that is not
        self._assumed: list[int] = []  # the channels that name no unit, from 0

    def signal(self) -> Signal:
        """Like its channels, but with no samples: enough to choose a profile by."""
        return Signal(self.name, self.description.rate_hz, "uV", np.empty(0))

    def prepare(self, plan: Plan) -> None:
        settings, count = plan.settings, len(self.description.labels)
        check_bands(plan.profile, self.description.rate_hz)
        if settings.input != "electrodes" or settings.srb1 or set(settings.gains) != {plan.profile.gain}:
            raise SknaError(f"--input, --gain and --srb1 cannot reach {self.name}. Set them in its own program.")
        if len(settings.gains) > count:
            raise SknaError(f"{self.name} has {count} channel(s), not {len(settings.gains)}. Ask for fewer.")
        self._scales_uv = np.zeros(len(settings.gains))
        for number in sorted({*settings.features, *settings.raw, *settings.eeg, settings.beats} - {0}):
            self._scales_uv[number - 1] = self._scale_uv(number)

    def pull(self) -> tuple[Floats, Floats]:
        """The samples that have come, in µV by sample and channel, and their stamps on the sender's clock."""
        samples, stamps_s = self._inlet.pull()
        values = np.array(samples, float).reshape(-1, len(self.description.labels))[:, : len(self._scales_uv)]
        return np.where(self._scales_uv != 0, values, 0) * self._scales_uv, np.array(stamps_s, float)

    def shift_s(self) -> float:
        return self._inlet.shift_s()

    def check_units(self, opening_uv: Floats) -> None:
        """With the first samples, where the stream names no unit."""
        for index in self._assumed:
            if (swing := np.ptp(opening_uv[:, index])) < _LEAST_SWING_UV:
                raise SknaError(
                    f"Channel {index + 1} of {self.name} names no unit, and its values span only {swing:.2g}, "
                    f"which is too little for µV. {_GIVE_UNIT}"
                )
        if self._assumed:
            warn(f"{self.name} names no unit, so its values are taken as µV. If they are not, stop. {_GIVE_UNIT}")

    def follow_restart(self) -> bool:
        """Whether its program has made the stream anew, which is then followed. This may take seconds."""
        if not self._inlet.follow_successor():
            return False
        if Description.of(self._inlet.info) != self.description:
            raise SknaError(f"{self.name} came back with another rate, channels or unit. Start a new recording.")
        return True

    def close(self) -> None:
        self._inlet.close()

    def _scale_uv(self, number: int) -> float:
        unit = self.description.units[number - 1]
        stated_uv = microvolts_per(unit)
        if self._given_uv and stated_uv not in (None, self._given_uv):
            warn(f"Channel {number} of {self.name} says that it is in {unit}, but --unit is used.")
        if scale_uv := self._given_uv or stated_uv:
            return scale_uv
        if unit or self.description.format.startswith("int"):
            raise SknaError(f"Channel {number} of {self.name} is in '{unit or 'counts'}', not in volts. {_GIVE_UNIT}")
        self._assumed.append(number - 1)
        return 1.0


def find_amplifiers(devices: Sequence[object], unit: str | None, converter: str | None) -> dict[object, Amplifier]:
    """For those of some devices that are named "lsl:NAME"."""
    names = [device for device in devices if isinstance(device, str) and device.startswith(_PREFIX)]
    if (unit or converter) and not names:
        raise SknaError("A unit and a converter describe a device lsl:NAME. Leave them out for a board.")
    return {name: Amplifier(name, unit, converter) for name in names}
