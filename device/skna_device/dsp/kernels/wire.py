"""The viper form of the kernels that touch each byte on its way out. It also runs on CPython.

The package's own module gives their contract.
"""

from skna_device.compat import const, micropython, ptr8, ptr32
from skna_device.dsp import kernels as k

_END = const(0xC0)
_ESCAPE = const(0xDB)
_FLIP = const(0x20)


@micropython.viper
def pack(out: ptr8, frames: ptr8, start: int, layout: ptr32) -> int:
    stride = layout[int(k.PACK_STRIDE)]
    span = layout[int(k.PACK_COUNT)] * stride
    positions = int(k.PACK_POSITIONS)
    to = int(k.PACK_HEADER_BYTES)
    for channel in range(layout[int(k.PACK_CHANNELS)]):
        first = start + layout[positions + channel]
        width_at = to
        out[to + 1] = frames[first + 2]
        out[to + 2] = frames[first + 1]
        out[to + 3] = frames[first]
        to += 4
        width = 0
        waiting = 0
        bits = 0
        for writing in range(2):  # the first pass finds the width
            last = (frames[first] << 16) | (frames[first + 1] << 8) | frames[first + 2]
            at = first + stride
            while at < first + span:
                code = (frames[at] << 16) | (frames[at + 1] << 8) | frames[at + 2]
                at += stride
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
        out[width_at] = width
        if bits:
            out[to] = waiting
            to += 1
    return to


@micropython.viper
def store(memory: ptr8, at: int, payload: ptr8, size: int) -> int:
    for i in range(size):
        memory[at + i] = payload[i]
    return at + size


@micropython.viper
def frame(out: ptr8, source: ptr8, job: ptr32, table: ptr32) -> int:
    to = job[int(k.FRAME_AT)]
    header = job[int(k.FRAME_KIND)] | (job[int(k.FRAME_NUMBER)] << 8)
    start = job[int(k.FRAME_START)]
    end = start + job[int(k.FRAME_SIZE)]
    crc = -1
    out[to] = _END
    to += 1
    for at in range(start - 3, end + 4):
        if at >= end:
            byte = (crc & 0xFF) ^ 0xFF
            crc >>= 8
        else:
            if at >= start:
                byte = source[at]
            else:
                byte = header & 0xFF
                header >>= 8
            crc = table[(crc ^ byte) & 0xFF] ^ ((crc >> 8) & 0xFFFFFF)
        if byte == _END or byte == _ESCAPE:
            out[to] = _ESCAPE
            to += 1
            byte ^= _FLIP
        out[to] = byte
        to += 1
    out[to] = _END
    return to + 1
