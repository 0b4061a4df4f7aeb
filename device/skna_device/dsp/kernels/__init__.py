"""The contract between the chain and its kernels: buffer layouts and limits.

A back end is any object with the three functions of `Kernels`. All give the same integers. The C source
gets these constants from this module when it is compiled. A back end may also have `notch`, `peaks` and the
functions of `WireKernels`; where it lacks one, `find` gives the viper form.
"""

from skna_device.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any, Protocol

    class Kernels(Protocol):
        def prefilter(self, state: "array[int]", frames: bytearray, start: int, x: "array[int]") -> int:
            """Filter one block of codes, and put it and its history in `x`. Return 1 if it clipped, else 0.

            The first code is the three bytes at `frames[start]`, with `start` at least 1. `x` gets
            PRE_KEEP - 1 older samples and the block, shifted right just enough to fit, and then that shift.
            """

        def envelope(self, bank: "array[int]", x: "array[int]", state: "array[int]", out: "array[int]") -> int:
            """Filter `x`, and write running sums of its magnitude to `out`. Return 1 if it clipped, else 0."""

        def mobility(self, state: "array[int]", samples: int) -> int:
            """End a second. Return the mobility per sample over the last `samples`, or NO_MOBILITY."""

    class WireKernels(Protocol):
        """Each returns where its bytes end. `docs/protocol.md` gives their form."""

        def pack(self, out: bytearray, frames: bytearray, start: int, layout: "array[int]") -> int:
            """Pack some channels' codes, of the frames from `start`, behind the header of a Raw payload."""

        def store(self, memory: bytearray, at: int, payload: bytearray, size: int) -> int:
            """Copy `payload[:size]` to `memory[at:]`."""

        def frame(self, out: bytearray, source: bytearray, job: "array[int]", table: "array[int]") -> int:
            """Write a whole frame, with its CRC and its escapes. `table` is that of CRC-32."""


# A longer block is one of 4 kHz, and is called wide. Its kernels take the constants that start with WIDE.
NARROW_BLOCK = const(100)

# The pre-filter has two stages. Each sums the samples within its reach of a middle one, and weights that one so as to
# make a pair of zeros: first at 0 Hz, then at the hum. With a reach of 1, the first is a second difference. At 4 kHz
# that would leave 160 Hz 1,600 times weaker than 1,120 Hz; with a reach of 7, the band is level within 7 times.
REACH = const(1)
WIDE_REACH = const(7)
HUM_BITS = const(8)  # the second stage's outer taps are 2^this
WIDE_HUM_BITS = const(3)
DIFFERENCE_BITS = const(20)  # the first stage is clamped to this, so the second stays under 2^29
WIDE_DIFFERENCE_BITS = const(22)

# Pre-filter state, array("i").
PRE_BLOCK = const(0)  # samples in a block
PRE_KEEP = const(1)  # the number of taps, a multiple of 4
PRE_STRIDE = const(2)  # bytes in a frame
PRE_SCALE = const(3)  # 24 / gain, so that one profile serves every gain
PRE_HUM_TAP = const(4)  # the second stage's middle tap
PRE_FRESH = const(5)  # 1: the history is void, and the next 4 * reach samples only fill it
PRE_HISTORY = const(6)  # of both stages, in whatever form suits the back end
PRE_SAMPLES = const(40)  # as in `x`, before the shift

# Filter bank, array("h"), shared by all channels: this header, the taps of each filter, a block of outputs of each
# (NARROW_BLOCK at least), and room for one filter's state (taps + block). Taps are oldest sample first, as CMSIS-DSP
# has them, and the first is a zero that makes their number even.
BANK_TAPS = const(0)
BANK_BLOCK = const(1)
BANK_HOP = const(2)
BANK_FILTERS = const(3)  # 1: absolute value; 2: magnitude of I and Q
BANK_FACTOR = const(4)  # profile steps = half steps of the filter * (this << shift) >> FACTOR_BITS, rounded
BANK_HEADER = const(6)
FACTOR_BITS = const(15)
MAGNITUDE_BITS = const(17)  # so a running sum fits 24 bits, and 5 s of its squares 60
WIDE_MAGNITUDE_BITS = const(15)  # and here 24 and 62

# Envelope state, array("i"): this header, the power sums of each second, newest first, and the last block of
# magnitudes: a word each, or half a word in a wide block. A sum takes two words, in whatever form suits the back end.
ENV_OUT = const(0)  # index in `out`
ENV_SUM = const(1)  # the running sum, y
ENV_SECONDS = const(2)
SECOND_Y = const(0)
SECOND_Y2 = const(2)
SECOND_DY2 = const(4)
SECOND_START = const(6)  # y before this second
SECOND_WORDS = const(8)
MOBILITY_SECONDS = const(5)
ENV_WINDOW = const(ENV_SECONDS + MOBILITY_SECONDS * SECOND_WORDS)

MOBILITY_BITS = const(20)  # fraction bits
MAX_MOBILITY = const(0x200000)  # 2 per sample, which a signal that alternates reaches
NO_MOBILITY = const(-1)

# The layout of `pack`, array("i").
PACK_COUNT = const(0)  # samples
PACK_STRIDE = const(1)  # bytes in a frame
PACK_CHANNELS = const(2)
PACK_POSITIONS = const(3)  # of each channel's code in a frame
PACK_HEADER_BYTES = const(5)

# The job of `frame`, array("i").
FRAME_AT = const(0)  # in `out`
FRAME_KIND = const(1)
FRAME_NUMBER = const(2)
FRAME_START = const(3)  # of the payload in `source`
FRAME_SIZE = const(4)
FRAME_WORDS = const(5)


def find(back_end: "Kernels", name: str, module: str) -> "Any":
    """The back end's own kernel; or else the viper form, whose module in this package is loaded only then."""
    return getattr(back_end, name, None) or getattr(__import__(__name__ + "." + module, None, None, [name]), name)  # type: ignore[arg-type]
