"""The ADS1299's registers for a run, and for tests. It takes heap only while it runs. Ref: TI SBAS499C, §9.6."""

import time

from skna_coeffs import GAINS
from skna_device.compat import const
from skna_device.drivers.ads1299 import CLOCK_OUT, CONFIG1, CONFIG3
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.drivers.ads1299 import Ads1299
    from skna_device.settings import Settings

_CONFIG2 = const(0x02)
_LOFF = const(0x04)
_CH1SET = const(0x05)
_BIAS_SENSP = const(0x0D)
_BIAS_SENSN = const(0x0E)
_LOFF_SENSP = const(0x0F)
_LOFF_SENSN = const(0x10)
_MISC1 = const(0x15)
_CONFIG4 = const(0x17)

_RATE_BITS = {4000: 2, 1000: 4, 500: 5}
_MUX = {"electrodes": 0, "shorted": 1, "test": 5}
_MUX_SUPPLY = const(3)
_MUX_TEMPERATURE = const(4)
_REFERENCE_MS = const(160)  # §7.5: 150 ms

# The inputs, from 0, that `configure_for_tests` gives a job.
TEMPERATURE_INPUT = const(0)
DVDD_INPUT = const(2)  # §9.3.1.1.4: this one measures a quarter of it


def configure(converters: "Ads1299", rate_hz: int, settings: "Settings") -> None:
    """From a reset, so that nothing of an earlier run or a brown-out remains."""
    converters.reset()
    if len(settings.gains) > converters.channel_count():
        raise Refusal(
            'This board has %d channels, not %d. Ask for fewer; or, with two converters, set "chips": 2 in '
            "skna.json." % (converters.channel_count(), len(settings.gains))
        )
    gains = settings.gains
    for chip in converters.chips:
        first = chip is converters.chips[0]
        used, gains = gains[: chip.channels], gains[chip.channels :]
        mask = (1 << len(used)) - 1
        chip.write(CONFIG3, 0xEC if settings.bias and first else 0xE0)  # one bias amplifier for all
        chip.write(CONFIG1, 0x90 | (0 if chip is converters.chips[-1] else CLOCK_OUT) | _RATE_BITS[rate_hz])
        chip.write(_CONFIG2, 0xD1 if settings.input == "test" else 0xC0)  # 1.875 mV at 1.95 Hz
        # DC lead-off at 6 nA. Every kind of AC lead-off has harmonics in the SKNA band.
        chip.write(_LOFF, 0x00)
        for index in range(chip.channels):
            on = index < len(used)
            chip.write(_CH1SET + index, GAINS.index(used[index]) << 4 | _MUX[settings.input] if on else 0x81)
        # A shared reference electrode gets one share of the bias average, and one lead-off current.
        negative = (mask & 1 if first else 0) if settings.srb1 else mask
        chip.write(_BIAS_SENSP, mask if settings.bias else 0)
        chip.write(_BIAS_SENSN, negative if settings.bias else 0)
        chip.write(_LOFF_SENSP, mask if settings.lead_off else 0)
        chip.write(_LOFF_SENSN, negative if settings.lead_off else 0)
        chip.write(_MISC1, 0x20 if settings.srb1 else 0)
        chip.write(_CONFIG4, 0x02 if settings.lead_off else 0)
    time.sleep_ms(_REFERENCE_MS)


def configure_for_tests(converters: "Ads1299") -> None:
    """250 samples a second, with no electrode connected. Two inputs get known voltages at gain 1."""
    converters.reset()
    for chip in converters.chips:
        chip.write(CONFIG3, 0xE0)
        chip.write(_CH1SET + TEMPERATURE_INPUT, _MUX_TEMPERATURE)
        chip.write(_CH1SET + DVDD_INPUT, _MUX_SUPPLY)
    time.sleep_ms(_REFERENCE_MS)
