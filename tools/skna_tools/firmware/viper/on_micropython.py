"""Runs on MicroPython: the chain over a file of frames, with the heap locked.

Arguments: a profile, the frames, the file for the results, then each channel's gain. The results are four bytes
for the heap that the chain took, then its buffers after each block. An empty line is printed for each second.
"""

import gc
import sys

import micropython

import skna_coeffs
from skna_device.dsp.chain import Chain
from skna_device.dsp.kernels import viper


def allocated() -> int:
    gc.collect()
    return gc.mem_alloc()  # type: ignore[attr-defined]


def main() -> None:
    profile = skna_coeffs.load(sys.argv[1], False)
    gains = [int(gain) for gain in sys.argv[4:]]
    frame_bytes = 3 + 3 * len(gains)
    before = allocated()
    chain = Chain(profile, viper, gains, range(3, frame_bytes, 3), frame_bytes)
    heap_bytes = allocated() - before
    frames = bytearray(chain.block * frame_bytes)
    with open(sys.argv[2], "rb") as source, open(sys.argv[3], "wb") as results:
        results.write(heap_bytes.to_bytes(4, "little"))
        while source.readinto(frames) == len(frames):
            micropython.heap_lock()
            try:
                ends_second = chain.process(frames, 0)
            finally:
                micropython.heap_unlock()
            results.write(chain.sums)
            results.write(chain.mobility)
            results.write(chain.flags)
            if ends_second:
                print()


main()
