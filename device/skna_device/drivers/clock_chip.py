"""The DS3231 and DS1307 clocks on I2C, kept in UTC. Ref: Maxim's data sheets, "Timekeeping Registers".

Both have the seconds, minutes, hours, weekday, day, month and year from register 0, as two decimal digits each.
"""

from skna_device.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_ADDRESS = const(0x68)
_CONTROL = const(0x0E)  # of the DS3231. Its top bit stops the clock while it is on its battery.
_STATUS = const(0x0F)  # of the DS3231. Its top bit says that the clock has stopped; on the DS1307, that of the seconds.
_TOP_BIT = const(0x80)
_TWELVE_HOURS = const(0x40)
_PM = const(0x20)
_LIMITS = (2000, 2099), (1, 12), (1, 31), (0, 23), (0, 59), (0, 59)
_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class ClockChip:
    """Each method raises OSError if the chip does not answer."""

    def __init__(self, i2c: "Any", name: str) -> None:
        self._i2c = i2c
        self._has_status = name == "ds3231"

    def read(self) -> "tuple[int, ...] | None":
        """Year to second; or None, if it has stopped since it was set. Raise ValueError if that is no date."""
        second, minute, hour, _, day, month, year = self._i2c.readfrom_mem(_ADDRESS, 0, 7)  # latched as one
        date = 2000 + _decimal(year), _decimal(month & 0x7F), _decimal(day)
        utc = date + (_hour(hour), _decimal(minute), _decimal(second & 0x7F))
        if not is_time(utc):
            raise ValueError
        return None if (self._register(_STATUS) if self._has_status else second) & _TOP_BIT else utc

    def set(self, utc: "Sequence[int]") -> None:
        """This also starts it. Nothing here reads the weekday."""
        year, month, day, hour, minute, second = utc
        fields = second, minute, hour, 1, day, month, year - 2000
        self._i2c.writeto_mem(_ADDRESS, 0, bytes(value // 10 << 4 | value % 10 for value in fields))
        if self._has_status:
            for register in (_CONTROL, _STATUS):
                self._i2c.writeto_mem(_ADDRESS, register, bytes([self._register(register) & ~_TOP_BIT]))

    def _register(self, register: int) -> int:
        return self._i2c.readfrom_mem(_ADDRESS, register, 1)[0]


def is_time(utc: "Any") -> bool:
    """Whether it is one that the chips can hold, from the year to the second."""
    if not isinstance(utc, (list, tuple)) or len(utc) != len(_LIMITS):
        return False
    if not all(type(value) is int and low <= value <= high for value, (low, high) in zip(utc, _LIMITS)):
        return False
    year, month, day = utc[:3]
    return day <= _DAYS[month - 1] + (month == 2 and year % 4 == 0)


def _hour(register: int) -> int:
    """Another program may have left the chip counting twelve."""
    if register & _TWELVE_HOURS:
        return _decimal(register & 0x1F) % 12 + (12 if register & _PM else 0)
    return _decimal(register)


def _decimal(digits: int) -> int:
    if digits & 0xF > 9:
        raise ValueError
    return 10 * (digits >> 4) + (digits & 0xF)
