"""Filter a band-limited signal and sample it at another rate: all at once, or as its samples come."""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

from skna.core import Floats, SknaError

Response = Callable[[Floats], Floats]  # the gain at each frequency in Hz

_REACH = 128  # output periods on each side: the transition is then ±1.8 % of the rate
_KAISER_BETA = 14  # 135 dB, since hum and ECG are 10^4 times the signal
_SPLINE_ROOM = 32  # inputs on each side
_CHUNK = 1 << 15


class Resampler:
    """Output `n` lies at input `n * fs / rate_hz`. With no `response`, samples at `rate_hz` pass as they are."""

    def __init__(self, fs: float, rate_hz: float, response: Response | None) -> None:
        self._ratio = ratio = fs / rate_hz
        if ratio > 1000:
            raise SknaError(f"A sample rate of {fs:g} Hz is implausible for ECG. Check it, or decimate first.")
        # Where outputs fall between inputs, filter onto a finer grid, which a spline can then interpolate.
        self._on_grid = ratio == round(ratio)
        self._up = 1 if self._on_grid else math.ceil(8 / max(ratio, 1))
        reach = math.ceil(_REACH * max(ratio, 1)) if response else 0
        self._taps = _taps(fs, self._up, reach, response) if response else None
        self._margin = reach if self._on_grid else reach + _SPLINE_ROOM

    def whole(self, x: Floats) -> Floats:
        out = np.empty(self.outputs_of(len(x)))
        for first in range(0, len(out), _CHUNK):
            end = min(first + _CHUNK, len(out))
            out[first:end] = self.part(x, first, end)
        return out

    def outputs_of(self, inputs: int) -> int:
        return math.floor((inputs - 1) / self._ratio + 1e-9) + 1

    def inputs_for(self, first: int, end: int) -> tuple[int, int]:
        """The span of inputs on which a span of outputs depends."""
        return int(first * self._ratio) - self._margin, int((end - 1) * self._ratio) + self._margin + 1

    def part(self, x: Floats, first: int, end: int, x_first: int = 0) -> Floats:
        """Some outputs. `x` starts at input `x_first`, and beyond its ends it is taken to go on as its mirror image."""
        low, high = self.inputs_for(first, end)
        before, after = max(x_first - low, 0), max(high - x_first - len(x), 0)
        piece = np.pad(x[max(low - x_first, 0) : high - x_first], (before, after), "reflect", reflect_type="odd")
        if self._taps is None:
            return piece
        offset = np.median(piece[::97])
        fine = np.zeros(len(piece) * self._up)
        fine[:: self._up] = piece - offset
        fine = signal.oaconvolve(fine, self._taps, "same")
        at = (np.arange(first, end) * self._ratio - low) * self._up
        return offset + (fine[at.astype(int)] if self._on_grid else ndimage.map_coordinates(fine, [at], order=5))


class BlockResampler:
    """For arrays of (channel, sample). Its blocks are fixed, so no rounding depends on how the input was cut."""

    def __init__(self, resampler: Resampler, block: int, channels: int) -> None:
        self._resampler = resampler
        self._block = block
        self._held = np.empty((channels, 0))
        self._held_first = 0
        self._next = 0  # output

    def add(self, x: Floats) -> Floats:
        """The blocks that no later input can change."""
        self._held = np.hstack([self._held, x])
        return self._blocks_while(lambda end: self._resampler.inputs_for(self._next, end)[1] <= self._inputs)

    def finish(self) -> Floats:
        """The whole blocks that are left."""
        return self._blocks_while(lambda end: end <= self._resampler.outputs_of(self._inputs))

    @property
    def _inputs(self) -> int:
        return self._held_first + self._held.shape[1]

    def _blocks_while(self, is_ready: Callable[[int], bool]) -> Floats:
        blocks = [self._held[:, :0]]
        while is_ready(end := self._next + self._block):
            blocks.append(np.array([self._resampler.part(x, self._next, end, self._held_first) for x in self._held]))
            self._next = end
        self._drop_spent()
        return np.hstack(blocks)

    def _drop_spent(self) -> None:
        needed, _ = self._resampler.inputs_for(self._next, self._next + self._block)
        spent = max(min(needed, self._inputs) - self._held_first, 0)
        self._held, self._held_first = self._held[:, spent:], self._held_first + spent


def _taps(fs: float, up: int, reach: int, response: Response) -> Floats:
    """A filter at `up` times `fs`, which takes `reach` samples of the input on each side."""
    f = np.fft.rfftfreq(1 << (32 * reach * up).bit_length(), 1 / (fs * up))
    taps = np.roll(np.fft.irfft(response(f) * (f <= fs / 2)), reach * up)[: 2 * reach * up + 1]
    taps *= signal.windows.kaiser(len(taps), _KAISER_BETA)
    return taps * (up / taps.sum())
