"""Check a board against the datasheet, with nobody attached. Ref: TI SBAS499C, §7.5 and §8.1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skna.board import NOISE_UV
from skna.core import Floats, SknaError
from skna.live import Bench, Take, make_plan
from skna_coeffs import Profile
from skna_tools.firmware.checks import Check, check_clock, check_gps, check_streaming_sensors

_TEST_UV = 1875
_TEST_TOLERANCE = 0.03  # the signal's own 2 %, and the gain's
_SECONDS = 3
_DVDD_MV, _DVDD_TOLERANCE = 3300, 0.04  # as the wiring asks, and what a regulator may be off by
_CHIP_DEGC = (10, 50)  # in a room, and warmed by itself


def examine(bench: Bench, profile: Profile) -> Iterator[Check]:
    """Stops after a failure that leaves nothing more to measure."""
    bench.client.require_app_for(profile)
    hello = bench.client.hello
    found = "{machine}; MicroPython {micropython}; app {version}; {kernels} kernels".format(**hello)
    yield Check("Board", "pass", found)
    if not hello["ble"]:
        remedy = hello.get("ble_fault") or "Run `skna flash` to give the board a key. It must also have a radio."
        yield Check("Bluetooth", "warn", "off", remedy)
    status = bench.request("status")
    if status.get("card_fault"):
        yield Check("Card", "fail", "no log is being written", status["card_fault"])
    elif status.get("card_log"):
        yield Check("Card", "pass", f"{status['card_log']}, which ends here")
    bench.request("stop")
    if "clock" in hello.get("sensors", ()):
        yield check_clock(bench)
    if "position" in hello.get("sensors", ()):
        yield check_gps(bench)
    selftest = bench.request("selftest")
    if selftest["kernels_ok"]:
        yield Check("Kernels", "pass", "the known answers")
    else:
        yield Check("Kernels", "fail", "a wrong answer", "Install a released MicroPython, and run `skna flash` again.")
    most = (timing := bench.request("benchmark", profile=profile.rate_hz))["max_channels"]
    found = f"{timing['block_us']} µs for a channel's 100 ms: features for up to {most} channels"
    remedy = "Use a faster board, or a lower --rate."
    yield Check("Timing", "pass", found) if most else Check("Timing", "fail", found, remedy)
    if selftest["fault"]:
        yield Check("Chip ID", "fail", "no usable converter", selftest["fault"])
        return
    yield Check("Chip ID", "pass", "; ".join("{id:02X}, {channels} channels".format(**c) for c in selftest["chips"]))
    yield check_reference(selftest["chips"])
    for name, fault in sorted(selftest.get("capture_faults", {}).items()):
        yield _source(name, fault, name == selftest["capture"])
    if not selftest["kernels_ok"]:
        return
    count = sum(chip["channels"] for chip in selftest["chips"])
    features = range(1, min(count, most) + 1)
    try:
        test = bench.take(make_plan(profile, count, False, True, input="test"), _SECONDS)
        shorted = bench.take(make_plan(profile, count, features, True, input="shorted"), _SECONDS)
    except SknaError as error:
        yield Check("Capture", "fail", "no stream", str(error))
        return
    yield _capture(test, shorted)
    if test.board.samples > profile.rate_hz < shorted.board.samples:
        yield _gain(test.data.values("ECG"))
        yield _noise(shorted.data.values("ECG"), NOISE_UV[profile.rate_hz][profile.gain])
        yield _rate(shorted.board.measured_rate_hz, profile.rate_hz)
        yield from check_streaming_sensors(bench, profile)


def check_reference(chips: list[dict[str, Any]]) -> Check:
    """The test signal is made from the reference, and so looks right whatever that is. The digital supply and the
    temperature sensor are not (§9.3.1.1.3 and .4): a reference that is too low makes both read high."""
    if "dvdd_mv" not in chips[0]:
        return Check("Reference", "warn", "not measured", "This board's app is older. Run `skna flash`.")
    dvdd_mv = np.array([chip["dvdd_mv"] for chip in chips])
    chip_degc = 25 + (np.array([chip["sensor_uv"] for chip in chips]) - 145_300) / 490
    found = f"DVDD reads {_range(dvdd_mv / 1000, '.2f')} V, and the chip {_range(chip_degc, '.0f')} °C"
    odd_supply = abs(dvdd_mv / _DVDD_MV - 1) > _DVDD_TOLERANCE
    odd_sensor = (chip_degc < _CHIP_DEGC[0]) | (chip_degc > _CHIP_DEGC[1])
    if np.any(both := odd_supply & odd_sensor):
        chip = int(np.argmax(both))
        remedy = (
            f"Chip {chip + 1} reads {dvdd_mv[chip] / _DVDD_MV:.2f} times the truth, if DVDD is 3.3 V, and so would "
            "every µV. VREFP must be 4.5 V above VREFN: check the 5 V supply, and that nothing drives or loads VREFP."
        )
        return Check("Reference", "fail", found, remedy)
    if np.any(odd_supply | odd_sensor):
        remedy = (
            "Compare DVDD with a voltmeter's reading. If they differ, every µV is off by as much: check the 5 V "
            "supply, and that VREFP is 4.5 V above VREFN."
        )
        return Check("Reference", "warn", found, remedy)
    return Check("Reference", "pass", found)


def _source(name: str, fault: str | None, in_use: bool) -> Check:
    """A way to capture frames, which the board has just tried."""
    title, use = "DMA" if name == "dma" else "Interrupts", "in use" if in_use else "not in use"
    if not fault:
        return Check(title, "pass", f"the same frames as plain SPI; {use}")
    if name == "dma":
        remedy = "Interrupts give the same samples, for more of the processor's time."
        return Check(title, "warn", f"not working; {use}", f"{fault} {remedy}")
    remedy = f"{fault} Check the DRDY wire, and remove other code from boot.py."
    return Check(title, "fail" if in_use else "warn", f"not working; {use}", remedy)


def _capture(*takes: Take) -> Check:
    lost = sum(take.board.samples_lost for take in takes)
    found = f"{lost} samples lost in {_SECONDS * len(takes)} s; load {takes[-1].board.load_percent} % with all channels"
    if lost:
        return Check("Capture", "fail", found, "Shorten the SPI wires, and remove other code from boot.py.")
    return Check("Capture", "pass", found)


def _gain(square_uv: Floats) -> Check:
    low, high = np.percentile(square_uv, [20, 80], axis=0)
    ratios = (high - low) / 2 / _TEST_UV
    found = f"±{_range(ratios * _TEST_UV, '.0f')} µV; the datasheet has {_TEST_UV}"
    if np.all(abs(ratios - 1) <= _TEST_TOLERANCE):
        return Check("Test signal", "pass", found)
    if np.all(abs(2 * ratios - 1) <= _TEST_TOLERANCE):
        remedy = "Exactly half: the datasheet's figure may be peak to peak. Check the scale with a known voltage."
        return Check("Test signal", "warn", found, remedy)
    remedy = f"Check the 5 V supply, the reference's capacitors, and {_channels(abs(ratios - 1) > _TEST_TOLERANCE)}."
    return Check("Test signal", "fail", found, remedy)


def _noise(shorted_uv: Floats, datasheet_uv: float) -> Check:
    ratios = shorted_uv.std(axis=0) / datasheet_uv
    found = f"{_range(ratios * datasheet_uv, '.2f')} µV RMS; the datasheet has {datasheet_uv}"
    if ratios.min() < 0.5:
        return Check(
            "Noise", "fail", found, f"No real input is so quiet. Check the supply of {_channels(ratios < 0.5)}."
        )
    if ratios.max() <= 1.5:
        return Check("Noise", "pass", found)
    remedy = (
        f"SKNA is about 1 µV. Power the converter from a battery or a quiet regulator; see {_channels(ratios > 1.5)}."
    )
    return Check("Noise", "warn" if ratios.max() <= 2.5 else "fail", found, remedy)


def _rate(measured_hz: float, rate_hz: int) -> Check:
    error = measured_hz / rate_hz - 1
    found = f"{measured_hz:.1f} Hz, {error:+.2%} from {rate_hz}"
    if abs(error) <= 0.01:
        return Check("Rate", "pass", found)
    if abs(error) <= 0.025:
        remedy = "Times are corrected, but the bands move by as much. The oscillator is good to 0.5 % at 25 °C."
        return Check("Rate", "warn", found, remedy)
    return Check("Rate", "fail", found, "That is beyond the datasheet. Check CLKSEL, and any external 2.048 MHz clock.")


def _range(values: Floats, spec: str) -> str:
    return "-".join(dict.fromkeys([format(values.min(), spec), format(values.max(), spec)]))


def _channels(chosen: Floats) -> str:
    return "channel " + ", ".join(str(index + 1) for index in np.flatnonzero(chosen))
