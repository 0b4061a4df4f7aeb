"""The faults of a simulated board, as users write them. `docs/simulator.md` says what each does."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from skna.core import SknaError

_SPELLS = (
    *("motion-pulled", "motion-babbles", "belt-pulled", "belt-babbles", "gps-pulled", "gps-babbles", "gps-no-fix"),
    *("clock-pulled", "clock-babbles", "i2c-stuck"),
)
_MOTION_DRIFT = 0.013  # the accelerometer has an oscillator of its own
# What follows each name. A part in brackets may be left out.
FORMS = {
    "drift": "FRACTION",
    "dropout": "AT:SECONDS",
    "stall": "AT:SECONDS",
    "mask": "AT:SECONDS",
    "busy": "AT:SECONDS",
    "jitter": "LOW:HIGH",
    "reboot": "AT",
    "crash": "AT",
    "miso-low": "[AT]",
    "miso-high": "[AT]",
    "no-drdy": "[AT]",
    "chip2-dead": "[AT]",
    "chip-id": "HEX",
    "bad-kernel": "",
    "bad-dma": "",
    "pio-taken": "",
    "no-radio-firmware": "",
    "lead-off": "AT:SECONDS[:CHANNEL]",
    "noise": "FACTOR",
    "gain": "FACTOR",
    "reference": "VOLTS",
    "button": "AT",
    "trigger": "AT",
    "clumps": "SECONDS",
    "corrupt": "PROBABILITY",
    "duplicate": "PROBABILITY",
    "throughput": "BYTES[:AT:SECONDS]",
    "mtu": "FIRST[:LATER]",
    "first-lost": "",
    "no-key": "",
    "wrong-key": "",
    "card-full": "[AT]",
    "card-pulled": "[AT]",
    "card-stall": "AT:SECONDS",
    "card-blank": "",
    "no-card-driver": "",
    "move": "AT:SECONDS",
    "motion-drift": "FRACTION",
    **dict.fromkeys(_SPELLS, "[AT[:SECONDS]]"),
    "clock-stopped": "",
    "seed": "NUMBER",
    "uptime": "SECONDS",
}
_RANGES = {
    "drift": (-0.1, 0.1),
    "motion-drift": (-0.15, 0.15),
    "corrupt": (0, 1),
    "duplicate": (0, 1),
    "chip-id": (0, 255),
    "mtu": (23, 517),
    "jitter": (0, 10_000),
    "reference": (1, 5.25),
}
_ON_BOARD = (
    *("stall", "mask", "busy", "reboot", "crash", "miso-low", "miso-high", "no-drdy", "chip2-dead"),
    *("bad-dma", "pio-taken", "no-radio-firmware", "button", "trigger", "card-full", "card-pulled", "card-stall"),
    "card-blank",
)


@dataclass(frozen=True)
class Faults:
    items: tuple[tuple[str, tuple[float, ...]], ...] = ()

    def each(self, name: str) -> list[tuple[float, ...]]:
        return [values for named, values in self.items if named == name]

    def value(self, name: str, default: float = 0) -> float:
        return ([(default,), *self.each(name)])[-1][0]

    def board_options(self) -> dict[str, Any]:
        """What the stand-ins in the board's process must know."""
        return {
            "drift": self.value("drift"),
            "uptime": self.value("uptime"),
            "seed": self.value("seed"),
            "jitter_us": [round(each) for each in ([(), *self.each("jitter")])[-1]],
            "chip_id": int(self.value("chip-id", 0x3E)),
            "bad_kernel": bool(self.each("bad-kernel")),
            "motion_drift": self.value("motion-drift", _MOTION_DRIFT),
            "no_card_driver": bool(self.each("no-card-driver")),
            "faults": self._timed(_ON_BOARD),
            "spells": self._timed((*_SPELLS, "move", "clock-stopped")),
        }

    def _timed(self, names: Sequence[str]) -> list[list[Any]]:
        return [[name, *(*values, None, None)[:2]] for name, values in self.items if name in names]


def parse(texts: Sequence[str], number: int = 1, boards: int = 1) -> Faults:
    """Those of one board. "2/drift=0.01" is for the second board alone."""
    items = []
    for text in texts:
        match = re.fullmatch(r"(?:(\d{1,3})/)?([^=]*)(?:=(.*))?", text.strip(), re.DOTALL)
        assert match
        board, name, arguments = match.groups()
        if name not in FORMS:
            raise SknaError(f"There is no fault '{name}'. Use one of: {', '.join(FORMS)}.")
        if board and not 1 <= int(board) <= boards:
            raise SknaError(f"The fault '{text}' names no board. Number them from 1 to {boards}.")
        values = _values(name, arguments)
        if not board or int(board) == number:
            items.append((name, values))
    return Faults(tuple(items))


def _values(name: str, arguments: str | None) -> tuple[float, ...]:
    form = FORMS[name]
    least, most = (len(re.findall("[A-Z]+", part)) for part in (form.partition("[")[0], form))
    low, high = _RANGES.get(name, (0, 1e6))
    try:
        values = (
            tuple(int(part, 16) if form == "HEX" else float(part) for part in arguments.split(":")) if arguments else ()
        )
    except ValueError:
        values = (math.nan,)
    if not least <= len(values) <= most or not all(low <= value <= high for value in values):
        usage = f"{name}={form}, with numbers from {low:g} to {high:g}" if form else name
        raise SknaError(f"The fault '{name}={arguments or ''}' is malformed. Write {usage}.")
    if name == "jitter" and values[0] > values[1]:
        raise SknaError(f"The fault 'jitter={arguments}' is malformed. Write the lower number of µs first.")
    return values
