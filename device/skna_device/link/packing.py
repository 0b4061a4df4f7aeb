"""Write numbers into payloads. `docs/protocol.md` gives the layouts."""

from skna_device.compat import micropython, ptr8, ptr32


@micropython.viper
def pack_values(out: ptr8, at: int, values: ptr32, first: int, count: int) -> int:
    """The low 24 bits of each, least byte first. Return where they end."""
    for i in range(count):
        value = values[first + i]
        out[at] = value & 0xFF
        out[at + 1] = (value >> 8) & 0xFF
        out[at + 2] = (value >> 16) & 0xFF
        at += 3
    return at


@micropython.viper
def pack_codes(out: ptr8, at: int, ring: ptr8, source: int, stride: int, count: int) -> int:
    """One channel's codes without loss: a width, the first code, and each step from the last in that many bits."""
    out[at + 1] = ring[source + 2]
    out[at + 2] = ring[source + 1]
    out[at + 3] = ring[source]
    to = at + 4
    width = 0
    waiting = 0
    bits = 0
    for writing in range(2):  # the first pass finds the width
        here = source
        last = (ring[here] << 16) | (ring[here + 1] << 8) | ring[here + 2]
        for _ in range(count - 1):
            here += stride
            code = (ring[here] << 16) | (ring[here + 1] << 8) | ring[here + 2]
            step = (code - last) & 0xFFFFFF
            last = code
            step = ((step ^ 0xFFFFFF) << 1) | 1 if step >> 23 else step << 1  # 0, -1, 1, -2 become 0, 1, 2, 3
            while step >> width:
                width += 1
            if writing:
                waiting |= step << bits
                bits += width
                while bits >= 8:
                    out[to] = waiting & 0xFF
                    to += 1
                    waiting >>= 8
                    bits -= 8
    out[at] = width
    if bits:
        out[to] = waiting
        to += 1
    return to
