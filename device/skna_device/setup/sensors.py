"""The optional sensors between runs: admitting them, trying the GPS, and reading or setting the clock chip."""

import machine

from skna_device.compat import const, time
from skna_device.drivers import buses
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.base import Board

_INSTRUCTIONS = {"motion": 750_000, "belt": 750_000, "position": 200_000}  # a second, as counted on ARM
_CYCLES = const(2)
_I2C_BITS = const(4900)  # a second, for which the accelerometer's stage waits
_LISTEN_MS = const(2500)
_LOOK_MS = const(20)
_QUALITY_FIELD = const(6)
_NO_CLOCK = "The clock chip does not answer. Check its power, its SDA and SCL wires, and their pins in skna.json."
_NO_DATE = "The clock chip gives no valid date. Check its wires and its name in skna.json, and run `skna flash`."
_STOPPED = "The clock chip has stopped since it was set. Check its battery, and set it with `skna flash`."


def admit(board: "Board", names: "list[str]", private: bool) -> int:
    """Return their share of the board's time, in per cent. `private` is whether the link that asks is."""
    for name in names:
        _need(board, name)
    if "position" in names and not private:
        raise Refusal(
            "A position is never sent over this board's radio, which cannot encrypt. Record it over USB or to a card."
        )
    bus_percent = 100 * _I2C_BITS // buses.i2c_hz(board.sensors) if "motion" in names else 0
    return bus_percent + (sum(_INSTRUCTIONS[name] for name in names) * _CYCLES // board.CLOCK_MHZ + 5000) // 10_000


def try_gps(board: "Board") -> "dict[str, Any]":
    """Whether the receiver speaks, and has a fix. Nothing of the position leaves this function."""
    from skna_device.drivers import nmea

    _need(board, "position")
    try:
        uart = buses.open_uart(board.sensors["position"])
    except (ValueError, TypeError, OSError):
        return {"state": "miswired"}
    line, sentence, state = nmea.new_line(), bytearray(nmea.LONGEST), "absent"
    try:
        for _ in range(_LISTEN_MS // _LOOK_MS):
            time.sleep_ms(_LOOK_MS)
            data = uart.any() and uart.read(min(uart.any(), nmea.LONGEST))
            state = "garbled" if data else state
            size = nmea.scan(line, data, len(data), sentence, line) if data else 0
            if size:
                quality = bytes(sentence[:size]).split(b",")[_QUALITY_FIELD : _QUALITY_FIELD + 1]
                return {"state": "ok" if quality and b"1" <= quality[0] <= b"5" else "no-fix"}
    finally:
        uart.deinit()
    return {"state": state}


def clock(board: "Board", new_utc: "Any" = None) -> "dict[str, Any]":
    """Set the chip if a time is given, from the year to the second. Then set the board's own clock from the chip."""
    from skna_device.drivers import clock_chip

    _need(board, "clock")
    if new_utc is not None and not clock_chip.is_time(new_utc):
        raise Refusal("A time is six whole numbers, from the year to the second, on a day from 2000 to 2099.")
    try:
        chip = clock_chip.ClockChip(buses.open_i2c(board.sensors), board.sensors["clock"])
    except (ValueError, TypeError, OSError):
        return {"clock_fault": _NO_CLOCK}
    try:
        if new_utc:
            chip.set(new_utc)
        utc = chip.read()
    except (OSError, ValueError) as error:
        return {"clock_fault": _NO_CLOCK if isinstance(error, OSError) else _NO_DATE}
    if not utc:
        return {"clock_fault": _STOPPED}
    machine.RTC().datetime(utc[:3] + (1,) + utc[3:] + (0,))
    return {"clock_fault": None, "utc": utc}


def _need(board: "Board", name: str) -> None:
    if name not in board.sensors:
        raise Refusal(
            "The board's skna.json has no '%s' under 'sensors'. Add it, and install it with `skna flash --config`."
            % name
        )
