"""What each arm asks of a link and of a processor."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from skna.board import ROWS_PER_S
from skna.studies.arms import NAMES, RATES_HZ, REFERENCE
from skna_device.dsp.chain import BLOCKS_PER_S, ROWS_PER_BLOCK

CpuCost = Callable[[int], float | None]  # from a rate, the instructions for each sample, where they are known

# In bytes, from docs/protocol.md. Escapes add about 1 %, and are not counted.
_VALUE = 3
_FRAME = 1 + 1 + 2 + 4 + 1  # delimiter, kind, number, CRC, delimiter
_FEATURES = _FRAME + 4 + 1 + 2 * ROWS_PER_BLOCK * _VALUE
_SUMMARY = _FRAME + 4 + 6 + 1 + 6 * _VALUE


@dataclass(frozen=True)
class ArmFacts:
    name: str
    rate_hz: float
    description: str
    bytes_per_s: float
    instructions_per_sample: float | None = None


def facts(present: Collection[str], reference_hz: float, cpu_cost: CpuCost) -> list[ArmFacts]:
    """For one channel. `reference_hz` is 0 for a study of beats, and the rate of the rows for one of features."""
    found = []
    for name in filter(present.__contains__, NAMES):
        rate_hz = RATES_HZ.get(name, reference_hz if reference_hz > 2 * ROWS_PER_S else 0)
        if name.startswith("board"):
            text = (
                "The ADS1299 model with its noise, then the fixed-point chain, sending features. Heart-free forms, "
                f"muscle, complexity and band power need its raw samples too: up to {_VALUE * rate_hz:g} bytes/s more."
            )
            found.append(ArmFacts(name, rate_hz, text, BLOCKS_PER_S * _FEATURES + _SUMMARY, cpu_cost(RATES_HZ[name])))
            continue
        text = "The recordings" if name == REFERENCE else "Resampled with no droop, aliasing or noise"
        text = f"{text}, as 24-bit samples." if rate_hz else "The recordings' beats or features."
        found.append(ArmFacts(name, rate_hz, text, _VALUE * rate_hz, None))
    return found
