"""Read the fix from a GGA sentence of NMEA 0183. The board has checked its checksum, and nothing else."""

import math
import re
from typing import NamedTuple

_MEASURED = "12345"  # qualities of a fix. 0 is none, and 6 to 8 are reckoned, typed in or simulated.
_ANGLE = re.compile(r"(\d{2,3})([0-5]\d(?:\.\d*)?)", re.ASCII)  # degrees, then minutes
_NUMBER = re.compile(r"-?\d{1,6}(?:\.\d*)?", re.ASCII)


class Fix(NamedTuple):
    latitude_deg: float  # north is positive
    longitude_deg: float  # east is positive
    altitude_m: float  # above mean sea level. This and the rest are NaN if the receiver leaves them out.
    satellites: float
    hdop: float


def read_gga(sentence: bytes) -> Fix | None:
    """None if the receiver has no fix. Raise ValueError if the fields make no sense."""
    fields = sentence.partition(b"*")[0].decode("ascii").split(",")
    latitude, north, longitude, east, quality, satellites, hdop, altitude = fields[2:10]
    if len(quality) > 1 or not (quality or "0").isdigit():
        raise ValueError(f"no quality of a fix: {quality!r}")
    if not quality or quality not in _MEASURED:
        return None
    place_deg = _degrees(latitude, north, "NS", 90), _degrees(longitude, east, "EW", 180)
    return Fix(*place_deg, _number(altitude), _number(satellites), _number(hdop))


def _degrees(text: str, side: str, sides: str, most: int) -> float:
    match = _ANGLE.fullmatch(text)
    degrees = int(match[1]) + float(match[2]) / 60 if match else math.inf
    if degrees > most or side not in list(sides):
        raise ValueError("no latitude or longitude")
    return degrees if side == sides[0] else -degrees


def _number(text: str) -> float:
    if text and not _NUMBER.fullmatch(text):
        raise ValueError("no number")
    return float(text or math.nan)
