"""What a recording asks of a board."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from skna.core import SknaError
from skna_coeffs import Profile
from skna_device.refusal import Refusal
from skna_device.settings import Settings

Which = bool | Sequence[int]  # all channels, none, or their numbers from 1


@dataclass(frozen=True)
class Plan:
    profile: Profile
    settings: Settings

    @property
    def block(self) -> int:
        return self.profile.rate_hz // 10

    def request(self) -> dict[str, Any]:
        """The fields of `configure`, with the whole profile."""
        return {**vars(self.settings), "profile": {**dict(self.profile.fields()), "hash": self.profile.hash}}


def make_plan(
    profile: Profile,
    channels: int,
    features: Which = True,
    raw: Which = False,
    gain: int | Sequence[int] | None = None,
    **front_end: Any,
) -> Plan:
    if not 1 <= channels <= 16:
        raise SknaError(f"A board records 1 to 16 channels, not {channels}. Ask for a number in that range.")
    gains = [gain or profile.gain] if gain is None or isinstance(gain, int) else list(gain)
    if gain == 0 or len(gains) not in (1, channels):
        raise SknaError(f"Give one gain of 1 to 24, or one for each of the {channels} channels.")
    if front_end.get("beats") == 0:  # which the board takes for none
        raise SknaError(f"There is no channel 0 to find beats in. Give a number from 1 to {channels}.")

    def numbers(which: Which) -> list[int]:
        return list(range(1, channels + 1) if which is True else which or ())

    fields = {"gains": gains * (channels // len(gains)), "features": numbers(features), "raw": numbers(raw)}
    try:
        return Plan(profile, Settings(fields | front_end))
    except Refusal as refusal:
        raise SknaError(str(refusal)) from refusal
