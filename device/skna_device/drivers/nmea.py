"""Pick the GGA sentences, which hold the fix, out of a GPS receiver's bytes. The host reads their fields.

An NMEA 0183 sentence is `$`, a talker of two letters, a type of three, fields, `*`, and the XOR of all between those
two signs in hex. A line ends it.
"""

from skna_device.compat import const, micropython, ptr8

LONGEST = const(120)  # the standard allows 82, which receivers with more decimals exceed

_SHORTEST = const(10)
_LENGTH = const(LONGEST)  # the place in a line of how much it holds; 0 between sentences


@micropython.viper
def _is_gga(line: ptr8, length: int) -> bool:
    if length < _SHORTEST or line[length - 3] != 0x2A:  # *
        return False
    if line[3] != 0x47 or line[4] != 0x47 or line[5] != 0x41 or line[6] != 0x2C:  # GGA,
        return False
    check = 0
    for at in range(1, length - 3):
        check ^= line[at]
    for at in range(length - 2, length):
        digit = (check >> 4) & 0xF
        if line[at] != digit + (0x30 if digit < 10 else 0x37) and (digit < 10 or line[at] != digit + 0x57):
            return False
        check <<= 4
    return True


@micropython.viper
def scan(line: ptr8, data: ptr8, count: int, out: ptr8, same_line: object) -> int:
    """Take more bytes. Put the last GGA sentence that they complete in `out`, and return its length; or else 0.

    `line`, from `new_line`, carries a sentence from one call to the next. Give it as `same_line` too.
    """
    found = 0
    length = line[_LENGTH]
    for index in range(count):
        byte = data[index]
        if byte == 0x24:  # $
            line[0] = byte
            length = 1
        elif byte == 0x0D or byte == 0x0A:
            if _is_gga(same_line, length):
                found = length
                for at in range(length):
                    out[at] = line[at]
            length = 0
        elif length and length < LONGEST and byte >= 0x20 and byte < 0x7F:
            line[length] = byte
            length += 1
        else:
            length = 0
    line[_LENGTH] = length
    return found


def new_line() -> bytearray:
    return bytearray(LONGEST + 1)
