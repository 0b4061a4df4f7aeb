"""What a run records. The host checks a request with the same code as the board."""

from skna_coeffs import GAINS
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INPUTS = ("electrodes", "test", "shorted")
SENSORS = ("motion", "belt", "position")


class Settings:
    """Channels count from 1. Those after the last gain are powered down."""

    def __init__(self, fields: "dict[str, Any]") -> None:
        self.gains: list[int] = fields.get("gains", [24])
        if not isinstance(self.gains, list) or not 1 <= len(self.gains) <= 16:
            raise Refusal("A board records 1 to 16 channels. Give a gain for each.")
        for gain in self.gains:
            if type(gain) is not int or gain not in GAINS:
                raise Refusal("The ADS1299 has no gain %r. Use 1, 2, 4, 6, 8, 12 or 24." % (gain,))
        self.features = self._channels(fields.get("features", list(range(1, len(self.gains) + 1))))
        self.raw = self._channels(fields.get("raw", []))
        self.eeg = self._channels(fields.get("eeg", []))
        self.beats: int = (fields.get("beats") and self._channels([fields["beats"]])[0]) or 0
        if len(self.eeg) > 12:
            raise Refusal("A frame holds 12 channels of EEG. Ask for fewer.")
        if not (self.features or self.raw or self.eeg):
            raise Refusal("No channel gives features or raw samples. Ask for one or the other.")
        self.input: str = fields.get("input", "electrodes")
        if self.input not in INPUTS:
            raise Refusal("There is no input %r. Use one of: %s." % (self.input, ", ".join(INPUTS)))
        electrodes = self.input == "electrodes"
        self.bias = electrodes and bool(fields.get("bias", True))
        self.lead_off = electrodes and bool(fields.get("lead_off", True))
        self.srb1 = electrodes and bool(fields.get("srb1", False))
        self.sensors: list[str] = fields.get("sensors", [])
        if not isinstance(self.sensors, list) or not all(name in SENSORS for name in self.sensors):
            raise Refusal("'sensors' is a list of some of these: %s." % ", ".join(SENSORS))

    def _channels(self, numbers: "Any") -> "list[int]":
        count = len(self.gains)
        if not isinstance(numbers, list) or not all(type(n) is int and 1 <= n <= count for n in numbers):
            raise Refusal("%r are not among the channels in use. Give numbers from 1 to %d." % (numbers, count))
        return sorted(set(numbers))
