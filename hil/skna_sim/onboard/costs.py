"""Let the app's work take the time that it would on the board.

The figures are instructions, fitted to the counts of `skna bench --app`. A test on ARM holds them to those.
"""

from skna_sim.onboard import wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_BLOCK, _SAMPLE = 265_000, 400  # capture, and a block's share of the loop, pings, acknowledgements and status
_FRAME = 57_000  # through the backlog, out, and acknowledged
# By the kernels: one channel's block, each of its samples, and each tap on each; the beats in a block; each code that
# is packed; and each byte that is framed.
_ARM = (17_500, 0, 3.1, 30_000, 35, 20)
_COMPACT_ARM = (17_500, 0, 4.4, 30_000, 35, 20)
_VIPER = (7_000, 4_920, 122.5, 200_000, 300, 110)
_CHANNEL, _CHANNEL_SAMPLE, _tap, _BEATS, _CODE, _BYTE = {"pico_w": _VIPER, "nucleo_wb55": _COMPACT_ARM}.get(
    world.options["board"], _ARM
)
_TEN_TAPS = round(10 * _tap)  # a float would allocate
# Places in the kernels' arguments. The compiled app has no constants to import.
_PRE_BLOCK, _PRE_KEEP, _PACK_COUNT, _PACK_CHANNELS, _FRAME_KIND, _FRAME_SIZE = 0, 1, 0, 2, 1, 4
_FIRST_NUMBERED = 0x90


def spend(instructions: int) -> None:
    """At an assumed 1.5 cycles each."""
    world.spend(instructions * 1500 // wiring.clock_mhz)


class Kernels:
    """The real kernels of a back end, which are charged for the Python around them too."""

    def __init__(self, real: "Any") -> None:
        from skna_device.dsp import kernels

        self._real = real
        self._wrong = world.options.get("bad_kernel", False)
        self.envelope, self.mobility, self.notch = real.envelope, real.mobility, kernels.find(real, "notch", "notch")
        self._peaks = kernels.find(real, "peaks", "peaks")
        self._pack, self.store, self._frame = (kernels.find(real, name, "wire") for name in ("pack", "store", "frame"))

    def prefilter(self, state: "Any", frames: bytearray, start: int, x: "Any") -> int:
        samples, taps = state[_PRE_BLOCK], state[_PRE_KEEP]
        spend(_CHANNEL + samples * (_CHANNEL_SAMPLE + taps * _TEN_TAPS // 10))
        clipped = self._real.prefilter(state, frames, start, x)
        if self._wrong:
            x[len(x) // 2] ^= 1
        return clipped

    def peaks(self, state: "Any", frames: bytearray, start: int) -> int:
        spend(_BEATS)
        return self._peaks(state, frames, start)

    def pack(self, out: bytearray, frames: bytearray, start: int, layout: "Any") -> int:
        spend(_CODE * layout[_PACK_COUNT] * layout[_PACK_CHANNELS])
        return self._pack(out, frames, start, layout)

    def frame(self, out: bytearray, source: bytearray, job: "Any", table: "Any") -> int:
        numbered = job[_FRAME_KIND] >= _FIRST_NUMBERED  # the others are in a block's share
        spend(_FRAME + _BYTE * job[_FRAME_SIZE] if numbered else 0)
        return self._frame(out, source, job, table)


def charge_blocks() -> None:
    from skna_device.run import Run

    poll: Callable[[Run], bool] = Run.poll

    def charged(run: Run) -> bool:
        had_block = poll(run)
        if had_block:
            spend(_BLOCK + _SAMPLE * run.stream.block.size)
        return had_block

    Run.poll = charged  # type: ignore[method-assign, assignment]
