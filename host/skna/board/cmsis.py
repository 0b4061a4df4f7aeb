"""The `cmsis` back end: the FIR and the biquad of the `cmsisdsp` wheel, and NumPy for the kernels that are our own."""

import math
from array import array
from typing import Any

import cmsisdsp
import numpy as np

from skna.board.converter import MAX_CODE, MIN_CODE
from skna.board.widths import Widths
from skna_device.dsp import kernels as k
from skna_device.dsp.kernels.notch import NOTCH_BITS, NOTCH_TAPS, NOTCH_WORDS

_POST_SHIFT = 1  # the biquad's coefficients are in q30
_NOTCH_LIMIT = 1 << NOTCH_BITS - 1


class CmsisKernels:
    def __init__(self) -> None:
        self._filters: dict[tuple[bytes, int], Any] = {}
        self._sections: dict[tuple[int, bytes], tuple[Any, list[int]]] = {}

    def prefilter(self, state: "array[int]", frames: bytearray, start: int, x: "array[int]") -> int:
        block, keep = state[k.PRE_BLOCK], state[k.PRE_KEEP]
        widths = Widths.of_block(block)
        reach, outer, limit = widths.reach, 1 << widths.hum_bits, 1 << widths.difference_bits - 1
        priming = 4 * reach * state[k.PRE_FRESH]
        state[k.PRE_FRESH] = 0
        past_codes, past_diffs = np.frombuffer(state, np.int32, 4 * reach, 4 * k.PRE_HISTORY).reshape(2, -1)
        raw = np.ndarray(block, ">i4", frames, start - 1, (state[k.PRE_STRIDE],)) << 8 >> 8
        exact = _stage(past_codes, raw, 1, -2 * reach) * state[k.PRE_SCALE]
        clamped = np.minimum(np.maximum(exact, -limit), limit - 1)

        samples = _samples(state)
        samples[: keep - 1] = samples[block:]
        samples[keep - 1 :] = _stage(past_diffs, clamped, outer, state[k.PRE_HUM_TAP])
        samples[keep - 1 : keep - 1 + priming] = 0
        _cut(samples, x)
        return int((exact != clamped)[priming:].any() or raw.max() == MAX_CODE or raw.min() == MIN_CODE)

    def notch(self, state: "array[int]", bank: "array[int]", x: "array[int]") -> int:
        samples, clipped = _samples(state), False
        newest = samples[-state[k.PRE_BLOCK] :]
        for number in range(bank[0]):
            clamped = np.minimum(np.maximum(newest, -_NOTCH_LIMIT), _NOTCH_LIMIT - 1)
            clipped |= bool((clamped != newest).any())
            taps = bank[1 + number * NOTCH_TAPS : 1 + (number + 1) * NOTCH_TAPS]
            newest[:] = self._biquad(taps, state, k.PRE_SAMPLES + len(x) + number * NOTCH_WORDS, clamped)
        _cut(samples, x)
        return int(clipped)

    def envelope(self, bank: "array[int]", x: "array[int]", state: "array[int]", out: "array[int]") -> int:
        hop = bank[k.BANK_HOP]
        real = self._fir(bank, 0, x)
        if bank[k.BANK_FILTERS] == 1:
            half_steps = np.abs(2 * real + 1)
        else:
            imag = self._fir(bank, 1, x)
            half_steps = np.rint(2 * np.sqrt(real * real + imag * imag)).astype(np.int64)
        magnitude = half_steps * (bank[k.BANK_FACTOR] << x[-1]) + (1 << k.FACTOR_BITS - 1) >> k.FACTOR_BITS
        most = Widths.of_block(len(magnitude)).most_magnitude
        clipped = magnitude.max() > most
        if clipped:
            magnitude = np.minimum(magnitude, most)

        window = np.frombuffer(
            state, np.uint16 if len(magnitude) > k.NARROW_BLOCK else np.int32, offset=4 * k.ENV_WINDOW
        )
        steps = magnitude - window
        window[:] = magnitude
        y = steps.cumsum() + state[k.ENV_SUM]
        state[k.ENV_SUM] = y[-1]
        rows = array("i", y[hop - 1 :: hop].tolist())
        out[state[k.ENV_OUT] : state[k.ENV_OUT] + len(rows)] = rows
        sums = np.frombuffer(state, np.int64, k.SECOND_WORDS // 2, 4 * k.ENV_SECONDS)
        sums[k.SECOND_Y // 2] += y.sum()
        sums[k.SECOND_Y2 // 2] += y @ y
        sums[k.SECOND_DY2 // 2] += steps @ steps
        return int(clipped)

    def mobility(self, state: "array[int]", samples: int) -> int:
        seconds = np.frombuffer(state, np.int32)[k.ENV_SECONDS : k.ENV_WINDOW].reshape(-1, k.SECOND_WORDS)
        sums = seconds.view(np.int64).sum(axis=0).tolist()
        rise = state[k.ENV_SUM] - int(seconds[-1, k.SECOND_START])
        seconds[1:] = seconds[:-1]
        seconds[0] = 0
        seconds[0, k.SECOND_START] = state[k.ENV_SUM]

        step, step_power = _root(sums[k.SECOND_DY2 // 2] - rise**2 // samples)
        spread, spread_power = _root(sums[k.SECOND_Y2 // 2] - sums[k.SECOND_Y // 2] ** 2 // samples)
        if not spread:
            return k.NO_MOBILITY
        ratio = math.ldexp((step << 14) // spread, step_power - spread_power + k.MOBILITY_BITS - 14)
        return min(int(ratio), k.MAX_MOBILITY)

    def _fir(self, bank: "array[int]", number: int, x: "array[int]") -> Any:
        count = bank[k.BANK_TAPS]
        taps = bank[k.BANK_HEADER + number * count : k.BANK_HEADER + (number + 1) * count]
        key = taps.tobytes(), len(x)
        if key not in self._filters:
            self._filters[key] = cmsisdsp.arm_fir_instance_q15()
            cmsisdsp.arm_fir_init_q15(self._filters[key], count, np.array(taps), np.zeros(count + len(x), np.int16))
        # The wheel hides its state. Feeding it the history again replaces whatever that held.
        filtered = cmsisdsp.arm_fir_fast_q15(self._filters[key], np.frombuffer(x, np.int16))
        return filtered[count - 1 : -1].astype(np.int64)

    def _biquad(self, taps: "array[int]", state: "array[int]", at: int, block: Any) -> Any:
        """The wheel hides its state, so each channel keeps an instance for as long as `state` agrees with it."""
        key, past = (id(state), taps.tobytes()), state[at : at + NOTCH_WORDS].tolist()
        section, left = self._sections.get(key, (None, None))
        if past != left:
            if any(past):
                raise ValueError("The wheel's biquad can only start from rest. Restart the chain.")
            section = cmsisdsp.arm_biquad_casd_df1_inst_q31()
            cmsisdsp.arm_biquad_cascade_df1_init_q31(section, 1, np.array(taps), np.array(past), _POST_SHIFT)
        filtered = cmsisdsp.arm_biquad_cascade_df1_q31(section, block)
        left = [*block[:-3:-1].tolist(), *filtered[:-3:-1].tolist()]
        state[at : at + NOTCH_WORDS] = array("i", left)
        self._sections[key] = section, left
        return filtered


def _stage(past: Any, block: Any, outer: int, middle: int) -> Any:
    """One stage of the pre-filter. `past` is renewed."""
    taps = np.full(len(past) + 1, outer)
    taps[len(past) // 2] = middle
    whole = np.concatenate([past, block], dtype=np.int64)
    past[:] = whole[-len(past) :]
    return np.convolve(whole, taps, "valid")


def _samples(state: "array[int]") -> Any:
    return np.frombuffer(state, np.int32, state[k.PRE_KEEP] - 1 + state[k.PRE_BLOCK], 4 * k.PRE_SAMPLES)


def _cut(samples: Any, x: "array[int]") -> None:
    x[-1] = shift = max(int(max(samples.max(), ~samples.min())).bit_length() - 15, 0)
    np.frombuffer(x, np.int16)[:-1] = samples >> shift


def _root(square: int) -> tuple[int, int]:
    """The root of `square` as a rounded 16-bit mantissa and a power of two."""
    power = (square.bit_length() - 29) // 2
    return round(2 * math.sqrt(square >> 2 * power if power > 0 else square << -2 * power)), power
