"""Known answers for the kernels, and their speed. A compiler or firmware that gets one wrong must not stream."""

import binascii
import struct
from array import array

from skna_device.dsp import kernels as k
from skna_device.dsp.chain import Chain
from skna_device.link.framing import CRC_TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from skna_device.dsp.kernels import Kernels

# What every back end gives in `_answer`. The tests hold it against the `cmsisdsp` wheel.
_EXPECTED = 0x0AC904
_WIRE_EXPECTED = 0x1F2770  # the tests hold the viper form against the host's decoder
_FRAME_BYTES = 6


class _Random:
    def __init__(self) -> None:
        self._state = 1

    def within(self, limit: int) -> int:
        self._state = (self._state * 75 + 74) % 65537
        return self._state % (2 * limit + 1) - limit

    def frames(self, count: int, limit: int, scale: int = 1) -> bytearray:
        frames = bytearray(count * _FRAME_BYTES)
        for at in range(3, len(frames), _FRAME_BYTES):
            code = self.within(limit) * scale
            frames[at], frames[at + 1], frames[at + 2] = code >> 16 & 0xFF, code >> 8 & 0xFF, code & 0xFF
        return frames


class _MadeUpProfile:
    """Random taps, so that the answer does not move when a real profile does."""

    notches = ()

    def __init__(self, rate_hz: int, count: int, random: _Random) -> None:
        self.rate_hz = rate_hz
        self.delay_samples = count // 2 + 2
        self.hum_tap = -104 if rate_hz == 4000 else -482
        self.iskna_factor = 397
        self.tvskna_factor = 1051
        taps = [[random.within(32767 // count) for _ in range(count // 2)] for _ in range(3)]
        self.iskna_taps = taps[0] + [99] + taps[0][::-1]
        self.tvskna_i_taps = taps[1] + [-99] + taps[1][::-1]
        self.tvskna_q_taps = taps[2] + [0] + [-tap for tap in taps[2][::-1]]


class _Witness:
    """Kernels that note what `mobility` returns: the chain itself would give none before 6 s."""

    def __init__(self, kernels: "Kernels") -> None:
        self.prefilter = kernels.prefilter
        self.envelope = kernels.envelope
        self._mobility = kernels.mobility
        self.checksum = 0

    def mobility(self, state: "array[int]", samples: int) -> int:
        value = self._mobility(state, samples)
        self.note((value,))
        return value

    def note(self, *groups: "Iterable[int]") -> None:
        """A value at a time: a small board has no room for a list of them all."""
        for group in groups:
            for value in group:
                self.checksum = binascii.crc32(struct.pack("<i", value), self.checksum)


def passes(kernels: "Kernels") -> bool:
    return _answer(kernels) == _EXPECTED and _wire_answer(kernels) == _WIRE_EXPECTED


def _wire_answer(kernels: "Kernels") -> int:
    """A checksum of codes of every size, once they are packed, stored and framed."""
    pack, store, frame = (k.find(kernels, name, "wire") for name in ("pack", "store", "frame"))
    random, checksum = _Random(), 0
    payload, memory, wire = bytearray(128), bytearray(130), bytearray(280)
    for limit, scale in ((0, 1), (9, 1), (2000, 1), (16000, 512)):
        size = pack(payload, random.frames(20, limit, scale), 0, array("i", [20, _FRAME_BYTES, 2, 3, 2]))
        store(memory, 1, payload, size)
        end = frame(wire, memory, array("i", [2, 0xB0, 0xDBC0, 1, size]), CRC_TABLE)
        for byte in wire[:end]:  # no CRC, which is the same for all frames of a length that end in their own
            checksum = (31 * checksum + byte) & 0xFFFFFF
    return checksum


def _answer(kernels: "Kernels") -> int:
    """A checksum over each block size, each form of the FIR, the notches, beats, and codes from tiny to clipping."""
    random, witness = _Random(), _Witness(kernels)
    for rate_hz, count in ((1000, 79), (500, 127), (500, 31), (4000, 31)):
        chain = Chain(_MadeUpProfile(rate_hz, count, random), witness, [12], [3], _FRAME_BYTES)  # type: ignore[arg-type]
        chain.restart(6)
        for limit, scale in ((9, 1), (2000, 1), (16000, 512), (300, 1)):
            chain.process(random.frames(chain.block, limit, scale), 0)
            witness.note(chain.sums, chain.flags)
        del chain  # before the next is made
    # A wide notch low in the band, and a narrow one near half the rate. Only the last block is clamped.
    bank = array("i", [2, 1010101011, -624691358, 1010101011, 624691358, -946460198])
    bank.extend(array("i", [1070379119, 2123878222, 1070379119, -2123878222, -1067016414]))
    notch = k.find(kernels, "notch", "notch")
    state, x = array("i", [0] * (k.PRE_SAMPLES + 54 + 8)), array("h", [0] * 54)
    state[k.PRE_BLOCK], state[k.PRE_KEEP] = 50, 4
    for scale in (1, 2001, 16383):
        for at in range(k.PRE_SAMPLES, k.PRE_SAMPLES + 53):
            state[at] = random.within(16000) * scale
        witness.note((notch(state, bank, x),), state, x)
    peaks = k.find(kernels, "peaks", "peaks")
    state = array("i", [5, _FRAME_BYTES, 2, 1] + [0] * 66)
    for scale in (1, 1, 512, 1, 1, 1, 30, 1, 1, 1):
        witness.note((peaks(state, random.frames(50, 16000, scale), 3),))
    witness.note(state)
    return witness.checksum & 0xFFFFFF
