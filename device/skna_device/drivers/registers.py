"""The ADS1299's registers for a run, and for tests. It takes heap only while it runs. Ref: TI SBAS499C, §9.6."""

import time

from skna_coeffs import GAINS
from skna_device.compat import const
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.drivers.ads1299 import Ads1299, Chip
    from skna_device.settings import Settings

# §9.5.3
_RESET = const(0x06)
_SDATAC = const(0x11)
_RREG = const(0x20)
_WREG = const(0x40)

_ID = const(0x00)
_CONFIG1 = const(0x01)
_CONFIG2 = const(0x02)
_CONFIG3 = const(0x03)
_LOFF = const(0x04)
_CH1SET = const(0x05)
_BIAS_SENSP = const(0x0D)
_BIAS_SENSN = const(0x0E)
_LOFF_SENSP = const(0x0F)
_LOFF_SENSN = const(0x10)
_MISC1 = const(0x15)
_CONFIG4 = const(0x17)

_CLOCK_OUT = const(0x20)
_CHANNELS_OF_ID = {0x1C: 4, 0x1D: 6, 0x1E: 8}  # the three bits above these are the revision
_RATE_BITS = {4000: 2, 1000: 4, 500: 5}
_MUX = {"electrodes": 0, "shorted": 1, "test": 5}
_MUX_SUPPLY = const(3)
_MUX_TEMPERATURE = const(4)
_REFERENCE_MS = const(160)  # §7.5: 150 ms
_CLOCK_UP_MS = const(150)

# The inputs, from 0, that `configure_for_tests` gives a job.
TEMPERATURE_INPUT = const(0)
DVDD_INPUT = const(2)  # §9.3.1.1.4: this one measures a quarter of it


def configure(converters: "Ads1299", rate_hz: int, settings: "Settings") -> None:
    """From a reset, so that nothing of an earlier run or a brown-out remains."""
    _reset(converters)
    channels = sum(chip.channels for chip in converters.chips)
    if len(settings.gains) > channels:
        raise Refusal(
            'This board has %d channels, not %d. Ask for fewer; or, with two converters, set "chips": 2 in '
            "skna.json." % (channels, len(settings.gains))
        )
    gains = settings.gains
    for chip in converters.chips:
        first = chip is converters.chips[0]
        used, gains = gains[: chip.channels], gains[chip.channels :]
        mask = (1 << len(used)) - 1
        _write(chip, _CONFIG3, 0xEC if settings.bias and first else 0xE0)  # one bias amplifier for all
        _write(chip, _CONFIG1, 0x90 | (0 if chip is converters.chips[-1] else _CLOCK_OUT) | _RATE_BITS[rate_hz])
        _write(chip, _CONFIG2, 0xD1 if settings.input == "test" else 0xC0)  # 1.875 mV at 1.95 Hz
        # DC lead-off at 6 nA. Every kind of AC lead-off has harmonics in the SKNA band.
        _write(chip, _LOFF, 0x00)
        for index in range(chip.channels):
            on = index < len(used)
            _write(chip, _CH1SET + index, GAINS.index(used[index]) << 4 | _MUX[settings.input] if on else 0x81)
        # A shared reference electrode gets one share of the bias average, and one lead-off current.
        negative = (mask & 1 if first else 0) if settings.srb1 else mask
        _write(chip, _BIAS_SENSP, mask if settings.bias else 0)
        _write(chip, _BIAS_SENSN, negative if settings.bias else 0)
        _write(chip, _LOFF_SENSP, mask if settings.lead_off else 0)
        _write(chip, _LOFF_SENSN, negative if settings.lead_off else 0)
        _write(chip, _MISC1, 0x20 if settings.srb1 else 0)
        _write(chip, _CONFIG4, 0x02 if settings.lead_off else 0)
    time.sleep_ms(_REFERENCE_MS)


def configure_for_tests(converters: "Ads1299") -> None:
    """250 samples a second, with no electrode connected. Two inputs get known voltages at gain 1."""
    _reset(converters)
    for chip in converters.chips:
        _write(chip, _CONFIG3, 0xE0)
        _write(chip, _CH1SET + TEMPERATURE_INPUT, _MUX_TEMPERATURE)
        _write(chip, _CH1SET + DVDD_INPUT, _MUX_SUPPLY)
    time.sleep_ms(_REFERENCE_MS)


def _reset(converters: "Ads1299") -> None:
    converters.stop()
    if converters.board.reset_pin:  # §11.1 asks for this pulse after power-up
        for level in (0, 1):
            converters.board.reset_pin(level)
            time.sleep_us(20)
    for chip in converters.chips:
        _reset_chip(chip)
        if chip is not converters.chips[-1]:
            # The second chip is dead until it has this clock, and then needs its own power-up time.
            _write(chip, _CONFIG1, 0x96 | _CLOCK_OUT)
            time.sleep_ms(_CLOCK_UP_MS)


def _reset_chip(chip: "Chip") -> None:
    # It wakes reading data continuously, where it ignores all but SDATAC; and so again after a reset.
    for opcode in (_SDATAC, _RESET, _SDATAC):
        chip.transfer([opcode])
        time.sleep_us(20)  # §9.5.3.4: 18 clock periods after a reset
    chip.id = _read(chip, _ID)
    chip.channels = _CHANNELS_OF_ID.get(chip.id & 0x1F, 0)
    if chip.id in (0x00, 0xFF):
        raise Refusal(
            "Chip %d does not answer: MISO is stuck at %02X. Check its 5 V and 3.3 V, the CS, SCK, MOSI and MISO "
            "wires, that RESET and PWDN are high, and its clock (CLKSEL)." % (chip.number, chip.id)
        )
    if not chip.channels:
        raise Refusal(
            "Chip %d has the ID %02X, and so is no ADS1299. Check the part and the SCK wire." % (chip.number, chip.id)
        )


def _read(chip: "Chip", address: int) -> int:
    return chip.transfer([_RREG | address, 0, 0])[2]


def _write(chip: "Chip", address: int, value: int) -> None:
    chip.transfer([_WREG | address, 0, value])
    found = _read(chip, address)
    if (found ^ value) & (0xFE if address == _CONFIG3 else 0xFF):  # BIAS_STAT is read only
        raise Refusal(
            "Chip %d: register %02X reads %02X after %02X was written. Check the MOSI wire and the ground, and "
            "shorten the SPI wires." % (chip.number, address, found, value)
        )
