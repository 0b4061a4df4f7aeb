"""A GPS receiver's serial line: the usual NMEA 0183 sentences, each second, at 9600 baud."""

from skna_sim.onboard.parts import wearer

BAUD = 9600
_SECOND_NS = 1_000_000_000
_BYTE_NS = 10 * _SECOND_NS // BAUD
_SKY = (
    "GSA,A,3,02,05,12,15,18,24,25,29,,,,,1.9,1.1,1.5",
    "GSV,1,1,04,02,41,063,38,05,19,190,31,12,72,251,44,15,08,172,27",
)
_newest: "dict[int, bytes]" = {}


def sent_between(start: int, end: int) -> bytes:
    """The bytes that are complete after one time, and by another."""
    sent = b""
    for second in range(start // _SECOND_NS, end // _SECOND_NS + 1):
        began = second * _SECOND_NS
        if not wearer.suffers("gps-pulled", began):
            sent += _burst(second)[max(start - began, 0) // _BYTE_NS : (end - began) // _BYTE_NS]
    return sent


def _burst(second: int) -> bytes:
    if second not in _newest:
        _newest.clear()
        _newest[second] = _noise() if wearer.suffers("gps-babbles", second * _SECOND_NS) else _sentences(second)
    return _newest[second]


def _noise() -> bytes:
    return bytes(wearer.random_byte() for _ in range(_SECOND_NS // _BYTE_NS))


def _sentences(second: int) -> bytes:
    time = "%02d%02d%02d.00" % (second // 3600 % 24, second // 60 % 60, second % 60)
    if wearer.suffers("gps-no-fix", second * _SECOND_NS):
        bodies = ["RMC,%s,V,,,,,,,,,,N" % time, "GGA,%s,,,,,0,00,99.99,,,,,," % time]
    else:
        latitude, longitude = wearer.place_deg(second * _SECOND_NS)
        place = "%s,%s" % (_angle(latitude, "%02d", "NS"), _angle(longitude, "%03d", "EW"))
        bodies = [
            "RMC,%s,A,%s,2.2,0.0,010127,,,A" % (time, place),
            "GGA,%s,%s,1,08,1.1,46.0,M,45.4,M,," % (time, place),
        ]
    return b"".join(_framed("GP" + body) for body in bodies + list(_SKY))


def _angle(degrees: float, whole: str, sides: str) -> str:
    return (whole + "%08.5f,%s") % (int(abs(degrees)), abs(degrees) % 1 * 60, sides[degrees < 0])


def _framed(body: str) -> bytes:
    check = 0
    for byte in body.encode():
        check ^= byte
    return ("$%s*%02X\r\n" % (body, check)).encode()
