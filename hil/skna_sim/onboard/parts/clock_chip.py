"""Maxim's DS3231 and DS1307, as their I2C registers show them. Ref: the data sheets, "Timekeeping Registers"."""

from skna_sim.onboard import clock, world
from skna_sim.onboard.parts import wearer

_TIME_REGISTERS = 7
_CONTROL, _STATUS = 0x0E, 0x0F
_YEAR_2000 = 946_684_800


def _bcd(value: int) -> int:
    return value // 10 * 16 + value % 10


def _number(digits: int) -> int:
    return digits // 16 * 10 + digits % 16


class ClockChip:
    """It has a battery, and keeps the time of the option `clock_utc`; unless it has stopped, and is as new."""

    name = "clock"

    def __init__(self) -> None:
        self._is_ds1307 = world.options.get("clock_chip") == "ds1307"
        self.fastest_hz = 100_000 if self._is_ds1307 else 400_000
        self._registers = bytearray(0x40 if self._is_ds1307 else 0x13)
        self._utc_s, self._set_at = world.options.get("clock_utc", _YEAR_2000), 0
        self._halted = self._has_stopped = False

    def power_on(self) -> None:
        pass

    def read(self, pointer: int, reply: bytearray) -> None:
        self._latch()
        for index in range(len(reply)):
            reply[index] = self._registers[(pointer + index) % len(self._registers)]

    def write(self, pointer: int, data: bytes) -> None:
        self._latch()
        for index, value in enumerate(data):
            self._registers[(pointer + index) % len(self._registers)] = value
        if pointer < _TIME_REGISTERS:
            second, minute, hour, _, day, month, year = (_number(each) for each in self._registers[:_TIME_REGISTERS])
            self._halted = self._is_ds1307 and second >= 80
            self._utc_s = clock.seconds_of((2000 + year, month, day, hour, minute, second % 80))
            self._set_at = world.now

    def _latch(self) -> None:
        if wearer.suffers("clock-stopped") and not self._has_stopped:
            self._stop()
        run_s = 0 if self._halted else (world.now - self._set_at) // 1_000_000_000
        year, month, day, hour, minute, second, weekday = clock.fields_of(self._utc_s + run_s)[:7]
        for register, value in enumerate((second, minute, hour, weekday + 1, day, month, year % 100)):
            self._registers[register] = _bcd(value)
        self._registers[0] |= self._halted << 7

    def _stop(self) -> None:
        """A DS1307 then waits to be started. A DS3231 counts from 2000, with a flag."""
        self._has_stopped, self._halted = True, self._is_ds1307
        self._utc_s, self._set_at = _YEAR_2000, world.now
        if not self._is_ds1307:
            self._registers[_CONTROL], self._registers[_STATUS] = 0x1C, 0x88
